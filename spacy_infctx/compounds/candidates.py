"""The analyses that training weighs for each word, and the fixed evidence for each."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.compounds.affixes import find_affixes
from spacy_infctx.compounds.cuts import AGREES, LONG, NO_WORD, NONE, OVERLAPS, Cuts
from spacy_infctx.compounds.edits import SHORTEST
from spacy_infctx.compounds.roles import BASE, FIRST, LAST, STEM, fit_together
from spacy_infctx.compounds.vocabulary import Vocabulary
from spacy_infctx.compounds.words import ADVERB, NAME, VERB


class Candidates(NamedTuple):
    cuts: list[np.ndarray]  # [kind of word but ROOT]: the cuts that it may have
    eligible: list[np.ndarray]  # [role]: a mask of the words that may take it
    inflection: np.ndarray  # [cut]: how much likelier its agreement is if its right is its head
    # For FIRST and LAST, by string: the share of its cuts that have a known word on the other side.
    # It is low for a string that begins or ends words by accident.
    purity: tuple[np.ndarray, np.ndarray]
    is_barred: tuple[np.ndarray, np.ndarray]  # likewise: affixes and closed words


def find_candidates(vocabulary: Vocabulary, cuts: Cuts) -> Candidates:
    left, right, before, after = cuts.left, cuts.right, cuts.before, cuts.after
    eligible = _eligible(vocabulary)
    has_first, has_last = left.is_read(eligible[FIRST]), right.is_read(eligible[LAST])
    affixes = find_affixes(vocabulary, cuts, has_first)
    heads = right.words[right.ids]
    never_first = affixes.never_first[left.ids]
    never_last = affixes.never_last | (right.words != NONE) & ~eligible[LAST][right.words]

    # Where a suffix inflects unlike the word that it looks like, the list tells them apart.
    agreement = np.minimum(cuts.agreement, OVERLAPS)
    overlaps = agreement == OVERLAPS
    differs = right.total(has_first & overlaps) < right.total(has_first & ~overlaps)
    is_homonym = (affixes.never_last & differs)[right.ids] & (cuts.agreement == AGREES)
    is_compound = fit_together(has_first, before, has_last, after)
    is_compound &= ~never_first & (~never_last[right.ids] | is_homonym)
    # An unknown last part must begin as some word does, unlike a suffix after its stem.
    beginnings = {word[:LONG] for word in vocabulary.words}
    begins_a_word = np.array([string[:LONG] in beginnings for string in right.strings], bool)
    is_compound &= has_last | begins_a_word[right.ids]
    is_compound &= has_first | (heads != NONE)
    # An adverb before a verb is its particle.
    is_compound &= (left.classes[left.ids] != ADVERB) | (vocabulary.classes[cuts.word] != VERB)
    is_suffixed = affixes.is_suffix[right.ids] & ~_is_own_stem(cuts)
    is_suffixed &= left.is_read(eligible[STEM]) | (before > SHORTEST)
    is_prefixed = affixes.is_prefix[left.ids] & (heads != NONE) & eligible[BASE][heads]

    has_head = right.is_common[right.ids]
    is_sure = has_head & left.is_common[left.ids] & (before >= LONG) & (after > LONG)
    is_chance = has_head & (after <= LONG) & ~has_first & ~never_first
    sure, chance = (
        np.bincount(agreement[mask], minlength=OVERLAPS + 1) + 1.0 for mask in (is_sure, is_chance)
    )
    ratios = (sure / sure.sum()) / (chance / chance.sum())
    ratios[NO_WORD] = 1

    ends_well = has_last & (after > SHORTEST) | (heads != NONE) & (after >= SHORTEST)
    begins_well = has_first & (before > SHORTEST)
    begins_well |= (left.words[left.ids] != NONE) & (before >= SHORTEST)
    purity = [
        (side.total(is_good) + 1) / (side.total(np.ones(len(is_good))) + 1)
        for side, is_good in ((left, ends_well), (right, begins_well))
    ]
    return Candidates(
        list(map(np.flatnonzero, (is_compound, is_suffixed, is_prefixed))),
        eligible,
        ratios[agreement],
        (purity[0], purity[1]),
        (affixes.never_first, never_last),
    )


def _is_own_stem(cuts: Cuts) -> np.ndarray:
    """[cut]: whether a link makes its left from the whole word, by stripping its right."""
    string, word, _ = cuts.left.readings
    n_strings = len(cuts.left.strings)
    return np.isin(cuts.word * n_strings + cuts.left.ids, word * n_strings + string)


def _eligible(vocabulary: Vocabulary) -> list[np.ndarray]:
    classes, sizes = vocabulary.classes, np.array(list(map(len, vocabulary.words)))
    is_inflected = np.array(list(map(bool, vocabulary.paradigms)), bool)
    is_common, no_word = (classes < NAME) & (sizes >= SHORTEST), np.zeros(len(sizes), bool)
    first = is_common | (classes == ADVERB) & (sizes >= LONG) | (classes == NAME) & (sizes > LONG)
    # A closed word that has a paradigm is also spelled like a common one.
    last = is_common | (classes > NAME) & is_inflected & (sizes > SHORTEST)
    return [
        first,
        last,
        sizes >= SHORTEST,
        no_word,
        no_word,
        (classes != NAME) & (sizes > SHORTEST),
    ]
