"""A hierarchy over short, explicit contexts, such as a word's last letters.

Such a context does not follow from the one before, so it is looked up from the top down.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.estimation.trie import Histories, build_trie
from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pair, pairs, prefetch_key
from spacy_infctx.kernels.jit import AHEAD, inline, int64, kernel, prefetch


class BackoffModel(NamedTuple):
    children: HashTable  # (node, symbol) -> node
    first_entry: np.ndarray  # per node, and one more
    backoff: np.ndarray
    dish: np.ndarray  # per entry, ascending within a node
    own: np.ndarray


def fit_backoff(
    contexts: np.ndarray,
    dishes: np.ndarray,
    base: float,
    estimator: Estimator,
    top_depth: int = 0,
) -> BackoffModel:
    """Each row of `contexts` has its most telling symbol first, and may end early in -1s.

    The base measure gives each dish the probability `base`.
    """
    present = contexts[:, ::-1] >= 0
    ends = np.cumsum(present.sum(axis=1))
    starts = np.r_[0, ends[:-1]][: len(ends)]
    histories = Histories.of_sequences(contexts[:, ::-1][present], starts)
    trie, nodes = build_trie(histories, ends - 1, compact=False)
    franchise = Franchise(trie, nodes, dishes, lambda *_: base, top_depth).fit(estimator)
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


def descend(cascade: BackoffModel, contexts: np.ndarray) -> np.ndarray:
    """For each row of `contexts`, its node at each depth from 0 on; EMPTY once there is none."""
    paths = np.zeros((len(contexts), contexts.shape[1] + 1), np.int32)
    _descend(cascade, np.ascontiguousarray(contexts, np.int32), paths)
    return paths


def distributions(cascade: BackoffModel, paths: np.ndarray, n_dishes: int) -> np.ndarray:
    """P(dish | context) for each path and every dish, over a uniform base measure."""
    result = np.empty((len(paths), n_dishes), np.float32)
    _distributions(cascade, paths, result)
    return result


def lifts(
    cascade: BackoffModel, nodes: np.ndarray, dishes: np.ndarray, without: np.ndarray
) -> np.ndarray:
    """How many times likelier each dish is at a node than its probability `without` that node."""
    result = np.ones(len(nodes))
    _lifts(cascade, nodes, dishes, without, result)
    return result


@kernel
def _descend(cascade: BackoffModel, contexts: np.ndarray, paths: np.ndarray) -> None:
    for depth in range(contexts.shape[1]):
        for row in range(len(contexts)):
            soon = min(row + AHEAD, len(contexts) - 1)
            prefetch_key(cascade.children, pair(paths[soon, depth], contexts[soon, depth]))
            node, symbol = paths[row, depth], contexts[row, depth]
            is_open = node != EMPTY and symbol >= 0
            paths[row, depth + 1] = (
                lookup(cascade.children, pair(node, symbol)) if is_open else EMPTY
            )


@kernel
def _distributions(cascade: BackoffModel, paths: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(paths)):
        # From the longest context up, each takes its share of what the longer ones have left.
        result, left = out[row], np.float32(1)
        result[:] = 0
        for depth in range(paths.shape[1] - 1, -1, -1):
            _prefetch_rows(
                cascade,
                paths[min(row + 2, len(paths) - 1), depth],
                paths[min(row + 4, len(paths) - 1), depth],
            )
            node = paths[row, depth]
            if node != EMPTY:
                for entry in range(cascade.first_entry[node], cascade.first_entry[node + 1]):
                    result[cascade.dish[entry]] += left * cascade.own[entry]
                left *= cascade.backoff[node]
        for dish in range(len(result)):
            result[dish] += left / np.float32(len(result))


@kernel
def _lifts(
    cascade: BackoffModel,
    nodes: np.ndarray,
    dishes: np.ndarray,
    without: np.ndarray,
    out: np.ndarray,
) -> None:
    last = len(nodes) - 1
    for at in range(len(nodes)):
        _prefetch_rows(cascade, nodes[min(at + AHEAD, last)], nodes[min(at + 2 * AHEAD, last)])
        if nodes[at] != EMPTY:
            own = _own_mass(cascade, nodes[at], dishes[at])
            out[at] = cascade.backoff[nodes[at]] + own / without[at]


@inline
def _prefetch_rows(cascade: BackoffModel, soon: int, later: int) -> None:
    """Two nodes to come: a node's entries can be asked for only once its offset has arrived."""
    prefetch(cascade.first_entry, later)
    prefetch(cascade.backoff, later)
    entry = cascade.first_entry[max(soon, 0)]
    prefetch(cascade.dish, entry)
    prefetch(cascade.own, entry)


@inline
def _own_mass(cascade: BackoffModel, node: int, dish: int) -> float:
    """A binary search, written so that it compiles without a branch to mispredict."""
    low = int64(cascade.first_entry[node])
    size = cascade.first_entry[node + 1] - low
    if size == 0:
        return 0.0
    while size > 1:
        half = size >> 1
        low += half * (cascade.dish[low + half] <= dish)
        size -= half
    return cascade.own[low] * (cascade.dish[low] == dish)
