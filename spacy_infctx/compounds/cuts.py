"""Every way to cut the vocabulary's words in two, and the known words that each side could be."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple, TypeVar

import numpy as np

from spacy_infctx.compounds.edits import SHORTEST, Edit, apply, find_edits
from spacy_infctx.compounds.vocabulary import Paradigm, Vocabulary
from spacy_infctx.compounds.words import NAME

Item = TypeVar("Item", bound=Hashable)

NONE = -1
LONG = 4  # letters, with which a string is seldom a word by accident
# How a word inflects, beside the word on the right of a cut. A list with one lemma a form may have
# given that word's forms to others.
NO_WORD, NOT_LISTED, DIFFERS, HAS_THE_FORMS, OVERLAPS, AGREES = range(6)
_MOST_FORMS = 0.7  # of a paradigm, for it to be shared
_FEWEST_IN_USE, _MOST_IN_USE = 1000, 8000  # words of a text, for links to be sought on those alone


class Readings(NamedTuple):
    """Each row says that an edit makes a string from a word."""

    string: np.ndarray
    word: np.ndarray
    edit: np.ndarray

    def where(self, is_kept: np.ndarray) -> "Readings":
        return Readings(*(column[is_kept] for column in self))


class Side:
    """What is on the left of every cut, or on the right."""

    def __init__(self, pieces: list[str], index: Mapping[str, int], classes: np.ndarray) -> None:
        self.numbers, self.ids = number(pieces)  # ids is [cut]: its string
        self.strings = list(self.numbers)
        # These four are [string].
        self.sizes = np.fromiter(map(len, self.strings), np.int64, len(self.strings))
        self.words = find(index, self.strings)  # or NONE
        self.classes = np.append(classes, NONE)[self.words]
        self.is_common = (self.words != NONE) & (self.classes < NAME) & (self.sizes >= SHORTEST)
        self.edits: list[Edit] = []
        self.readings = Readings(*np.zeros((3, 0), np.int64))

    def read(self, edits: list[Edit], stems: Sequence[str], words: np.ndarray) -> None:
        """Set `edits` and `readings`. `words` has the word that each of the stems stands for."""
        found = np.stack([find(self.numbers, apply(edit, stems)) for edit in edits])
        edit, stem = np.nonzero(found != NONE)
        self.edits, self.readings = edits, Readings(found[edit, stem], words[stem], edit)

    def is_read(self, is_eligible: np.ndarray) -> np.ndarray:
        """[cut]: whether its string could be one of the eligible words."""
        strings = self.readings.string[is_eligible[self.readings.word]]
        return (np.bincount(strings, minlength=len(self.strings)) > 0)[self.ids]

    def total(self, values: np.ndarray) -> np.ndarray:
        """[string]: the sum of a value for each cut."""
        return np.bincount(self.ids, values, len(self.strings))


class Cuts:
    """In the order of the words, and in each from left to right. Names are not cut.

    The left side's edits are the links, as an s between two parts. The right side's make a last
    part that is not known by itself, as a participle.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        words, classes = vocabulary.words, vocabulary.classes
        index = {word: at for at, word in enumerate(words)}
        ids = np.flatnonzero(classes != NAME)
        whole = [words[at] for at in ids.tolist()]
        self.word = ids.repeat([len(word) - 1 for word in whole])  # [cut]
        self.left = left = Side([w[:at] for w in whole for at in range(1, len(w))], index, classes)
        self.right = right = Side(
            [w[at:] for w in whole for at in range(1, len(w))], index, classes
        )
        self.before, self.after = left.sizes[left.ids], right.sizes[right.ids]  # [cut]: letters
        self.agreement = self._agreement(vocabulary)

        common = {word for word, kind in zip(words, classes.tolist(), strict=True) if kind < NAME}
        is_headed = right.is_common[right.ids] & (self.after >= LONG)
        # A shorter head would make its own prefix look like a link.
        longest = self.first_in_each_word(is_headed & (self.before >= LONG - 1))
        longest = longest[(self.before[longest] >= LONG) & (self.after[longest] > LONG)]
        firsts = [left.strings[at] for at in left.ids[longest]]
        # Some rare word is an edit away from almost any string.
        counts = vocabulary.counts * (classes < NAME)
        commonest = np.argsort(-counts, kind="stable")[:_MOST_IN_USE]
        in_use = {words[at] for at in commonest if counts[at]}
        links = find_edits(
            firsts, common, in_use if len(in_use) >= _FEWEST_IN_USE else common, range(3)
        )
        nouns = find(index, list(vocabulary.irregular.values()))
        left.read(links, [*words, *vocabulary.irregular], np.r_[np.arange(len(words)), nouns])

        is_headless = np.bincount(self.word, is_headed)[self.word] == 0
        is_long = np.minimum(self.before, self.after) >= LONG
        rests = right.ids[is_headless & is_long & left.is_common[left.ids]]
        endings = find_edits((right.strings[at] for at in rests), common, common, range(1, LONG))
        right.read(endings, words, np.arange(len(words)))

    def first_in_each_word(self, is_wanted: np.ndarray) -> np.ndarray:
        wanted = np.flatnonzero(is_wanted)
        return wanted[np.unique(self.word[wanted], return_index=True)[1]]

    def _agreement(self, vocabulary: Vocabulary) -> np.ndarray:
        numbers, paradigm_of = number(vocabulary.paradigms)
        paradigms, n_words = list(numbers), len(vocabulary.words)
        heads = self.right.words[self.right.ids]
        known = np.flatnonzero((heads != NONE) & (self.after >= SHORTEST))
        pairs = paradigm_of[self.word[known]] * n_words + heads[known]
        pairs, places = np.unique(pairs, return_inverse=True)
        found = [_compare(paradigms[x // n_words], x % n_words, vocabulary) for x in pairs.tolist()]
        agreement = np.full(len(heads), NO_WORD)
        agreement[known] = np.array(found, np.int64)[places]
        return agreement


def _compare(own: Paradigm, head: int, vocabulary: Vocabulary) -> int:
    theirs, word = vocabulary.paradigms[head], vocabulary.words[head]
    if not (own and theirs):
        return NOT_LISTED
    if len(own & theirs) >= _MOST_FORMS * max(len(own), len(theirs)):
        return AGREES
    if len(own & theirs) >= _MOST_FORMS * min(len(own), len(theirs)):
        return OVERLAPS
    forms = (word.removesuffix(strip) + add for strip, add in own if word.endswith(strip))
    n_listed = sum(form in vocabulary.forms for form in forms)
    return HAS_THE_FORMS if n_listed >= _MOST_FORMS * len(own) else DIFFERS


def number(items: Iterable[Item]) -> tuple[dict[Item, int], np.ndarray]:
    """A number for each distinct item, and each item's."""
    numbers: dict[Item, int] = {}
    return numbers, np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int64)


def find(numbers: Mapping[str, int], strings: Sequence[str]) -> np.ndarray:
    return np.fromiter(map(numbers.get, strings, repeat(NONE)), np.int64, len(strings))
