"""A word list as the kernels see it: from a form's key to its analyses.

The forms themselves are not kept, only a fingerprint of each one's key, so about one unlisted key
in 8,000 is taken for a listed one. A list of half a million forms has about ten thousand distinct
analyses, because an analysis names an edit rather than a lemma.
"""

import hashlib
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, int64, kernel, prefetch
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.schema.wordlist import ENTRY_BITS

NONE = -1
# Columns of `WordList.analyses`. OWN_PARADIGM is that of the form as a lemma, or NONE. TAG may be
# NONE too. CAPITAL is 1 where the list writes the lemma with one.
EDIT, PARADIGM, OWN_PARADIGM, TAG, CAPITAL = range(5)
# Columns of `WordList.edits`: how many letters a form loses at its front and at its back, and the
# span of `WordList.letters` that it then gains at its back.
FRONT, BACK, ADDED_FIRST, ADDED_STOP = range(4)

_SHORTEST_ENDING = 3  # shorter listed words end others by accident

_arrays: WeakValueDictionary[tuple, np.ndarray] = WeakValueDictionary()  # of the lists in use


class WordList(NamedTuple):
    """Maps a form's key (`hash_codes`) to its analyses. Lemmas are forms too."""

    buckets: np.ndarray  # int32 per bucket, and one more: its first entry
    entries: np.ndarray  # uint32: a fingerprint, then an analysis; sorted within each bucket
    analysis_bits: int  # how many low bits of an entry are its row of `analyses`
    analyses: np.ndarray  # int32 (analyses, 5)
    edits: np.ndarray  # int32 (edits, 4)
    letters: np.ndarray  # int32 code points, as `spell` gives them
    paradigm_starts: np.ndarray  # int32 per paradigm, and one more: its first in `paradigm_edits`
    paradigm_edits: np.ndarray  # int32: the edits that lead to a lemma from each of its forms
    # Hashes of content, which are the same in every list. None is negative.
    edit_hashes: np.ndarray  # int64 per edit
    paradigm_hashes: np.ndarray  # int64 per paradigm
    tag_hashes: np.ndarray  # int64 per tag

    @classmethod
    def empty(cls) -> "WordList":
        return cls(
            np.zeros(2, np.int32),
            np.zeros(0, np.uint32),
            0,
            np.zeros((0, 5), np.int32),
            np.zeros((0, 4), np.int32),
            np.zeros(0, np.int32),
            np.zeros(1, np.int32),
            np.zeros(0, np.int32),
            *np.zeros((3, 0), np.int64),
        )

    def to_fields(self) -> Fields:
        return self._asdict()

    @classmethod
    def from_fields(cls, fields: Fields) -> "WordList":
        words = cls(**fields)
        require(len(words.buckets) > 1 and (np.diff(words.buckets) >= 0).all(), "buckets")
        used = words.entries & np.uint32((1 << words.analysis_bits) - 1)
        require(not len(used) or used.max() < len(words.analyses), "entries")
        n_paradigms = len(words.paradigm_hashes)
        stops = [len(words.edits), n_paradigms, n_paradigms, len(words.tag_hashes), 2]
        is_sound = (words.analyses >= [0, 0, NONE, NONE, 0]) & (words.analyses < stops)
        require(is_sound.all(), "analyses")
        check_edits(words.edits, words.letters)
        return words.interned()

    def interned(self) -> "WordList":
        """An equal list, whose arrays are those of any equal one that is in memory already."""
        return WordList(*(_intern(each) if isinstance(each, np.ndarray) else each for each in self))  # type: ignore[arg-type]


def _intern(array: np.ndarray) -> np.ndarray:
    digest = hashlib.sha256(array.tobytes()).digest()
    return _arrays.setdefault((array.dtype, array.shape, digest), array)


def check_edits(edits: np.ndarray, letters: np.ndarray) -> None:
    first, stop = edits[:, ADDED_FIRST], edits[:, ADDED_STOP]
    require(((first <= stop) & (stop <= len(letters))).all(), "letters of an edit")


@inline
def _place(words: WordList, key: int) -> tuple[int, int, int, int]:
    """A key's bucket as a span of entries, its least entry, and that one's likely place."""
    bucket = (key >> 31) * (len(words.buckets) - 1) >> 32
    low, high = int64(words.buckets[bucket]), int64(words.buckets[bucket + 1])
    least = (key << words.analysis_bits) & ((1 << ENTRY_BITS) - 1)
    # Fingerprints are uniform, so the place of one in its bucket can be guessed within a few.
    return low, high, least, low + (least * (high - low) >> ENTRY_BITS)


@inline
def prefetch_entries(words: WordList, key: int) -> None:
    """Prefetch the entries that `find_entries` will read for this key."""
    prefetch(words.entries, _place(words, key)[3])


@inline
def find_entries(words: WordList, key: int) -> tuple[int, int]:
    """The first entry with this key and one past the last, which are equal if it is unlisted."""
    low, high, least, first = _place(words, key)
    while first > low and words.entries[first - 1] >= least:
        first -= 1
    while first < high and words.entries[first] < least:
        first += 1
    stop = first
    while stop < high and words.entries[stop] < least + (1 << words.analysis_bits):
        stop += 1
    return first, stop


@inline
def analysis_of(words: WordList, entry: int) -> int:
    """An entry's row of `analyses`."""
    return int64(words.entries[entry]) & ((1 << words.analysis_bits) - 1)


@inline
def longest_ending(words: WordList, endings: np.ndarray, length: int) -> tuple[int, int, int]:
    """The length of a word's longest listed ending, and its span of entries; all 0 if it has none.

    `endings` is from `hash_endings`. A listed word is its own longest ending.
    """
    for size in range(_SHORTEST_ENDING, length + 1):
        prefetch_entries(words, endings[size])
    for size in range(length if len(words.entries) else 0, 0, -1):
        if size >= _SHORTEST_ENDING or size == length:
            first, stop = find_entries(words, endings[size])
            if first < stop:
                return size, first, stop
    return 0, 0, 0


@inline
def lemma_key(words: WordList, edit: int, codes: np.ndarray, first: int, stop: int) -> int:
    """The key of what an edit makes of `codes[first:stop]`."""
    key = 0
    for at in range(words.edits[edit, ADDED_STOP] - 1, words.edits[edit, ADDED_FIRST] - 1, -1):
        key = mix(key, words.letters[at])
    for at in range(stop - words.edits[edit, BACK] - 1, first + words.edits[edit, FRONT] - 1, -1):
        key = mix(key, codes[at])
    return key


def are_listed(words: WordList, keys: np.ndarray) -> np.ndarray:
    return find_analyses(words, keys) != NONE


def find_analyses(words: WordList, keys: np.ndarray) -> np.ndarray:
    """For each key, the row of `analyses` of its first entry, or NONE."""
    found = np.full(len(keys), NONE, np.int64)
    if len(words.entries):
        _find_analyses(words, keys, found)
    return found


@kernel
def _find_analyses(words: WordList, keys: np.ndarray, found: np.ndarray) -> None:
    """Fill `found` with each key's first analysis, or NONE. Both are int64 [key]."""
    for at in range(len(keys)):
        first, stop = find_entries(words, keys[at])
        found[at] = analysis_of(words, first) if first < stop else NONE
