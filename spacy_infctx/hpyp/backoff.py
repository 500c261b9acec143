"""A hierarchy over short, explicit contexts, such as a word's last letters.

Such a context does not follow from the one before, so it is looked up from the top down.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pair, prefetch_key
from spacy_infctx.kernels.jit import AHEAD, inline, int64, kernel, prefetch
from spacy_infctx.storage.fields import Fields, require


class BackoffModel(NamedTuple):
    children: HashTable  # (node, symbol) -> node
    first_entry: np.ndarray  # per node, and one more
    backoff: np.ndarray
    dish: np.ndarray  # per entry, ascending within a node
    own: np.ndarray

    def to_fields(self) -> Fields:
        return self._asdict() | {"children": self.children.to_fields()}

    @classmethod
    def from_fields(cls, fields: Fields) -> "BackoffModel":
        require(len(fields["backoff"]), "short contexts")
        return cls(**fields | {"children": HashTable.from_fields(fields["children"])})


def descend(model: BackoffModel, contexts: np.ndarray) -> np.ndarray:
    """For each row of `contexts`, its node at each depth from 0 on; EMPTY once there is none."""
    paths = np.zeros((len(contexts), contexts.shape[1] + 1), np.int32)
    _descend(model, np.ascontiguousarray(contexts, np.int32), paths)
    return paths


def distributions(model: BackoffModel, paths: np.ndarray, n_dishes: int) -> np.ndarray:
    """P(dish | context) for each path and every dish, over a uniform base measure."""
    result = np.empty((len(paths), n_dishes), np.float32)
    _distributions(model, paths, result)
    return result


def lifts(
    model: BackoffModel, nodes: np.ndarray, dishes: np.ndarray, without: np.ndarray
) -> np.ndarray:
    """How many times likelier each dish is at a node than its probability `without` that node."""
    result = np.ones(len(nodes))
    _lifts(model, nodes, dishes, without, result)
    return result


@kernel
def _descend(model: BackoffModel, contexts: np.ndarray, paths: np.ndarray) -> None:
    for depth in range(contexts.shape[1]):
        for row in range(len(contexts)):
            soon = min(row + AHEAD, len(contexts) - 1)
            prefetch_key(model.children, pair(paths[soon, depth], contexts[soon, depth]))
            node, symbol = paths[row, depth], contexts[row, depth]
            is_open = node != EMPTY and symbol >= 0
            paths[row, depth + 1] = lookup(model.children, pair(node, symbol)) if is_open else EMPTY


@kernel
def _distributions(model: BackoffModel, paths: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(paths)):
        # From the longest context up, each takes its share of what the longer ones have left.
        result, left = out[row], np.float32(1)
        result[:] = 0
        for depth in range(paths.shape[1] - 1, -1, -1):
            _prefetch_rows(
                model,
                paths[min(row + 2, len(paths) - 1), depth],
                paths[min(row + 4, len(paths) - 1), depth],
            )
            node = paths[row, depth]
            if node != EMPTY:
                for entry in range(model.first_entry[node], model.first_entry[node + 1]):
                    result[model.dish[entry]] += left * model.own[entry]
                left *= model.backoff[node]
        for dish in range(len(result)):
            result[dish] += left / np.float32(len(result))


@kernel
def _lifts(
    model: BackoffModel,
    nodes: np.ndarray,
    dishes: np.ndarray,
    without: np.ndarray,
    out: np.ndarray,
) -> None:
    last = len(nodes) - 1
    for at in range(len(nodes)):
        _prefetch_rows(model, nodes[min(at + AHEAD, last)], nodes[min(at + 2 * AHEAD, last)])
        if nodes[at] != EMPTY:
            own = _own_mass(model, nodes[at], dishes[at])
            out[at] = model.backoff[nodes[at]] + own / without[at]


@inline
def _prefetch_rows(model: BackoffModel, soon: int, later: int) -> None:
    """Two nodes to come: a node's entries can be asked for only once its offset has arrived."""
    prefetch(model.first_entry, later)
    prefetch(model.backoff, later)
    entry = model.first_entry[max(soon, 0)]
    prefetch(model.dish, entry)
    prefetch(model.own, entry)


@inline
def _own_mass(model: BackoffModel, node: int, dish: int) -> float:
    """A binary search, written so that it compiles without a branch to mispredict."""
    low = int64(model.first_entry[node])
    size = model.first_entry[node + 1] - low
    if size == 0:
        return 0.0
    while size > 1:
        half = size >> 1
        low += half * (model.dish[low + half] <= dish)
        size -= half
    return model.own[low] * (model.dish[low] == dish)
