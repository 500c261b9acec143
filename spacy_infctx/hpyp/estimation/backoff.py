"""Fitting a hierarchy over short, explicit contexts."""

import numpy as np

from spacy_infctx.hpyp.backoff import BackoffModel
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.estimation.pruning import NO_PRUNING, Pruning, prune
from spacy_infctx.hpyp.estimation.trie import build_trie
from spacy_infctx.hpyp.histories import Histories
from spacy_infctx.kernels.hashing import HashTable, pairs


class BackoffEstimator:
    """Fits a `BackoffModel` to some events: once in full, and then cheaply for folds."""

    def __init__(
        self,
        contexts: np.ndarray,
        dishes: np.ndarray,
        base_measure: float,
        estimator: Estimator,
        pruning: Pruning = NO_PRUNING,
    ) -> None:
        """`contexts` is [event, 2], with the more telling symbol first.

        The base measure gives each dish the probability `base_measure`.
        """
        starts = np.arange(0, contexts.size, 2)
        histories = Histories.of_sequences(contexts[:, ::-1].ravel(), starts)
        self._trie, self._nodes = build_trie(histories, starts + 1, compact=False)
        self._symbols, self._pruning = histories.symbol, pruning
        self._dishes, self._measure, self._estimator = dishes, lambda *_: base_measure, estimator
        self._franchise: Franchise | None = None

    def fit(self, weights: np.ndarray) -> BackoffModel:
        """Fit the back-off. Later calls may only lower the weights."""
        if self._franchise is None:
            franchise = Franchise(self._trie, self._nodes, self._dishes, weights, self._measure, 1)
            self._franchise = franchise.fit(self._estimator)
        else:
            self._franchise.reweigh(weights, self._measure)
        predictive, serves = prune(self._franchise, self._pruning)
        (node, dish, _), (trie, moved) = self._franchise.entries, self._trie.select(serves)
        # Only a context of two symbols is ever asked for its dishes.
        used = (predictive.own > 0) & serves[node] & (self._trie.depth[node] == 2)
        keys = pairs(trie.parent[1:], self._symbols[trie.edge[1:]])
        return BackoffModel(
            HashTable.of(keys, np.arange(1, len(keys) + 1, dtype=np.int32)),
            np.searchsorted(moved[node[used]], np.arange(len(trie.parent) + 1)).astype(np.int32),
            predictive.backoff[serves].astype(np.float32),
            dish[used],
            predictive.own[used].astype(np.float32),
        )
