"""How often training met each stored context and dish. Only explanations read these."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.storage.fields import Fields


@dataclass(frozen=True)
class EventCounts:
    """One hierarchy's events, each as heavy as its sentence, with the totals rounded up."""

    table: HashTable  # the `ProbabilityTable.dishes` that they were counted for
    dishes: np.ndarray  # int32 [key of `table`, in order]
    contexts: np.ndarray  # int32 [node]

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.table.items()[0]

    def of_keys(self, keys: np.ndarray) -> np.ndarray:
        """The count of each (node, dish) key, or 0 for one that the table lacks."""
        return values_at(self._keys, self.dishes, keys)

    def to_fields(self, table: HashTable) -> Fields:
        """The counts in the order of `table`, to which a correction may have added keys."""
        dishes = self.dishes if table is self.table else self.of_keys(table.items()[0])
        return {"dishes": dishes, "contexts": self.contexts}


def values_at(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """int32 [wanted]: the value of each among the ascending `keys`, or 0."""
    at = keys.searchsorted(wanted)
    return np.where(np.r_[keys, -1][at] == wanted, np.r_[values, 0][at], 0).astype(np.int32)
