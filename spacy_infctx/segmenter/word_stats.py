"""What a treebank shows of each word: its tag, its case, and its place in sentences."""

from typing import NamedTuple

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, mix
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.spelling import Spelling, hash_codes

# A word's statistics are four fields of one number. Saved models depend on these places.
BEGINS_SHIFT, ENDS_SHIFT, TAG_SHIFT = 5, 8, 11
CASE = 31  # the bits below those
LEADING = 7  # in place of the rate at which a word ends sentences: it is listed as never doing so
FINITE = 1  # the lowest bit of a tag: whether it is a finite verb's

# The case of a known word inside sentences. An ending has a value from FIRST_GUESS up, rising with
# the share of names among the rare words that end so.
ALWAYS_LOWER, MOSTLY_LOWER, ONCE_LOWER, MIXED, MOSTLY_NAME, NAME, FIRST_ONLY = range(1, 8)
FIRST_GUESS, GUESSES = 8, 6

LONGEST_ENDING = 6
_SHORTEST_PART = 4  # of a compound's last part, or of a stem
_LONGEST_INFLECTION = 3


class WordStats(NamedTuple):
    words: HashTable  # key -> int32 statistics
    endings: HashTable  # the same, with only the tag and the case


@inline
def stats_of(stats: WordStats, spelling: Spelling, form: int) -> int:
    """A form's statistics: its own if it is known, or else a guess from its ending and parts."""
    found = lookup(stats.words, spelling.key[form])
    if found != EMPTY:
        return found
    first, stop = spelling.first[form], spelling.first[form + 1]
    key, found, relative = 0, FIRST_GUESS + GUESSES // 2, EMPTY
    for at in range(stop - 1, first + 1, -1):
        key = mix(key, spelling.codes[at])
        ending = lookup(stats.endings, key) if stop - at <= LONGEST_ENDING else EMPTY
        part = lookup(stats.words, key) if stop - at >= _SHORTEST_PART else EMPTY
        found = found if ending == EMPTY else ending
        relative = relative if part == EMPTY else part
    for end in range(stop - _LONGEST_INFLECTION, stop):
        if end - first >= _SHORTEST_PART:
            stem = lookup(stats.words, hash_codes(spelling.codes, first, end))
            relative = relative if stem == EMPTY else stem
    # A known stem or last part says whether the word is a name.
    case = relative & CASE
    hint = 1 if case <= ONCE_LOWER else 2 if MOSTLY_NAME <= case <= NAME else 0
    return found + GUESSES * hint
