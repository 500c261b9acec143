"""Counting a treebank's `WordStats`."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, mix_all
from spacy_infctx.lexicon.kinds import CAPITAL, KIND, LOWER, STOP
from spacy_infctx.lexicon.spelling import UPPER, Spelling, spell
from spacy_infctx.segmenter import word_stats as h
from spacy_infctx.segmenter.written import FINITE_MARK

_RARE = 5
_NAME_SHARES = [0.01, 0.04, 0.12, 0.3, 0.6]  # the bounds between an ending's guesses
_NAME_SHARE, _SMOOTHING = 0.15, 2


class Occurrences(NamedTuple):
    """A treebank's tokens. Each array has a value for each token."""

    forms: np.ndarray  # an index into the spelling
    kinds: np.ndarray
    tags: np.ndarray  # from `number_tags`
    sentences: np.ndarray  # its sentence's number
    weights: np.ndarray

    def select(self, which: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[which] for column in self))


def number_tags(tags: Sequence[str]) -> np.ndarray:
    """Hash tags to numbers that are alike in every treebank, so that a base's weights apply."""
    numbers = {
        tag: (zlib.crc32(tag.encode()) & 0xFFFE | tag.endswith(FINITE_MARK)) if tag else 0
        for tag in set(tags)
    }
    return np.array([numbers[tag] for tag in tags], np.int64)


def count_word_stats(
    spelling: Spelling, seen: Occurrences, base: h.WordStats | None, leading: Sequence[str]
) -> h.WordStats:
    """The statistics of the tokens `seen`. Those of `leading` words are fixed, as are a base's."""
    keys, examples, words = np.unique(spelling.key[seen.forms], True, True)
    kinds = seen.kinds & KIND
    places = np.flatnonzero(kinds < STOP)
    is_first, is_last = np.zeros((2, len(words)), bool)
    is_first[places] = np.diff(seen.sentences[places], prepend=-1) != 0
    is_last[places] = np.diff(seen.sentences[places], append=-1) != 0
    is_name = (kinds == CAPITAL) & (spelling.shape[seen.forms] & UPPER == 0)

    def count(which: np.ndarray) -> np.ndarray:
        return np.bincount(words, seen.weights * which, len(keys))

    total = np.bincount(words, seen.weights)
    lower, name = count((kinds == LOWER) & ~is_first), count(is_name & ~is_first)
    tags = _commonest(words, seen.tags, seen.weights, len(keys))
    case = np.select(
        [lower + name == 0, lower == 0, lower < name, lower <= 4 * name, name > 0, lower >= _RARE],
        [h.FIRST_ONLY, h.NAME, h.MOSTLY_NAME, h.MIXED, h.MOSTLY_LOWER, h.ALWAYS_LOWER],
        h.ONCE_LOWER,
    )
    case[(case == h.FIRST_ONLY) & (tags == number_tags(["PROPN"])[0])] = h.NAME
    values = tags << h.TAG_SHIFT | case
    values |= _rate(count(is_first), total) << h.BEGINS_SHIFT
    values |= _rate(count(is_last), total) << h.ENDS_SHIFT
    rare = (total <= _RARE) & (lower + name > 0)
    forms = seen.forms[examples[rare]]
    endings = _count_endings(spelling, forms, tags[rare], (name > lower)[rare])
    listed = spell(leading).key
    table = _table(listed, np.full(len(listed), h.LEADING << h.ENDS_SHIFT | h.MIXED), None)
    table = _table(*base.words.items(), table) if base else table
    return h.WordStats(_table(keys, values, table), _table(*endings, base and base.endings))


def _rate(count: np.ndarray, total: np.ndarray) -> np.ndarray:
    """How often each word did something, out of its `total`, from 1 (surely never) to 6 (often)."""
    never, few = count == 0, count < 3
    cases = [never & (total >= 20), never & (total >= 4), never, few, count < 0.15 * total]
    return np.select(cases, [1, 2, 3, 4, 5], 6)


def _commonest(
    groups: np.ndarray, tags: np.ndarray, weights: np.ndarray | None, size: int
) -> np.ndarray:
    pairs, places = np.unique(groups.astype(np.int64) << 16 | tags, return_inverse=True)
    pairs = pairs[np.argsort(np.bincount(places, weights), kind="stable")]
    commonest = np.zeros(size, np.int64)
    commonest[pairs >> 16] = pairs & 0xFFFF
    return commonest


def _count_endings(
    spelling: Spelling, forms: np.ndarray, tags: np.ndarray, is_name: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The keys and statistics of the rare words' endings.

    Each one's share of names is smoothed towards that of the ending one letter shorter.
    """
    all_keys, all_values = [], []
    keys, shares = np.zeros(len(forms), np.int64), np.full(len(forms), _NAME_SHARE)
    for length in range(1, h.LONGEST_ENDING + 1):
        long = np.diff(spelling.first)[forms] >= length + 2
        forms, tags, is_name, keys, shares = (x[long] for x in (forms, tags, is_name, keys, shares))
        keys = mix_all(keys, spelling.codes[spelling.first[forms + 1] - length])
        distinct, examples, endings, counts = np.unique(keys, True, True, True)
        names = np.bincount(endings, is_name, len(distinct))
        share = (names + _SMOOTHING * shares[examples]) / (counts + _SMOOTHING)
        shares = share[endings]
        case = h.FIRST_GUESS + np.searchsorted(_NAME_SHARES, share)
        values = _commonest(endings, tags, None, len(distinct)) << h.TAG_SHIFT | case
        all_keys.append(distinct[counts > 1])
        all_values.append(values[counts > 1])
    return np.concatenate(all_keys), np.concatenate(all_values)


def _table(keys: np.ndarray, values: np.ndarray, base: HashTable | None) -> HashTable:
    if base is not None:
        base_keys, base_values = base.items()
        keys, values = np.r_[base_keys, keys], np.r_[base_values, values]
    keys, firsts = np.unique(keys, return_index=True)
    return HashTable.of(keys, values[firsts].astype(np.int32))
