"""Which labels a word may have, and the base measure of each. Tagger and parser share it."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.franchise import Estimator
from spacy_infctx.hpyp.hashing import pairs
from spacy_infctx.jit import inline, int64, kernel
from spacy_infctx.models.batch import FREE, Batch
from spacy_infctx.models.words.guesser import (
    PARTS,
    UNLIKELY,
    Guesser,
    Guesses,
    blind_guesser,
    fit_guesser,
    guess,
    guess_known,
    new_views,
    view,
)
from spacy_infctx.models.words.spelling import CASINGS, INITIAL, Spelling, casings, spell
from spacy_infctx.models.words.vocabulary import Counts, Vocabulary

MOST_READINGS = 24  # of one word
_CASING_SMOOTHING = 1.0


class Openness(NamedTuple):
    """How readily a word takes a label that it was not seen with."""

    rare: int = 20  # a word seen this often takes none
    floor: float = 0.004  # a guess this far below the word's best reading is dropped
    rarity: float = 10.0  # the base measure spreads over this many times the known words


class Text(NamedTuple):
    """A batch, spelled. A type is a form with a casing, and with its tag if that is fixed."""

    spelling: Spelling
    starts: np.ndarray
    types: np.ndarray  # per token
    form: np.ndarray  # per type
    word: np.ndarray
    casing: np.ndarray
    fixed: np.ndarray

    @classmethod
    def of(cls, batch: Batch, vocabulary: Vocabulary) -> "Text":
        spelling = spell(batch.forms)
        kind = (batch.fixed + 1) * CASINGS + casings(spelling, batch.tokens, batch.starts)
        types, example, older = np.empty((3, len(kind)), np.int32)
        newest = np.full(len(batch.forms), -1, np.int32)
        example = example[: _group(batch.tokens, kind, newest, older, example, types)]
        form = batch.tokens[example]
        word = vocabulary.find(spelling)[form]
        casing = kind[example] % CASINGS
        return cls(spelling, batch.starts, types, form, word, casing, batch.fixed[example])


class Readings(NamedTuple):
    """The candidate labels of each type of a text, in ascending order."""

    first: np.ndarray  # per type, and one more
    parts: np.ndarray  # per type: the guesser's view of the words inside it, or -1s
    label: np.ndarray  # per reading
    seen: np.ndarray  # how often training had the word with this label
    base: np.ndarray  # log P(word | label) under the base measure
    casing: np.ndarray  # log P(casing | word, label)


class Lexicon(NamedTuple):
    vocabulary: Vocabulary
    counts: Counts
    guesser: Guesser
    guesses: Guesses
    casing_prior: np.ndarray  # P(casing | label) among word types, away from a sentence's start
    tag_of: np.ndarray  # per label
    openness: Openness

    @classmethod
    def fit(
        cls, vocabulary: Vocabulary, counts: Counts, tag_of: np.ndarray, estimator: Estimator | None
    ) -> "Lexicon":
        n_labels = len(tag_of)
        casing_prior = np.full((n_labels, INITIAL), 0.1)
        np.add.at(casing_prior, counts.label, counts.by_casing[:, :INITIAL] > 0)
        casing_prior /= casing_prior.sum(axis=1, keepdims=True)
        if estimator is None:
            guesser, openness = blind_guesser(n_labels), Openness(rare=1)
        else:
            guesser, openness = fit_guesser(vocabulary, counts, n_labels, estimator), Openness()
        guesses = guess_known(guesser, vocabulary, counts)
        return cls(vocabulary, counts, guesser, guesses, casing_prior, tag_of, openness)

    def base(self, labels: np.ndarray, words: np.ndarray) -> np.ndarray:
        """P(word | label) under the base measure: the guess, inverted by Bayes' rule."""
        first, _, label, probability = self.guesses
        keys = pairs(np.repeat(np.arange(len(first) - 1), np.diff(first)), label)
        wanted = pairs(words, labels)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        guessed = np.where(keys[at] == wanted, probability[at], UNLIKELY)
        return guessed / self.guesser.prior[labels] * self._word_prior()

    def read(self, text: Text) -> Readings:
        n_types, n_labels = len(text.form), len(self.tag_of)
        room = n_types * min(n_labels, MOST_READINGS)
        first, parts = np.zeros(n_types + 1, np.int32), np.empty((n_types, 2), np.int32)
        readings = Readings(first, parts, *np.empty((2, room), np.int32), *np.empty((2, room)))
        rows, row_of = np.empty((2, n_labels)), np.full(n_labels, -1, np.int32)
        _read(self, text, self._word_prior(), new_views(), rows, row_of, readings)
        label, seen, base, casing = [column[: first[-1]] for column in readings[2:]]
        return Readings(first, parts, label, seen, np.log(base), np.log(casing))

    def _word_prior(self) -> float:
        return 1 / (self.openness.rarity * len(self.counts.label))


@kernel
def _group(
    forms: np.ndarray,
    kinds: np.ndarray,
    newest: np.ndarray,
    older: np.ndarray,
    example: np.ndarray,
    types: np.ndarray,
) -> int:
    """Number the distinct (form, kind) pairs, and note one token of each."""
    size = 0
    for token in range(len(forms)):
        found = newest[forms[token]]
        while found >= 0 and kinds[example[found]] != kinds[token]:
            found = older[found]
        if found < 0:
            found, size = size, size + 1
            example[found], older[found] = token, newest[forms[token]]
            newest[forms[token]] = found
        types[token] = found
    return size


@kernel
def _read(
    lexicon: Lexicon,
    text: Text,
    word_prior: float,
    views: np.ndarray,
    rows: np.ndarray,
    row_of: np.ndarray,
    out: Readings,
) -> None:
    """`row_of` holds, for the word at hand, each label's row of the counts, or -1."""
    counts, guessed, weight = lexicon.counts, rows[0], rows[1]
    size = 0
    for kind in range(len(text.form)):
        word, casing, fixed = text.word[kind], text.casing[kind], text.fixed[kind]
        total, first, stop = counts.total[word], counts.first_row[word], counts.first_row[word + 1]
        out.parts[kind] = -1
        if total >= lexicon.openness.rare and fixed == FREE and stop - first <= MOST_READINGS:
            for row in range(first, stop):
                _add_reading(lexicon, counts.label[row], row, casing, word_prior, out, size)
                size += 1
            out.first[kind + 1] = size
            continue

        if total:
            # A known word's casing is scored apart, from its own counts.
            guesses, hidden = lexicon.guesses, casing
            guessed[:] = UNLIKELY
            weight[:] = 0.0
            for at in range(guesses.first[word], guesses.first[word + 1]):
                label = guesses.label[at]
                guessed[label] = weight[label] = guesses.probability[at]
                if casing < INITIAL:
                    weight[label] *= lexicon.casing_prior[label, casing]
            out.parts[kind, 0], out.parts[kind, 1] = guesses.parts[word, 0], guesses.parts[word, 1]
        else:
            form, hidden = int64(text.form[kind]), INITIAL
            view(lexicon.vocabulary, counts, text.spelling, form, int64(word), int64(casing), views)
            guess(lexicon.guesser, views, rows)
            out.parts[kind, 0], out.parts[kind, 1] = views[PARTS, 1], views[PARTS, 3]
            for label in range(len(weight)):
                weight[label] = guessed[label]
        for row in range(first, stop):
            label = counts.label[row]
            row_of[label] = row
            weight[label] += _count(counts, row) * _casing(lexicon, label, row, casing)
        if fixed != FREE:
            for label in range(len(weight)):
                weight[label] = weight[label] + 1e-9 if lexicon.tag_of[label] == fixed else 0.0
        floor = _cutoff(weight, lexicon.openness.floor)
        for label in range(len(weight)):
            if weight[label] >= floor and size - out.first[kind] < MOST_READINGS:
                base = guessed[label] / lexicon.guesser.prior[label] * word_prior
                _add_reading(lexicon, label, row_of[label], hidden, base, out, size)
                size += 1
        for row in range(first, stop):
            row_of[counts.label[row]] = -1
        out.first[kind + 1] = size


@inline
def _cutoff(weight: np.ndarray, ratio: float) -> float:
    """`ratio` of the greatest weight, raised until few enough reach it."""
    top = 0.0
    for label in range(len(weight)):
        top = max(top, weight[label])
    floor = top * ratio
    while floor < top:
        reach = 0
        for label in range(len(weight)):
            reach += weight[label] >= floor
        if reach <= MOST_READINGS:
            break
        floor = min(top, 1.5 * floor + 1e-9)
    return floor


@inline
def _add_reading(
    lexicon: Lexicon, label: int, row: int, casing: int, base: float, out: Readings, at: int
) -> None:
    out.label[at], out.seen[at] = label, _count(lexicon.counts, row) if row >= 0 else 0
    out.base[at], out.casing[at] = base, _casing(lexicon, label, row, casing)


@inline
def _count(counts: Counts, row: int, casings: int = CASINGS) -> int:
    total = 0
    for casing in range(casings):
        total += counts.by_casing[row, casing]
    return total


@inline
def _casing(lexicon: Lexicon, label: int, row: int, casing: int) -> float:
    if casing >= INITIAL:
        return 1.0
    matching = _CASING_SMOOTHING * lexicon.casing_prior[label, casing]
    total = _CASING_SMOOTHING
    if row >= 0:
        matching += lexicon.counts.by_casing[row, casing]
        total += _count(lexicon.counts, row, INITIAL)
    return matching / total
