"""A quick first look for the words of a text that can begin an entry. Most texts have none.

A word passes if it is a stem and then an ending that goes with that stem. Each class, with each end
that its lemmas can lose, is a kind of stem, and has a bit. So each word needs a few looks at two
hash tables, however many entries there are.
"""

from collections import defaultdict

import numpy as np

from spacy_infctx.dictionary.inflections import Inflections
from spacy_infctx.kernels.hashing import EMPTY, HashTable, find, lookup, mix
from spacy_infctx.kernels.jit import kernel_typed_once
from spacy_infctx.lexicon.spelling import LONGEST, OWN_CASING, Spelling, hash_codes, spell

_BITS = 30  # kinds share these if there are more. The next 30 are for stems that need a capital
_WHOLE = 1  # the bit of a stem that takes no ending


class StemFilter:
    def __init__(self, inflections: Inflections) -> None:
        self._losses: dict[str, dict[str, int]] = defaultdict(dict)  # by class: each one's bit
        endings = {"": _WHOLE}
        for number, ((pos, loss), gains) in enumerate(sorted(inflections.gains().items())):
            self._losses[pos][loss] = bit = 2 << number % (_BITS - 1)
            for gain in gains:
                endings |= {gain[at:]: endings.get(gain[at:], 0) for at in range(len(gain))}
                endings[gain] = endings.get(gain, 0) | bit
        self._endings = _table(spell(list(endings)).key, np.array(list(endings.values())))
        self._stems = HashTable.empty(0, np.int64)
        self._new: list[tuple[str, int]] = []  # they join the table when it is next needed

    def add(self, key: str, pos: str, needs_capital: bool) -> None:
        """Let a word pass, with its inflections for a class. A `pos` of "" has none."""
        shift, losses = _BITS * needs_capital, self._losses.get(pos, {})
        self._new.append((key, (_WHOLE | losses.get("", 0)) << shift))
        for loss, bit in losses.items():
            if loss and key.endswith(loss):
                self._new.append((key.removesuffix(loss), bit << shift))

    def __call__(self, words: Spelling) -> list[int]:
        """The words that pass."""
        if new := self._new:
            (stems, bits), (keys, values) = zip(*new, strict=True), self._stems.items()
            self._stems, self._new = _table(np.r_[keys, spell(stems).key], np.r_[values, bits]), []
        passed = np.empty(len(words.key), np.int32)
        size = _filter(self._stems, self._endings, words, passed)
        return passed[:size].tolist() if size else []


def _table(keys: np.ndarray, bits: np.ndarray) -> HashTable:
    keys, places = np.unique(keys, return_inverse=True)
    values = np.zeros(len(keys), np.int64)
    np.bitwise_or.at(values, places, bits)
    return HashTable.of(keys, values)


@kernel_typed_once
def _filter(stems: HashTable, endings: HashTable, words: Spelling, passed: np.ndarray) -> int:
    """Put the words that pass at the front of int32 passed[word], and count them."""
    size = 0
    for word in range(len(passed)):
        begin, cut, ending = words.first[word], words.first[word + 1], 0
        passes = cut - begin >= LONGEST  # its middle is lost, so it has no key to compare
        while cut > begin and not passes:
            bits = lookup(endings, ending)
            if bits == EMPTY:
                break
            if bits:
                bits |= bits << _BITS if words.shape[word] & OWN_CASING else 0
                slot = find(stems.keys, hash_codes(words.codes, begin, cut))
                passes = stems.keys[slot] != EMPTY and stems.values[slot] & bits != 0
            cut, ending = cut - 1, mix(ending, words.codes[cut - 1])
        passed[size] = word
        size += passes
    return size
