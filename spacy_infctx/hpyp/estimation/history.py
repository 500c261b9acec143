"""Fitting the infinite-context part of a tagger or a parser."""

import numpy as np

from spacy_infctx.hpyp.estimation.adaptation import adapt
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events, count_events
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.estimation.pruning import Pruning
from spacy_infctx.hpyp.histories import TrainingContexts
from spacy_infctx.hpyp.scorer import History, Scorer
from spacy_infctx.settings import Training

PRUNING = Pruning(evidence=3.0, context=1.5e-6, dish=2.5e-7)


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
        context: str = "labels",
    ) -> None:
        """Index the contexts. `transitions` are as in `Scorer`, and a `base` is adapted from.

        `context` is what `seen` was made with, as in `TrainingContexts.of_trees`.
        """
        self._base, self._transitions = base, transitions.astype(np.int32)
        self._offset = 0  # of the corpus's cells, after the base's
        if base:
            kept = TrainingContexts.of_automaton(base.scorer.automaton, base.symbols, context)
            seen, self._offset = kept.followed_by(seen), len(kept.histories.symbol)
        self._symbols = seen.symbols()
        self.contexts = Contexts(*seen, training.max_context)
        self.estimator = estimator_for(training)
        self._franchises: list[Franchise] = []

    def fit(self, rules: Events, words: Events, idle_words: np.ndarray | None = None) -> History:
        """Fit the HPYP to the events. Later calls may only lower their weights.

        The words in the mask `idle_words` are seated, and then left to the base measure.
        """
        hierarchies = self.hierarchies(rules, words)
        for franchise, events in zip(self._franchises, hierarchies, strict=False):
            franchise.reweigh(events.weight, self.contexts.by_node(events.base_measure))
        self._franchises = self._franchises or self.seat(hierarchies)
        prunings = self.pruning(), self.pruning()._replace(idle_dishes=idle_words)
        automaton, tables, keep = self.contexts.compile_kept(self._franchises, prunings)
        scorer = Scorer(automaton, tables[0], tables[-1], self._transitions)
        if self._base:  # the corpus's own counts would tell only part of the story
            return History(scorer, self._symbols)
        counts = [count_events(*each, keep) for each in zip(self._franchises, tables, strict=True)]
        return History(scorer, self._symbols, counts[0], counts[-1])

    # The steps that another recipe may take in its own way.

    def hierarchies(self, rules: Events, words: Events) -> list[Events]:
        return [rules, words]

    def pruning(self) -> Pruning:
        return PRUNING

    def seat(self, hierarchies: list[Events]) -> list[Franchise]:
        contexts, estimator = self.contexts, self.estimator._replace(extra_smoothing=True)
        if self._base is None:
            return [contexts.franchise(events).fit(estimator) for events in hierarchies]
        automaton, *sources, _ = self._base.scorer
        offset = self._offset
        return [
            adapt(
                contexts, events._replace(cell=events.cell + offset), automaton, source, estimator
            )
            for events, source in zip(hierarchies, sources, strict=True)
        ]
