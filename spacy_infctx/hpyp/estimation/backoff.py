"""Fitting a hierarchy over short, explicit contexts."""

import numpy as np

from spacy_infctx.hpyp.backoff import BackoffModel
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.estimation.trie import build_trie
from spacy_infctx.hpyp.histories import Histories
from spacy_infctx.kernels.hashing import HashTable, pairs


def fit_backoff(
    contexts: np.ndarray,
    dishes: np.ndarray,
    base_measure: float,
    estimator: Estimator,
    top_depth: int = 0,
) -> BackoffModel:
    """Each row of `contexts` has its most telling symbol first, and may end early in -1s.

    The base measure gives each dish the probability `base_measure`.
    """
    present = contexts[:, ::-1] >= 0
    ends = np.cumsum(present.sum(axis=1))
    starts = np.r_[0, ends[:-1]][: len(ends)]
    histories = Histories.of_sequences(contexts[:, ::-1][present], starts)
    trie, nodes = build_trie(histories, ends - 1, compact=False)
    franchise = Franchise(trie, nodes, dishes, lambda *_: base_measure, top_depth).fit(estimator)
    predictive = franchise.predictive()
    size = len(trie.parent)
    keys = pairs(trie.parent[1:], histories.symbol[trie.edge[1:]])
    return BackoffModel(
        HashTable.of(keys, np.arange(1, size, dtype=np.int32)),
        np.searchsorted(franchise.entries.node, np.arange(size + 1)).astype(np.int32),
        predictive.backoff.astype(np.float32),
        franchise.entries.dish,
        predictive.own.astype(np.float32),
    )
