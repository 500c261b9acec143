"""The candidate labels of a text's words, and the base measure of each."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import UNSEEN
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import in_c_order, inline, int64, kernel_typed_once, prefetch
from spacy_infctx.kernels.scratch import PerThread
from spacy_infctx.lexicon.batch import EXCLUSIVE, FAVOURED, FIRST_SET, FREE, SET_BITS, TENTATIVE
from spacy_infctx.lexicon.guesser import UNLIKELY, Guesser, Guesses, find_rows, predict
from spacy_infctx.lexicon.homographs import ListedLabels, allow_listed, homograph_entries
from spacy_infctx.lexicon.spelling import (
    CASINGS,
    INITIAL,
    LOWER,
    OWN_CASING,
    TITLE,
    Spelling,
    hash_codes,
)
from spacy_infctx.lexicon.text import ALONE, FIRST_WORD, EncodedText
from spacy_infctx.lexicon.vocabulary import Counts
from spacy_infctx.lexicon.word_features import WordEvidence, most_features, word_features
from spacy_infctx.lexicon.wordlist.model import find_entries
from spacy_infctx.linear.templates import TemplateSet

MOST_READINGS = 24  # of one word
TRAIT_MASK = 2**30 - 1
_CASING_SMOOTHING = 1.0
_FAVOURED_COUNT = 3  # a favoured class is weighed as if the word had been seen so often in it
_SHORT_TEXT = 200  # types, for which allocating would take a good part of the time

# Columns of `Readings.traits`: hashes of the word, its shape and casing, its last two letters and
# the labels that it usually has; three from `Guesses.traits`; its count; its class or -1; and, out
# of TRAIT_MASK, how much of its probability its readings have, which is all unless it is ALONE.
WORD, SHAPE, ENDING, SEEN_AS, LAST_PART, STEM, ENTRY, COUNT, CLASS, SHARE = range(10)


class CandidateThresholds(NamedTuple):
    """How readily a word takes a label that it was not seen with."""

    rare: int = 20  # a word seen this often takes none
    floor: float = 0.004  # a guess this far below the word's best reading is dropped
    rarity: float = 10.0  # the base measure spreads over this many times the known words
    # How many times more readily a sentence's first word, even a familiar one, takes a label that
    # often stands there, such as an imperative's.
    opening: float = 1.0
    # The chance that a word is a name whatever its letters say, if it has a capital that it never
    # had inside a sentence; and the same for an unknown word that opens one.
    name: float = 0.0
    opening_name: float = 0.0
    # The least guess for a label that the word list allows a homograph, as a share of what that
    # analysis alone would give; and the count that stands in for `rare` for a homograph.
    listed: float = 0.0
    common: int = 0


class Readings(NamedTuple):
    """The labels of each type of a text, in ascending order.

    One more type, with the one label -1, stands for the edge of a sentence. The arrays of
    readings have room to spare after it.
    """

    first: np.ndarray  # int32 [type + 2]
    traits: np.ndarray  # int64 [type + 1, column]
    label: np.ndarray  # int32 [reading], as are the next two
    seen: np.ndarray  # how often training had the word with this label, rounded up
    word: np.ndarray  # the word, or UNSEEN if that was never
    guess: np.ndarray  # float64 [reading], as are the next two: the guesser's probability
    log_base: np.ndarray  # log P(word | label) under the base measure
    casing: np.ndarray  # P(casing | word, label)


class LexiconArrays(NamedTuple):
    """The arrays of a `Lexicon` that the kernel reads."""

    evidence: WordEvidence
    guesser: Guesser
    counts: Counts
    guesses: Guesses
    listed: ListedLabels
    casing_prior: np.ndarray
    scale: np.ndarray  # [label]: what turns a guess into the base measure
    opening: np.ndarray  # [label]: `thresholds.opening` if it often opens a sentence, or else 1
    name_prior: np.ndarray  # [label]: its share of names
    tag_of: np.ndarray
    thresholds: CandidateThresholds


class _ReaderScratch(NamedTuple):
    values: np.ndarray  # for `word_features`, as are `keys`
    keys: np.ndarray
    scores: np.ndarray  # for `predict`
    guess: np.ndarray  # float32 [label], as is `weight`, by which labels are chosen
    weight: np.ndarray


class _Type(NamedTuple):
    """The type whose readings are being found."""

    word: int
    form: int
    casing: int
    first: int  # its rows in `Counts`
    stop: int
    total: float  # its count
    opens: bool  # a known word that stands first, so `_favour_opening_labels` applies
    is_name: bool  # it has a capital that it never had inside a sentence
    is_guessed: bool  # the stored guesses will not do, so the guesser must run


class Reader:
    """Finds the `Readings` of a text. Threads may share one."""

    def __init__(self, arrays: LexiconArrays, templates: TemplateSet, n_parts: int) -> None:
        self._arrays, self._templates, self._n_parts = in_c_order(arrays), templates, n_parts
        self._most = min(len(arrays.scale), MOST_READINGS)
        self._scratch = PerThread[tuple[_ReaderScratch, tuple[np.ndarray, ...]]]()

    def __call__(self, text: EncodedText, is_brief: bool = False) -> Readings:
        """A text's readings. With `is_brief`, this thread's next such call overwrites them."""
        scratch, columns = self._scratch.get(self._allocate)
        n_types = len(text.form)
        is_reused = is_brief and n_types <= _SHORT_TEXT
        readings = Readings(
            np.zeros(n_types + 2, np.int32),
            np.zeros((n_types + 1, SHARE + 1), np.int64),
            *(columns if is_reused else _columns(n_types * self._most + 1)),
        )
        _read(self._arrays, text, scratch, readings)
        return readings

    def _allocate(self) -> tuple[_ReaderScratch, tuple[np.ndarray, ...]]:
        scratch = _ReaderScratch(
            self._templates.new_values(),
            np.empty(most_features(self._templates), np.int64),
            np.empty(self._n_parts, np.float32),
            *np.empty((2, len(self._arrays.scale)), np.float32),
        )
        return scratch, _columns(_SHORT_TEXT * self._most + 1)


def _columns(room: int) -> tuple[np.ndarray, ...]:
    """The last six arrays of `Readings`."""
    return (*np.empty((3, room), np.int32), *np.empty((3, room)))


@kernel_typed_once
def _read(arrays: LexiconArrays, text: EncodedText, scratch: _ReaderScratch, out: Readings) -> None:
    """Fill `out` with each type's labels. The steps marked "rule" are set by hand, not learned."""
    evidence, guesser, counts, guesses, listed = arrays[:5]
    casing_prior, scale, opening, names, tag_of, limits = arrays[5:]
    values, keys, scores, guess, weight = scratch
    size, n_types, spelling = 0, len(text.word), text.spelling
    for type_id in range(n_types):
        soon, later = text.word[(type_id + 4) % n_types], text.word[(type_id + 8) % n_types]
        _prefetch(counts, guesses, soon, later)
        word, form, casing = text.word[type_id], text.form[type_id], text.casing[type_id]
        total, first, stop = counts.total[word], counts.first_row[word], counts.first_row[word + 1]
        fixed, traits = text.fixed[type_id], out.traits[type_id]
        opens = fixed == FIRST_WORD and total > 0 and limits.opening > 1
        is_favoured = fixed >= FAVOURED
        is_tentative = is_favoured and fixed & TENTATIVE > 0
        has_rivals = is_favoured and fixed & EXCLUSIVE == 0
        if is_tentative and not total:
            entry, stop_entry = find_entries(evidence.word_list, spelling.key[form])
            is_tentative = entry < stop_entry
        fixed = fixed & SET_BITS if is_favoured else FREE if fixed == FIRST_WORD else fixed
        is_name = limits.name > 0 and casing == TITLE and _lacks_capital(counts, first, stop)
        is_guessed = not total or is_name or is_favoured
        is_guessed = is_guessed or not _fits(guesses, tag_of, text.allowed, word, fixed)
        is_familiar = total >= limits.rare and stop - first <= MOST_READINGS
        if is_familiar and total < limits.common:
            entry, stop_entry = homograph_entries(listed, evidence.word_list, spelling.key[form])
            is_familiar = entry == stop_entry
        own = _Type(word, form, casing, first, stop, total, opens, is_name, is_guessed)
        _set_traits(spelling, evidence.word_class, own, traits)

        if is_familiar and fixed == FREE and not opens and not is_guessed:
            end = size
            for row in range(first, stop):
                out.label[end], out.guess[end] = counts.label[row], UNLIKELY
                end += 1
        else:
            if is_guessed:
                rows = keys[: word_features(evidence, spelling, form, word, casing, values, keys)]
                find_rows(guesser, rows)
                predict(guesser, rows, scores, guess)
                if casing != TITLE:
                    key, share = spelling.key[form], limits.listed
                    allow_listed(
                        listed, evidence.word_list, evidence.coarse, key, share, guess
                    )  # rule
                _favour_names(names, limits, own, spelling.shape[form], guess, weight)  # rule
            else:
                _recall_guesses(counts, guesses, casing_prior, own, guess, weight)
                _favour_opening_labels(guesses, opening, own, weight)  # rule
            if is_favoured:
                _favour_set(text.allowed[fixed - FIRST_SET], is_tentative, guess, weight)  # rule
            for row in range(first, stop):
                label, count = counts.label[row], _count(counts, row, CASINGS)
                if not (is_favoured and _lacks_casing(counts, row, casing)):
                    weight[label] += count * _casing(counts, casing_prior, label, row, casing)
            for at in range(3):
                trait = guesses.traits[word, at] if total else values[at] & TRAIT_MASK
                traits[LAST_PART + at] = trait
            if fixed == ALONE:
                fixed, traits[SHARE] = _usual_tag(tag_of, weight)  # rule
            if fixed != FREE and not has_rivals:
                _restrict(tag_of, text.allowed, fixed, weight)
            end = _keep_heaviest(guess, weight, limits.floor, size, out)
        traits[SEEN_AS] = _score_readings(counts, casing_prior, scale, opening, own, size, end, out)
        if has_rivals and not is_tentative:
            _add_favoured_count(text.allowed[fixed - FIRST_SET], limits.rarity, size, end, out)
        out.first[type_id + 1] = size = end

    out.label[size], out.seen[size], out.word[size] = -1, 0, UNSEEN
    out.guess[size], out.log_base[size], out.casing[size] = 1.0, 0.0, 1.0
    out.first[n_types + 1] = size + 1


@inline
def _set_traits(spelling: Spelling, classes: np.ndarray, own: _Type, traits: np.ndarray) -> None:
    """Fill those traits[column] that do not depend on the labels. `classes` is [word]."""
    form, begin, end = own.form, spelling.first[own.form], spelling.first[own.form + 1]
    traits[WORD], traits[SHAPE] = spelling.key[form], 1 + own.casing + 8 * spelling.shape[form]
    traits[ENDING] = hash_codes(spelling.codes, end - 2 if end - 2 > begin else begin, end)
    traits[COUNT], traits[SHARE] = math.ceil(own.total), TRAIT_MASK
    traits[CLASS] = classes[own.word] if own.word < len(classes) else -1


@inline
def _recall_guesses(
    counts: Counts,
    guesses: Guesses,
    casing_prior: np.ndarray,  # [label, casing]
    own: _Type,
    guess: np.ndarray,  # [label], as is `weight`
    weight: np.ndarray,
) -> None:
    """Fill `guess` with a known word's stored guesses, and `weight` with those given its casing."""
    guess[:], weight[:] = UNLIKELY, 0
    for at in range(guesses.first[own.word], guesses.first[own.word + 1]):
        label = guesses.label[at]
        guess[label] = guesses.probability[at]
        weight[label] = guess[label] * _casing(counts, casing_prior, label, -1, own.casing)


@inline
def _favour_names(
    name_prior: np.ndarray,  # [label], as are `guess` and `weight`
    thresholds: CandidateThresholds,
    own: _Type,
    shape: int,
    guess: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Mix names' labels into the `guess` for a capitalised word, and copy it to `weight`."""
    share = thresholds.name if own.is_name else 0.0
    if own.casing == INITIAL and shape & OWN_CASING == TITLE:
        share = thresholds.opening_name
    for label in range(len(guess)):
        guess[label] += share * (name_prior[label] - guess[label])
        weight[label] = guess[label]


@inline
def _favour_opening_labels(
    guesses: Guesses, opening: np.ndarray, own: _Type, weight: np.ndarray
) -> None:
    """For a first word, raise weight[label] where the label often opens a sentence."""
    if own.opens:
        for at in range(guesses.first[own.word], guesses.first[own.word + 1]):
            weight[guesses.label[at]] *= opening[guesses.label[at]]


@inline
def _favour_set(
    allowed: np.ndarray, is_tentative: bool, guess: np.ndarray, weight: np.ndarray
) -> None:
    """Move all of the guess and the weight to the `allowed` labels, or half. Arrays are [label]."""
    total = 0.0
    for label in range(len(guess)):
        total += guess[label] * allowed[label]
    for label in range(len(guess)):
        favoured = guess[label] * allowed[label] / total
        if is_tentative:
            weight[label] = guess[label] = (guess[label] + favoured) / 2
        else:
            weight[label], guess[label] = _FAVOURED_COUNT * favoured, max(guess[label], favoured)


@inline
def _add_favoured_count(
    allowed: np.ndarray, rarity: float, begin: int, end: int, out: Readings
) -> None:
    """Where some of a type's readings are not allowed[label], let the others count as seen.

    Through the base measure, a sure guess is worth about one in `rarity` of an occurrence.
    """
    has_rivals = False
    for at in range(begin, end):
        has_rivals |= not allowed[out.label[at]]
    for at in range(begin, end if has_rivals else begin):
        if allowed[out.label[at]]:
            out.log_base[at] += np.log(_FAVOURED_COUNT * rarity)
            out.seen[at] += round(_FAVOURED_COUNT * out.guess[at])


@inline
def _lacks_casing(counts: Counts, row: int, casing: int) -> bool:
    """Whether a word has capitals inside a sentence, as it never had with this row's label."""
    return LOWER < casing < INITIAL and counts.by_casing[row, casing] == 0


@inline
def _restrict(tag_of: np.ndarray, allowed: np.ndarray, fixed: int, weight: np.ndarray) -> None:
    """Make weight[label] 0 where `fixed` forbids the label, and above 0 where it allows it."""
    for label in range(len(weight)):
        weight[label] = weight[label] + 1e-9 if _allows(tag_of, allowed, fixed, label) else 0.0


@inline
def _keep_heaviest(
    guess: np.ndarray, weight: np.ndarray, ratio: float, size: int, out: Readings
) -> int:
    """Append the labels of greatest weight[label] to `size` readings. Returns the new size."""
    floor, end = _cutoff(weight, ratio), size
    for label in range(np.uint32(len(weight))):
        if weight[label] >= floor and end - size < MOST_READINGS:
            out.label[end], out.guess[end] = label, guess[label]
            end += 1
    return end


@inline
def _score_readings(
    counts: Counts,
    casing_prior: np.ndarray,  # [label, casing]
    scale: np.ndarray,  # [label], as is `opening`
    opening: np.ndarray,
    own: _Type,
    begin: int,
    end: int,
    out: Readings,
) -> int:
    """Fill in the counts and probabilities of a type's readings. Returns its SEEN_AS trait."""
    first, seen_as = int64(own.first), 1
    for at in range(begin, end):
        label = out.label[at]
        while first < own.stop and counts.label[first] < label:
            first += 1
        row = first if first < own.stop and counts.label[first] == label else -1
        count = _count(counts, row, CASINGS)
        out.seen[at], out.word[at] = math.ceil(count), own.word if count else UNSEEN
        out.casing[at] = 1.0  # a new guess has taken the casing into account already
        if count or not own.is_guessed:
            out.casing[at] = _casing(counts, casing_prior, label, row, own.casing)
        base = out.guess[at] * scale[label]
        out.log_base[at] = np.log(base * opening[label] if own.opens and not count else base)
        if 20 * count > own.total:
            seen_as = mix(seen_as, label)
    return seen_as


@inline
def _allows(tag_of: np.ndarray, allowed: np.ndarray, fixed: int, label: int) -> bool:
    """Whether `fixed`, a tag or a set of labels as in `Batch.fixed`, allows this label."""
    return tag_of[label] == fixed if fixed < FIRST_SET else allowed[fixed - FIRST_SET, label]


@inline
def _fits(guesses: Guesses, tag_of: np.ndarray, allowed: np.ndarray, word: int, fixed: int) -> bool:
    """Whether `fixed` allows any of the labels that are stored for a known word."""
    found = fixed < 0
    for at in range(guesses.first[word], guesses.first[word if found else word + 1]):
        found |= _allows(tag_of, allowed, fixed, guesses.label[at])
    return found


@inline
def _lacks_capital(counts: Counts, first: int, stop: int) -> bool:
    """Whether a word, whose rows these are, never had a capital inside a sentence."""
    total = 0.0
    for row in range(first, stop):
        total += counts.by_casing[row, TITLE]
    return total == 0


@inline
def _prefetch(counts: Counts, guesses: Guesses, soon: int, later: int) -> None:
    """Prefetch the counts of upcoming words: the offsets of `later`, and the rows of `soon`."""
    prefetch(counts.first_row, later)
    prefetch(guesses.first, later)
    prefetch(counts.label, counts.first_row[soon])
    prefetch(counts.by_casing, CASINGS * counts.first_row[soon])
    prefetch(guesses.label, guesses.first[soon])
    prefetch(guesses.probability, guesses.first[soon])


@inline
def _usual_tag(tag_of: np.ndarray, weight: np.ndarray) -> tuple[int, int]:
    """The tag with the greatest total of weight[label], and its share out of TRAIT_MASK."""
    best, most, total = 0, 0.0, 1e-30
    for label in range(len(weight)):
        total += weight[label]
        together = 0.0
        for other in range(len(weight) if weight[label] > 0.01 else 0):
            together += weight[other] * (tag_of[other] == tag_of[label])
        if together > most:
            best, most = tag_of[label], together
    return (best, int64(TRAIT_MASK * most / total)) if most else (FREE, TRAIT_MASK)


@inline
def _cutoff(weight: np.ndarray, ratio: float) -> float:
    """The least weight[label] to keep: `ratio` of the greatest, or more if too many reach that."""
    top = np.float32(0)
    for label in range(np.uint32(len(weight))):
        top = weight[label] if weight[label] > top else top
    floor = float(top) * ratio
    while floor < top:
        reach = 0
        for label in range(np.uint32(len(weight))):
            reach += weight[label] >= floor
        if reach <= MOST_READINGS:
            return floor
        floor = 1.5 * floor + 1e-9
    return float(top)


@inline
def _count(counts: Counts, row: int, casings: int) -> float:
    """A row's count under the first few casings. Row -1 is a label that the word never had."""
    total = 0.0
    for casing in range(casings if row >= 0 else 0):
        total += counts.by_casing[row, casing]
    return total


@inline
def _casing(counts: Counts, prior: np.ndarray, label: int, row: int, casing: int) -> float:
    """P(casing | word, label): a row's counts, smoothed towards prior[label, casing]."""
    if casing >= INITIAL:
        return 1.0
    matching = counts.by_casing[row, casing] if row >= 0 else 0.0
    matching += _CASING_SMOOTHING * prior[label, casing]
    return matching / (_CASING_SMOOTHING + _count(counts, row, INITIAL))
