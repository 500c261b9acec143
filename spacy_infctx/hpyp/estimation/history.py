"""Fitting the infinite-context part of a tagger or a parser: its rules and its words."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import Scorer
from spacy_infctx.hpyp.estimation.adaptation import adapt
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events, Steps
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.estimation.trie import Histories
from spacy_infctx.settings import Training

FIRST_TRANSITION = 0  # the step into a sentence
MIN_EVIDENCE = 3.0  # for a context to be kept, in customers


class TrainingContexts(NamedTuple):
    """The training histories, without their words. They spell out the contexts, for adapting."""

    histories: Histories
    steps: Steps

    def followed_by(self, other: "TrainingContexts") -> "TrainingContexts":
        size = len(self.histories.symbol)

        def join(cells: np.ndarray, more: np.ndarray) -> np.ndarray:
            return np.r_[cells, np.where(more < 0, -1, more + size)].astype(np.int32)

        (symbol, earlier), (cell, before, move) = other
        return TrainingContexts(
            Histories(np.r_[self.histories.symbol, symbol], join(self.histories.earlier, earlier)),
            Steps(
                join(self.steps.cell, cell),
                join(self.steps.before, before),
                np.r_[self.steps.move, move],
            ),
        )


class History(NamedTuple):
    scorer: Scorer
    skeleton: TrainingContexts


def estimator_for(training: Training, for_fold: bool = False) -> Estimator:
    """A fold's model only feeds the layer, which hardly notices a shorter run of the sampler."""
    estimator = Estimator(training.seating == "minimal", training.seed)
    return estimator._replace(sweeps=4, averaged=1) if for_fold else estimator


def fit_history(
    skeleton: TrainingContexts,
    rules: Events,
    words: Events,
    moves: np.ndarray,
    training: Training,
    estimator: Estimator,
    base: History | None,
) -> History:
    is_paper = training.recipe == "paper"
    estimator = estimator._replace(extra_smoothing=not is_paper)
    offset = len(base.skeleton.histories.symbol) if base else 0
    skeleton = base.skeleton.followed_by(skeleton) if base else skeleton
    contexts = Contexts(*skeleton, training.max_context)
    if base:
        lending, *lenders = base.scorer[:3]
        fitted = [
            adapt(contexts, events._replace(cell=events.cell + offset), lending, lender, estimator)
            for events, lender in zip((rules, words), lenders, strict=True)
        ]
    else:
        kinds = [_one_grammar(skeleton.histories, rules, words)] if is_paper else [rules, words]
        franchises = [contexts.franchise(events).fit(estimator) for events in kinds]
        fitted = [(franchise, franchise.predictive()) for franchise in franchises]
    automaton, menus = contexts.compile(fitted, 0.0 if is_paper else MIN_EVIDENCE)
    scorer = Scorer(automaton, menus[0], menus[-1], moves.astype(np.int32), FIRST_TRANSITION)
    return History(scorer, skeleton)


def _one_grammar(histories: Histories, rules: Events, words: Events) -> Events:
    """Rules and words as one hierarchy, as in the paper. No symbol may have both."""

    def base(symbols: np.ndarray, dishes: np.ndarray) -> np.ndarray:
        emits, result = np.isin(symbols, histories.symbol[words.cell]), np.empty(len(dishes))
        result[emits] = words.base(symbols[emits], dishes[emits])
        result[~emits] = rules.base(symbols[~emits], dishes[~emits])
        return result

    return Events(np.r_[rules.cell, words.cell], np.r_[rules.dish, words.dish], base)
