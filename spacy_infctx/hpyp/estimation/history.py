"""Fitting the infinite-context part of a tagger or a parser."""

import numpy as np

from spacy_infctx.hpyp.estimation.adaptation import adapt
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.histories import TrainingContexts
from spacy_infctx.hpyp.scorer import History, Scorer
from spacy_infctx.settings import Training

MIN_EVIDENCE = 3.0  # for a context to be kept, in customers


def estimator_for(training: Training) -> Estimator:
    return Estimator(training.seating == "minimal", training.seed)


class HistoryEstimator:
    """Fits the HPYP over a corpus's rules and words: once in full, and then cheaply for folds."""

    def __init__(
        self,
        seen: TrainingContexts,
        transitions: np.ndarray,
        training: Training,
        base: History | None,
    ) -> None:
        """Index the contexts. `transitions` are as in `Scorer`, and a `base` is adapted from."""
        self._base, self._transitions = base, transitions.astype(np.int32)
        self._seen = base.contexts.followed_by(seen) if base else seen
        self.contexts = Contexts(*self._seen, training.max_context)
        self.estimator = estimator_for(training)
        self._franchises: list[Franchise] = []

    def fit(self, rules: Events, words: Events) -> History:
        """Fit the HPYP to the events. Later calls may only lower their weights."""
        hierarchies = self.hierarchies(rules, words)
        for franchise, events in zip(self._franchises, hierarchies, strict=False):
            franchise.reweigh(events.weight, self.contexts.by_node(events.base_measure))
        self._franchises = self._franchises or self.seat(hierarchies)
        automaton, tables = self.contexts.compile(self._franchises, self.min_evidence())
        return History(Scorer(automaton, tables[0], tables[-1], self._transitions), self._seen)

    # The steps that another recipe may take in its own way.

    def hierarchies(self, rules: Events, words: Events) -> list[Events]:
        return [rules, words]

    def min_evidence(self) -> float:
        return MIN_EVIDENCE

    def seat(self, hierarchies: list[Events]) -> list[Franchise]:
        contexts, estimator = self.contexts, self.estimator._replace(extra_smoothing=True)
        if self._base is None:
            return [contexts.franchise(events).fit(estimator) for events in hierarchies]
        automaton, *sources, _ = self._base.scorer
        offset = len(self._base.contexts.histories.symbol)
        return [
            adapt(
                contexts, events._replace(cell=events.cell + offset), automaton, source, estimator
            )
            for events, source in zip(hierarchies, sources, strict=True)
        ]
