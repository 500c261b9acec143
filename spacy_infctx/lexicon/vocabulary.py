"""The words of a treebank, and how often each had each label."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pairs, prefetch_key, unpair
from spacy_infctx.kernels.jit import AHEAD, kernel
from spacy_infctx.lexicon.spelling import CASINGS, Spelling
from spacy_infctx.storage.fields import require


class Vocabulary(NamedTuple):
    spelling: Spelling
    ids: HashTable  # key -> word
    word_class: np.ndarray  # per word: its induced class, or EMPTY

    @classmethod
    def of(cls, spelling: Spelling) -> "Vocabulary":
        size = len(spelling.key)
        ids = HashTable.of(spelling.key, np.arange(size, dtype=np.int32))
        return cls(spelling, ids, np.full(size, EMPTY, np.int32))

    def find(self, spelling: Spelling) -> np.ndarray:
        """Each word's id. A word that is not here gets the one after the last."""
        words = np.empty(len(spelling.key), np.int32)
        _find_all(self.ids, spelling.key, len(self.word_class), words)
        return words


class Occurrences(NamedTuple):
    """Labelled words. Each array has a value for each of them."""

    word: np.ndarray
    label: np.ndarray
    casing: np.ndarray
    weight: np.ndarray


class Counts(NamedTuple):
    """A row for each (word, label) that was seen. Arrays per word have room for the unknown one.

    An occurrence counts as much as its sentence weighs.
    """

    first_row: np.ndarray  # int32 [word + 1]
    total: np.ndarray  # float32 [word]
    commonest: np.ndarray  # int32 [word]: its commonest label, or EMPTY
    label: np.ndarray  # int32 [row]
    by_casing: np.ndarray  # float32 [row, casing]

    @classmethod
    def of(cls, seen: Occurrences, n_words: int) -> "Counts":
        keys, row = np.unique(pairs(seen.word, seen.label), return_inverse=True)
        word, label = unpair(keys)
        by_casing = np.bincount(row * CASINGS + seen.casing, seen.weight, len(keys) * CASINGS)
        first_row = np.searchsorted(word, np.arange(n_words + 2)).astype(np.int32)
        return cls.of_rows(first_row, label, by_casing.reshape(-1, CASINGS).astype(np.float32))

    @classmethod
    def of_rows(cls, first_row: np.ndarray, label: np.ndarray, by_casing: np.ndarray) -> "Counts":
        require(len(label) and (first_row[0], first_row[-2]) == (0, len(label)), "counts")
        size, counts = len(first_row) - 1, by_casing.sum(axis=1)
        word = np.repeat(np.arange(size), np.diff(first_row))
        commonest = np.full(size, EMPTY, np.int32)
        order = np.argsort(counts, kind="stable")
        commonest[word[order]] = label[order]
        total = np.bincount(word, counts, size).astype(np.float32)
        return cls(first_row, total, commonest, label, by_casing)

    def words(self) -> np.ndarray:
        """The word of each row."""
        return np.repeat(np.arange(len(self.total), dtype=np.int32), np.diff(self.first_row))

    def occurrences(self) -> Occurrences:
        """The counts as weighted occurrences: the inverse of `of`."""
        row, casing = np.nonzero(self.by_casing)
        return Occurrences(self.words()[row], self.label[row], casing, self.by_casing[row, casing])


@kernel
def _find_all(ids: HashTable, keys: np.ndarray, unknown: int, words: np.ndarray) -> None:
    """Fill words[form] with the id of keys[form], or with `unknown`."""
    for form in range(len(keys)):
        prefetch_key(ids, keys[min(form + AHEAD, len(keys) - 1)])
        word = lookup(ids, keys[form])
        words[form] = unknown if word == EMPTY else word
