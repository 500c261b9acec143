"""Fitting the infinite-context part of a tagger or a parser."""

import numpy as np

from spacy_infctx.hpyp.estimation.adaptation import adapt
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.histories import TrainingContexts
from spacy_infctx.hpyp.scorer import History, Scorer
from spacy_infctx.settings import Training

MIN_EVIDENCE = 3.0  # for a context to be kept, in customers


def estimator_for(training: Training, for_fold: bool = False) -> Estimator:
    """A fold's model only feeds the layer, which hardly notices a shorter run of the sampler."""
    estimator = Estimator(training.seating == "minimal", training.seed)
    return estimator._replace(sweeps=4, averaged=1) if for_fold else estimator


def fit_history(
    seen: TrainingContexts,
    rules: Events,
    words: Events,
    transitions: np.ndarray,
    max_context: int | None,
    estimator: Estimator,
    base: History | None,
) -> History:
    """With a `base`, the result is adapted from it."""
    estimator = estimator._replace(extra_smoothing=True)
    offset = len(base.contexts.histories.symbol) if base else 0
    seen = base.contexts.followed_by(seen) if base else seen
    contexts = Contexts(*seen, max_context)
    if base:
        automaton, *sources, _ = base.scorer
        fitted = [
            adapt(
                contexts, events._replace(cell=events.cell + offset), automaton, source, estimator
            )
            for events, source in zip((rules, words), sources, strict=True)
        ]
    else:
        franchises = [contexts.franchise(events).fit(estimator) for events in (rules, words)]
        fitted = [(franchise, franchise.predictive()) for franchise in franchises]
    automaton, (of_rules, of_words) = contexts.compile(fitted, MIN_EVIDENCE)
    return History(Scorer(automaton, of_rules, of_words, transitions.astype(np.int32)), seen)
