"""Hashes and hash tables for kernels, over plain arrays."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, int64, kernel, prefetch

EMPTY = -1  # no key is negative
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# The multiplier of a pair's first number. Under "sum", which only migrated models have, all pairs
# with the same sum collide.
COMBINERS = {"ordered": 0x2545F4914F6CDD1D, "sum": 1}


class HashTable(NamedTuple):
    """A hash table with open addressing. Its size is a power of two, and some slot is EMPTY."""

    keys: np.ndarray  # int64 [slot]
    values: np.ndarray  # [slot]

    @classmethod
    def empty(cls, capacity: int, dtype: type = np.int32) -> "HashTable":
        size = 1 << (2 * capacity + 1).bit_length()
        return cls(np.full(size, EMPTY, np.int64), np.zeros(size, dtype))

    @classmethod
    def of(cls, keys: np.ndarray, values: np.ndarray) -> "HashTable":
        table = cls.empty(len(keys), values.dtype.type)
        slots = np.empty(len(keys), np.int64)
        _insert(table.keys, np.array(keys, np.int64), slots)
        table.values[slots] = values
        return table

    def items(self) -> tuple[np.ndarray, np.ndarray]:
        """Keys and values, in order of key."""
        slots = np.flatnonzero(self.keys != EMPTY)
        slots = slots[np.argsort(self.keys[slots])]
        return self.keys[slots], self.values[slots]

    def to_fields(self) -> dict[str, np.ndarray]:
        return dict(zip(self._fields, self.items(), strict=True))

    @classmethod
    def from_fields(cls, fields: Mapping[str, np.ndarray]) -> "HashTable":
        return cls.of(fields["keys"], fields["values"])


def pairs(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """`pair` for whole arrays."""
    return high.astype(np.int64) << 32 | low


def unpair(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


def sorted_set(keys: np.ndarray) -> np.ndarray:
    """np.unique(keys), for keys that are not negative. numpy's own is many times slower."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=EMPTY) != 0]


def mix_all(keys: np.ndarray, items: np.ndarray, multiplier: int = 1) -> np.ndarray:
    """`mix` for whole arrays or, with a multiplier, `combine`."""
    scaled = keys.astype(np.uint64) * np.uint64(multiplier)
    mixed = (scaled + items.astype(np.uint64) + np.uint64(1)) * GOLDEN
    return ((mixed ^ mixed >> np.uint64(29)) >> np.uint64(1)).astype(np.int64)


@inline
def pair(high: int, low: int) -> int:
    """One key from two numbers, neither of them negative."""
    return int64(high) << 32 | low


@inline
def home(key: int, size: int) -> int:
    """The slot at which the search for a key starts. `size` is a power of two."""
    return int64(np.uint64(key) * GOLDEN >> np.uint64(32)) & (size - 1)


@inline
def find(keys: np.ndarray, key: int) -> int:
    """The slot that holds `key`, or else the empty one where it belongs."""
    slot = home(key, len(keys))
    while keys[slot] != key and keys[slot] != EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@inline
def lookup(table: HashTable, key: int) -> int:
    """The integer stored under `key`, or EMPTY."""
    slot = find(table.keys, key)
    return table.values[slot] if table.keys[slot] == key else EMPTY


@inline
def prefetch_key(table: HashTable, key: int) -> None:
    """Prefetch the slot of a key that will be looked up soon."""
    slot = home(key, len(table.keys))
    prefetch(table.keys, slot)
    prefetch(table.values, slot)


@inline
def store(table: HashTable, key: int, value: int) -> None:
    """Set the value under `key`. The table must have an empty slot to spare."""
    slot = find(table.keys, key)
    table.keys[slot] = key
    table.values[slot] = value


@inline
def mix(key: int, item: int) -> int:
    """The hash of a sequence that is one item longer. Never negative. Saved models depend on it.

    `key` must be a hash itself, or a constant: only the sum of the two counts.
    """
    mixed = (np.uint64(key) + np.uint64(item) + np.uint64(1)) * GOLDEN
    return int64((mixed ^ mixed >> np.uint64(29)) >> np.uint64(1))


@inline
def combine(left: int, right: int, multiplier: int) -> int:
    """One hash of any two numbers, by one of the COMBINERS."""
    return mix(int64(np.uint64(left) * np.uint64(multiplier)), right)


@kernel
def _insert(table_keys: np.ndarray, keys: np.ndarray, slots: np.ndarray) -> None:
    """Put keys[row] in a table, and fill slots[row] with where each went."""
    for row in range(len(keys)):
        slots[row] = find(table_keys, keys[row])
        table_keys[slots[row]] = keys[row]
