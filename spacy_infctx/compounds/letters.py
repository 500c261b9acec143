"""A model of spelling, for strings that are no known word: each letter given the two before it."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

MOST_LETTERS = 46  # rarer ones share a code
EDGE, OTHER = 0, 1  # the codes before the alphabet's
_STRENGTH = 4.0  # how many letters' worth of trust a shorter context has


class Spelled(NamedTuple):
    """Strings end to end, each followed by EDGE."""

    trigrams: np.ndarray  # [letter]: its place in a flat table of trigrams
    starts: np.ndarray  # [string + 1]: its first letter

    def log_probs(self, table: np.ndarray) -> np.ndarray:
        """Each string's log-probability, with its end."""
        totals = np.r_[0, np.cumsum(table.ravel()[self.trigrams], dtype=np.float64)]
        return np.diff(totals[self.starts])


def choose_alphabet(words: Sequence[str]) -> str:
    counts = Counter("".join(words))
    return "".join(sorted(sorted(counts, key=lambda x: (-counts[x], x))[:MOST_LETTERS]))


def spell(strings: Sequence[str], alphabet: str) -> Spelled:
    """`alphabet` must be sorted, and no string may hold a line break."""
    points = np.frombuffer("\n".join([*strings, ""]).encode("utf-32-le"), "<u4")
    known = np.array([*map(ord, alphabet), 0x110000])
    places = known.searchsorted(points)
    codes = np.where(known[places] == points, places + 2, OTHER)
    codes[is_end := points == ord("\n")] = EDGE
    before, size = np.roll(codes, 1), len(alphabet) + 2
    earlier = np.where(before == EDGE, EDGE, np.roll(codes, 2))
    return Spelled((earlier * size + before) * size + codes, np.r_[0, np.flatnonzero(is_end) + 1])


def fit_letters(spelled: Spelled, weights: np.ndarray, alphabet: str) -> np.ndarray:
    """float32 [code, code, code]: log-probabilities, from strings that count by their `weights`."""
    size = len(alphabet) + 2
    counts = np.bincount(spelled.trigrams, weights.repeat(np.diff(spelled.starts)), size**3)
    counts = counts.reshape(size, size, size)
    probs = np.full(size, 1 / size)
    for own in counts.sum((0, 1)), counts.sum(0), counts:
        probs = (own + _STRENGTH * probs) / (own.sum(-1, keepdims=True) + _STRENGTH)
    return np.log(probs).astype(np.float32)


class Letters:
    """What `spell` and `Spelled.log_probs` give, for one word at a time."""

    def __init__(self, alphabet: Sequence[str], table: np.ndarray) -> None:
        self._codes = {letter: code for code, letter in enumerate(alphabet, 2)}
        self._at = table.item

    def log_prob(self, word: str) -> float:
        return self.spans(word)(0, len(word))

    def spans(self, word: str) -> Callable[[int, int], float]:
        """A function from a start and an end to the log-probability of that span as a string."""
        at, codes = self._at, [self._codes.get(letter, OTHER) for letter in word]
        totals = [0.0, 0.0, *accumulate(map(at, codes, codes[1:], codes[2:]), initial=0.0)]

        def log_prob(start: int, end: int) -> float:
            first = codes[start]
            if end == start + 1:
                return at(EDGE, EDGE, first) + at(EDGE, first, EDGE)
            opening = at(EDGE, EDGE, first) + at(EDGE, first, codes[start + 1])
            return opening + totals[end] - totals[start + 2] + at(*codes[end - 2 : end], EDGE)

        return log_prob
