"""Telling affixes from parts.

Many affixes are spelled like a word, and no mixture can tell the two apart by their places. But a
word that begins or ends many others is also common by itself, or at their other end.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.compounds.cuts import LONG, NONE, Cuts, Side, find
from spacy_infctx.compounds.vocabulary import Vocabulary
from spacy_infctx.compounds.words import ADJECTIVE, ADVERB, CLOSED, VERB

# The least shares of the vocabulary that an affix must be in. One that is a word needs more.
_SUFFIX, _SUFFIX_WORD, _PREFIX, _PREFIX_WORD = 0.0002, 0.0008, 0.0003, 0.0005
_FEWEST_WORDS = 5  # however small the vocabulary
_LONGEST_SUFFIX = 7
# How many times as common as in all its other uses a word must be, to count as an affix.
_BOUND_SUFFIX, _BOUND_PREFIX = 10, 3
_VERBS = 0.12  # of the words that begin with a prefix, at least. Few compounds are verbs.
_MOST_RATE = 10
_USUAL_LINKS = 3


class Affixes(NamedTuple):
    """Masks of the strings on the left of the cuts, and on the right."""

    is_prefix: np.ndarray  # it may be one
    never_first: np.ndarray
    is_suffix: np.ndarray
    never_last: np.ndarray


def find_affixes(vocabulary: Vocabulary, cuts: Cuts, has_first: np.ndarray) -> Affixes:
    """`has_first` is [cut]: whether its left could be a known first part."""
    left, right, n_words = cuts.left, cuts.right, len(vocabulary.words)
    has_head = right.is_common[right.ids] & (cuts.after >= LONG)
    longest = cuts.first_in_each_word(has_head & has_first & (cuts.before >= LONG - 1))
    latest = np.full(n_words, np.inf)
    latest[cuts.word[longest]] = cuts.before[longest]
    has_stem = has_first & (cuts.before >= LONG) & (cuts.before <= latest[cuts.word])
    begun, ended = left.total(has_head), right.total(has_stem)

    def least(share: float) -> float:
        return max(share * n_words, _FEWEST_WORDS)

    # Each word counts once, and then by its rate in the text, but a few common ones make no affix.
    weights = 1 + np.minimum(vocabulary.rates, _MOST_RATE)[cuts.word]
    beginning, ending = left.total(has_head * weights), right.total(has_stem * weights)
    elsewhere = _other_uses(vocabulary, left, begun, _USUAL_LINKS)[right.words]
    is_bound = (ending >= least(_SUFFIX_WORD)) & (ending > _BOUND_SUFFIX * elsewhere)
    is_bound &= right.is_common & (right.sizes <= LONG)
    is_suffix = (ended >= least(_SUFFIX)) & (right.sizes <= _LONGEST_SUFFIX)
    is_suffix &= is_bound | ~right.is_common
    never_last = is_bound | _follows_a_link(cuts, is_bound)

    takes_verbs = left.total(has_head & (vocabulary.classes[cuts.word] == VERB)) > _VERBS * begun
    elsewhere = _other_uses(vocabulary, right, ended, 1)[left.words]
    is_bound = (begun >= least(_PREFIX_WORD)) & (beginning > _BOUND_PREFIX * elsewhere)
    is_bound = np.where(left.is_common, is_bound & (left.classes != ADJECTIVE), True)
    is_productive = begun >= least(_PREFIX)
    never_first = is_bound & is_productive & takes_verbs & (left.sizes <= LONG)
    never_first |= left.classes == CLOSED
    never_first |= (left.classes == ADVERB) & (takes_verbs | (left.sizes < LONG))
    is_prefix = never_first | is_productive & ~left.is_common & (left.sizes < LONG - 1)
    is_inner = never_first & is_productive & takes_verbs & (left.sizes > 1)
    pairs = _pairs_of_prefixes(left, is_prefix, is_inner) & (left.total(has_first) == 0)
    return Affixes(is_prefix | pairs, never_first | pairs, is_suffix, never_last)


def _pairs_of_prefixes(left: Side, is_outer: np.ndarray, is_inner: np.ndarray) -> np.ndarray:
    outer, inner = ([left.strings[at] for at in np.flatnonzero(x)] for x in (is_outer, is_inner))
    return _mask(left, [one + other for one in outer for other in inner]) & (left.words == NONE)


def _other_uses(vocabulary: Vocabulary, side: Side, uses: np.ndarray, n_edits: int) -> np.ndarray:
    """[word + 1]: one more than its rate in the text and its `uses`, which are by string."""
    string, word, edit = side.readings
    is_own = (edit == 0) | (edit < n_edits) & (side.words[string] == NONE)
    found = np.bincount(word, uses[string] * is_own, len(vocabulary.words))
    return 1 + np.append(vocabulary.rates + found, 0)


def _follows_a_link(cuts: Cuts, is_suffix: np.ndarray) -> np.ndarray:
    """What is left of the longest suffixes, if their first letters are taken for a link."""
    right = cuts.right
    suffixes = [right.strings[at] for at in np.flatnonzero(is_suffix & (right.sizes >= LONG))]
    adds = [add for _, add in cuts.left.edits if add]
    return _mask(right, [s.removeprefix(a) for s in suffixes for a in adds if s.startswith(a)])


def _mask(side: Side, strings: list[str]) -> np.ndarray:
    return np.isin(np.arange(len(side.strings)), find(side.numbers, strings))
