"""The candidate labels of a text's words, and the base measure of each."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import UNSEEN
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import in_c_order, inline, int64, kernel_typed_once, prefetch
from spacy_infctx.kernels.scratch import PerThread
from spacy_infctx.lexicon.batch import FIRST_SET, FREE
from spacy_infctx.lexicon.guesser import UNLIKELY, Guesser, Guesses, find_rows, predict
from spacy_infctx.lexicon.spelling import CASINGS, INITIAL, OWN_CASING, TITLE, hash_codes
from spacy_infctx.lexicon.text import ALONE, FIRST_WORD, EncodedText
from spacy_infctx.lexicon.vocabulary import Counts
from spacy_infctx.lexicon.word_features import WordEvidence, most_features, word_features
from spacy_infctx.linear.templates import TemplateSet

MOST_READINGS = 24  # of one word
TRAIT_MASK = 2**30 - 1
_CASING_SMOOTHING = 1.0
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


class Reader:
    def __init__(self, arrays: LexiconArrays, templates: TemplateSet, n_parts: int) -> None:
        self._arrays, self._templates, self._n_parts = in_c_order(arrays), templates, n_parts
        self._most = min(len(arrays.scale), MOST_READINGS)
        self._scratch = PerThread[tuple[_ReaderScratch, tuple[np.ndarray, ...]]]()

    def __call__(self, text: EncodedText, is_brief: bool = False) -> Readings:
        """With `is_brief`, the result lasts only until this thread's next such call."""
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
    counts, guesses, spelling = arrays.counts, arrays.guesses, text.spelling
    (values, keys, scores, guess, weight), thresholds = scratch, arrays.thresholds
    size, n_types, classes = 0, len(text.word), arrays.evidence.word_class
    for type_id in range(n_types):
        _prefetch(
            counts, guesses, text.word[(type_id + 4) % n_types], text.word[(type_id + 8) % n_types]
        )
        word, form = text.word[type_id], text.form[type_id]
        casing, fixed = text.casing[type_id], text.fixed[type_id]
        total, first, stop = counts.total[word], counts.first_row[word], counts.first_row[word + 1]
        traits, begin, end = out.traits[type_id], spelling.first[form], spelling.first[form + 1]
        traits[WORD], traits[SHAPE] = spelling.key[form], 1 + casing + 8 * spelling.shape[form]
        traits[ENDING] = hash_codes(spelling.codes, end - 2 if end - 2 > begin else begin, end)
        traits[SEEN_AS], traits[COUNT], traits[SHARE] = 1, math.ceil(total), TRAIT_MASK
        traits[CLASS] = classes[word] if word < len(classes) else -1

        opens = fixed == FIRST_WORD and total > 0 and thresholds.opening > 1
        fixed = FREE if fixed == FIRST_WORD else fixed
        is_name = thresholds.name > 0 and casing == TITLE and _lacks_capital(counts, first, stop)
        is_guessed = not total or is_name or not _has_label(arrays, text, word, fixed)
        is_familiar = total >= thresholds.rare and stop - first <= MOST_READINGS

        # Choose the labels: a familiar word's own, or those that weigh enough.
        chosen = size
        if is_familiar and fixed == FREE and not opens and not is_guessed:
            for row in range(first, stop):
                out.label[chosen], out.guess[chosen] = counts.label[row], UNLIKELY
                chosen += 1
        else:
            if is_guessed:
                rows = keys[
                    : word_features(arrays.evidence, spelling, form, word, casing, values, keys)
                ]
                find_rows(arrays.guesser, rows)
                predict(arrays.guesser, rows, scores, guess)
                share = thresholds.name if is_name else 0.0
                if casing == INITIAL and spelling.shape[form] & OWN_CASING == TITLE:
                    share = thresholds.opening_name
                for label in range(len(guess)):
                    guess[label] += share * (arrays.name_prior[label] - guess[label])
                    weight[label] = guess[label]
            else:
                guess[:], weight[:] = UNLIKELY, 0
                for at in range(guesses.first[word], guesses.first[word + 1]):
                    label = guesses.label[at]
                    guess[label] = guesses.probability[at]
                    weight[label] = guess[label] * _casing(arrays, label, -1, casing)
                    weight[label] *= arrays.opening[label] if opens else 1.0
            for row in range(first, stop):
                label, count = counts.label[row], _count(counts, row, CASINGS)
                weight[label] += count * _casing(arrays, label, row, casing)
            for at in range(3):
                trait = guesses.traits[word, at] if total else values[at] & TRAIT_MASK
                traits[LAST_PART + at] = trait
            if fixed == ALONE:
                fixed, traits[SHARE] = _usual_tag(arrays.tag_of, weight)
            if fixed != FREE:
                for label in range(len(weight)):
                    is_allowed = _allows(arrays.tag_of, text.allowed, fixed, label)
                    weight[label] = weight[label] + 1e-9 if is_allowed else 0.0
            floor = _cutoff(weight, thresholds.floor)
            for label in range(np.uint32(len(weight))):
                if weight[label] >= floor and chosen - size < MOST_READINGS:
                    out.label[chosen], out.guess[chosen] = label, guess[label]
                    chosen += 1

        for at in range(size, chosen):
            label = out.label[at]
            while first < stop and counts.label[first] < label:
                first += 1
            row = first if first < stop and counts.label[first] == label else -1
            count = _count(counts, row, CASINGS)
            out.seen[at] = math.ceil(count)
            out.word[at] = word if count else UNSEEN
            # A new guess has taken the casing into account already.
            out.casing[at] = _casing(arrays, label, row, casing) if count or not is_guessed else 1.0
            base = out.guess[at] * arrays.scale[label]
            out.log_base[at] = np.log(base * arrays.opening[label] if opens and not count else base)
            if 20 * count > total:
                traits[SEEN_AS] = mix(traits[SEEN_AS], label)
        out.first[type_id + 1] = size = chosen
    out.label[size], out.seen[size], out.word[size] = -1, 0, UNSEEN
    out.guess[size], out.log_base[size], out.casing[size] = 1.0, 0.0, 1.0
    out.first[n_types + 1] = size + 1


@inline
def _allows(tag_of: np.ndarray, allowed: np.ndarray, fixed: int, label: int) -> bool:
    """Whether a tag or a set of labels, as in `Batch.fixed`, has this label."""
    return tag_of[label] == fixed if fixed < FIRST_SET else allowed[fixed - FIRST_SET, label]


@inline
def _has_label(arrays: LexiconArrays, text: EncodedText, word: int, fixed: int) -> bool:
    """Whether `fixed` allows any of the labels that are stored for a known word."""
    guesses, found = arrays.guesses, fixed < 0
    for at in range(guesses.first[word], guesses.first[word if found else word + 1]):
        found |= _allows(arrays.tag_of, text.allowed, fixed, guesses.label[at])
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
    """Two words to come: a word's rows can be asked for only once its offsets have arrived."""
    prefetch(counts.first_row, later)
    prefetch(guesses.first, later)
    prefetch(counts.label, counts.first_row[soon])
    prefetch(counts.by_casing, CASINGS * counts.first_row[soon])
    prefetch(guesses.label, guesses.first[soon])
    prefetch(guesses.probability, guesses.first[soon])


@inline
def _usual_tag(tag_of: np.ndarray, weight: np.ndarray) -> tuple[int, int]:
    """The tag whose labels weigh most, and its share out of TRAIT_MASK."""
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
    """`ratio` of the greatest weight, raised until few enough reach it."""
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
def _casing(arrays: LexiconArrays, label: int, row: int, casing: int) -> float:
    if casing >= INITIAL:
        return 1.0
    matching = arrays.counts.by_casing[row, casing] if row >= 0 else 0.0
    matching += _CASING_SMOOTHING * arrays.casing_prior[label, casing]
    return matching / (_CASING_SMOOTHING + _count(arrays.counts, row, INITIAL))
