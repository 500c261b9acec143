"""A hierarchy over short, explicit contexts, such as a word's last letters.

Such a context does not follow from the one before, so it is looked up from the top down.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.franchise import Estimator, Franchise
from spacy_infctx.hpyp.hashing import EMPTY, Table, lookup, pair, pairs
from spacy_infctx.hpyp.trie import Histories, build_trie
from spacy_infctx.jit import inline


class Cascade(NamedTuple):
    children: Table  # (node, symbol) -> node
    first_entry: np.ndarray  # per node, and one more
    backoff: np.ndarray
    dish: np.ndarray  # per entry, ascending within a node
    own: np.ndarray


def fit_cascade(
    contexts: np.ndarray,
    dishes: np.ndarray,
    base: float,
    estimator: Estimator,
    top_depth: int = 0,
) -> Cascade:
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
    return Cascade(
        Table.of(keys, np.arange(1, size, dtype=np.int32)),
        np.searchsorted(franchise.entries.node, np.arange(size + 1)).astype(np.int32),
        predictive.backoff.astype(np.float32),
        franchise.entries.dish,
        predictive.own.astype(np.float32),
    )


@inline
def child(cascade: Cascade, node: int, symbol: int) -> int:
    """The context one symbol longer, or EMPTY."""
    if node == EMPTY or symbol < 0:
        return EMPTY
    return lookup(cascade.children, pair(node, symbol))


@inline
def own_mass(cascade: Cascade, node: int, dish: int) -> float:
    low, high = cascade.first_entry[node], cascade.first_entry[node + 1]
    while low < high:
        middle = (low + high) >> 1
        if cascade.dish[middle] == dish:
            return cascade.own[middle]
        if cascade.dish[middle] < dish:
            low = middle + 1
        else:
            high = middle
    return 0.0


@inline
def distribution(cascade: Cascade, context: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with P(dish | context) for every dish, over a uniform base measure."""
    out[:] = 1 / len(out)
    node = 0
    for depth in range(len(context) + 1):
        backoff = cascade.backoff[node]
        for dish in range(len(out)):
            out[dish] *= backoff
        for entry in range(cascade.first_entry[node], cascade.first_entry[node + 1]):
            out[cascade.dish[entry]] += cascade.own[entry]
        node = child(cascade, node, context[depth]) if depth < len(context) else EMPTY
        if node == EMPTY:
            break
