"""A hierarchy over short, explicit contexts, such as a tag and its word.

Such a context does not follow from the one before, so it is looked up from the top down.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pair
from spacy_infctx.kernels.jit import inline, int64, kernel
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
        return cls(**fields)._replace(children=HashTable.from_fields(fields["children"]))


def lifts(
    model: BackoffModel,
    first: np.ndarray,
    second: np.ndarray,
    dishes: np.ndarray,
    without: np.ndarray,
) -> np.ndarray:
    """`lift` for whole arrays."""
    result = np.array(without, float)
    _lifts(model, np.c_[first, second, dishes].astype(np.int32), result)
    return result


@inline
def lift(
    model: BackoffModel, first: int, second: int, dish: int, without: float, power: float
) -> float:
    """(P(dish | first, second) / `without`) ** power, where `without` is P(dish | first)."""
    node = lookup(model.children, pair(0, first))
    node = EMPTY if node == EMPTY else lookup(model.children, pair(node, second))
    if node == EMPTY:
        return 1.0
    return np.exp(power * np.log(model.backoff[node] + _own_mass(model, node, dish) / without))


@kernel
def _lifts(model: BackoffModel, rows: np.ndarray, values: np.ndarray) -> None:
    """Replace each of values[row] by its `lift`. `rows` is [row, 3]: first, second and dish."""
    for at in range(len(rows)):
        values[at] = lift(model, rows[at, 0], rows[at, 1], rows[at, 2], values[at], 1.0)


@inline
def _own_mass(model: BackoffModel, node: int, dish: int) -> float:
    """A node's `own` mass for a dish, or 0. The binary search has no branch to mispredict."""
    low = int64(model.first_entry[node])
    size = model.first_entry[node + 1] - low
    if size == 0:
        return 0.0
    while size > 1:
        half = size >> 1
        low += half * (model.dish[low + half] <= dish)
        size -= half
    return model.own[low] * (model.dish[low] == dish)
