"""The tree of contexts. A context's parent is the same context without its oldest symbols.

A chain of contexts that does not branch is one node, as in the Sequence Memoizer, so the tree's
size is linear in the number of events however long their histories are.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.histories import Histories
from spacy_infctx.hpyp.prior import PLAIN_DEPTH
from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pair, store
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.kernels.scratch import growing

UNBOUNDED = 2**30
# A history is cut where it has passed this many nodes. Only a long periodic sequence gets there,
# and without the cut it would need a quadratic number of counts.
MAX_NODES_ON_PATH = 64


class Trie(NamedTuple):
    """A tree of contexts, parents first. Node 0 is the empty context, and its own parent."""

    parent: np.ndarray
    depth: np.ndarray
    witness: np.ndarray  # a history that begins with this context
    edge: np.ndarray  # the cell where the symbols that the parent lacks begin

    def select(self, keep: np.ndarray) -> tuple["Trie", np.ndarray]:
        """The kept nodes, which must include their ancestors, and where each old node goes."""
        moved = np.where(keep, np.cumsum(keep) - 1, -1).astype(np.int32)
        _inherit(self.parent, moved)
        parent, *rest = (column[keep] for column in self)
        return Trie(moved[parent], *rest), moved


def build_trie(
    histories: Histories, cells: np.ndarray, max_depth: int = UNBOUNDED, compact: bool = True
) -> tuple[Trie, np.ndarray]:
    """The tree of the histories `cells`, and the node of each."""
    length = np.zeros(len(histories.symbol) + 1, np.int32)  # the last is the empty history's
    _count_ancestors(histories.earlier, length)
    cells = cells.astype(np.int32)
    limits = np.minimum(length[cells], max_depth)
    nodes = np.empty(len(cells), np.int32)
    for room in growing(2 * len(cells) + 128, 2):
        trie = Trie(*np.zeros((4, room), np.int32))
        size = _insert_all(histories, cells, limits, compact, trie, HashTable.empty(room), nodes)
        if size >= 0:
            break

    # Depth-first order keeps the contexts on a path close together in memory.
    place, following = np.zeros((2, size), np.int32)
    _number_depth_first(trie.parent, np.argsort(trie.depth[:size], kind="stable"), place, following)
    order = np.empty(size, np.int32)
    order[place] = np.arange(size)
    trie = Trie(place[trie.parent[order]], *(column[order] for column in trie[1:]))
    rank = np.zeros(size + 1, np.int32)
    _count_ancestors(np.r_[-1, trie.parent[1:]].astype(np.int32), rank)
    trie, moved = trie.select(rank[:size] <= MAX_NODES_ON_PATH)
    return trie, moved[place[nodes]]


def sum_upwards(parent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value plus those of its descendants, where parents come before their children."""
    sums = values.astype(np.float64)
    _add_to_parents(parent, sums)
    return sums


@kernel
def _insert_all(
    histories: Histories,
    cells: np.ndarray,  # [event]: its history
    limits: np.ndarray,  # [event]: the depth at which that is cut
    compact: bool,
    trie: Trie,
    children: HashTable,
    nodes: np.ndarray,  # [event]: receives its node
) -> int:
    """Insert each event's history. Returns the number of nodes, or -1 if they do not fit."""
    symbol, earlier = histories
    trie.witness[0] = trie.edge[0] = -1
    size = 1
    for event in range(len(cells)):
        node, depth, cell, limit = 0, 0, cells[event], limits[event]
        for _ in range(MAX_NODES_ON_PATH):
            if depth == limit:
                break
            if size == len(trie.parent):
                return -1
            key = pair(node, symbol[cell])
            child = lookup(children, key)
            if child == EMPTY:
                child, size = size, size + 1
                trie.parent[child], trie.depth[child] = node, limit if compact else depth + 1
                trie.witness[child], trie.edge[child] = cells[event], cell
                store(children, key, child)
                if compact:
                    node = child
                    break
            other = trie.edge[child]
            stop = depth + 1 if depth < PLAIN_DEPTH else min(trie.depth[child], limit)
            while depth < stop and symbol[cell] == symbol[other]:
                cell, other, depth = earlier[cell], earlier[other], depth + 1
            if depth < trie.depth[child]:
                fork, size = size, size + 1
                trie.parent[fork], trie.depth[fork] = node, depth
                trie.witness[fork], trie.edge[fork] = trie.witness[child], trie.edge[child]
                trie.parent[child], trie.edge[child] = fork, other
                store(children, key, fork)
                store(children, pair(fork, symbol[other]), child)
                child = fork
            node = child
        nodes[event] = node
    return size


@kernel
def _number_depth_first(
    parent: np.ndarray, by_depth: np.ndarray, place: np.ndarray, following: np.ndarray
) -> None:
    """Fill place[node] with its depth-first number. `by_depth` lists the nodes by depth.

    `following` is zeroed scratch [node]: first its descendants, then its next child's place.
    """
    for node in by_depth[:0:-1]:
        following[parent[node]] += following[node] + 1
    following[0] = 1
    for node in by_depth[1:]:
        place[node] = following[parent[node]]
        following[parent[node]] += following[node] + 1
        following[node] = place[node] + 1


@kernel
def _count_ancestors(parent: np.ndarray, count: np.ndarray) -> None:
    """Fill count[item] with the length of its path to the top. count[-1] must be 0."""
    for item in range(len(parent)):
        count[item] = count[parent[item]] + 1


@kernel
def _add_to_parents(parent: np.ndarray, sums: np.ndarray) -> None:
    """Add to sums[item] those of all its descendants. Parents come first."""
    for item in range(len(parent) - 1, -1, -1):
        if 0 <= parent[item] < item:
            sums[parent[item]] += sums[item]


@kernel
def _inherit(parent: np.ndarray, values: np.ndarray) -> None:
    """Replace each negative values[node] by its parent's. Parents come first."""
    for node in range(len(parent)):
        if values[node] < 0:
            values[node] = values[parent[node]]
