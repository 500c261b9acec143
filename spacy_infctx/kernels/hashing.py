"""Hash tables and random numbers for kernels, over plain arrays."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, int64, kernel, prefetch

EMPTY = -1  # no key is negative
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class HashTable(NamedTuple):
    """Open addressing. The size is a power of two, and some slot is always EMPTY."""

    keys: np.ndarray
    values: np.ndarray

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


def pairs(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """`pair` for whole arrays."""
    return high.astype(np.int64) << 32 | low


def unpair(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


@inline
def pair(high: int, low: int) -> int:
    """One key from two numbers, neither of them negative."""
    return int64(high) << 32 | low


@inline
def home(key: int, size: int) -> int:
    """A key's first choice among `size` slots, which is a power of two."""
    return int64(np.uint64(key) * _GOLDEN >> np.uint64(32)) & (size - 1)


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
    """Say that `key` will be looked up soon."""
    slot = home(key, len(table.keys))
    prefetch(table.keys, slot)
    prefetch(table.values, slot)


@inline
def store(table: HashTable, key: int, value: int) -> None:
    slot = find(table.keys, key)
    table.keys[slot] = key
    table.values[slot] = value


@inline
def mix(seed: int, value: int) -> int:
    """Hash `value` into `seed`. The result is never negative. Saved models depend on it."""
    mixed = (np.uint64(seed) + np.uint64(value) + np.uint64(1)) * _GOLDEN
    return int64((mixed ^ mixed >> np.uint64(29)) >> np.uint64(1))


@inline
def uniform(rng: np.ndarray) -> float:
    """A draw from [0, 1) by SplitMix64, whose state is the one uint64 in `rng`."""
    rng[0] += _GOLDEN
    bits = rng[0]
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) * 2.0**-53


def new_rng(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@kernel
def _insert(table_keys: np.ndarray, keys: np.ndarray, slots: np.ndarray) -> None:
    for row in range(len(keys)):
        slots[row] = find(table_keys, keys[row])
        table_keys[slots[row]] = keys[row]
