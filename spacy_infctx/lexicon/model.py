"""Which labels a word may have, and the base measure of each. Tagger and parser share it."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import FREE, Batch
from spacy_infctx.hpyp.automaton import UNSEEN
from spacy_infctx.hpyp.backoff import BackoffModel
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.kernels.hashing import pairs
from spacy_infctx.kernels.jit import AHEAD, inline, kernel, prefetch
from spacy_infctx.lexicon.guesser import (
    UNLIKELY,
    Guesser,
    Guesses,
    blind_guesser,
    fit_guesser,
    guess,
    guess_known,
    inner_words,
    look,
)
from spacy_infctx.lexicon.spelling import CASINGS, INITIAL, Spelling, casings
from spacy_infctx.lexicon.vocabulary import Counts, Vocabulary
from spacy_infctx.storage.fields import Fields

MOST_READINGS = 24  # of one word
_CASING_SMOOTHING = 1.0


class Openness(NamedTuple):
    """How readily a word takes a label that it was not seen with."""

    rare: int = 20  # a word seen this often takes none
    floor: float = 0.004  # a guess this far below the word's best reading is dropped
    rarity: float = 10.0  # the base measure spreads over this many times the known words


class EncodedText(NamedTuple):
    """A batch, spelled. A type is a form with a casing, and with its tag if that is fixed."""

    spelling: Spelling
    starts: np.ndarray
    types: np.ndarray  # per token
    form: np.ndarray  # per type
    word: np.ndarray
    casing: np.ndarray
    fixed: np.ndarray

    @classmethod
    def of(cls, batch: Batch, spelling: Spelling, vocabulary: Vocabulary) -> "EncodedText":
        kind = (batch.fixed + 1) * CASINGS + casings(spelling, batch.tokens, batch.starts)
        types, example, older = np.empty((3, len(kind)), np.int32)
        newest = np.full(len(spelling.key), -1, np.int32)
        example = example[: _group(batch.tokens, kind, newest, older, example, types)]
        form = batch.tokens[example]
        word = vocabulary.find(spelling)[form]
        casing = kind[example] % CASINGS
        return cls(spelling, batch.starts, types, form, word, casing, batch.fixed[example])


class Readings(NamedTuple):
    """The candidate labels of each type of a text, in ascending order."""

    first: np.ndarray  # per type, and one more
    parts: np.ndarray  # per type: the guesser's view of the words inside it
    label: np.ndarray  # per reading
    seen: np.ndarray  # how often training had the word with this label
    word: np.ndarray  # the word, or UNSEEN if that was never
    log_base: np.ndarray  # log P(word | label) under the base measure
    casing: np.ndarray  # log P(casing | word, label)


class _Known(NamedTuple):
    """The part of a lexicon that reading a text needs."""

    counts: Counts
    guesses: Guesses
    casing_prior: np.ndarray
    tag_of: np.ndarray
    openness: Openness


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

    def to_fields(self) -> Fields:
        cascades = {name: getattr(self.guesser, name).to_fields() for name in Guesser._fields[:3]}
        return {
            "words": self.vocabulary.spelling._asdict(),
            "word_class": self.vocabulary.word_class,
            "counts": self.counts._asdict(),
            "guesser": cascades | {"prior": self.guesser.prior},
            "guesses": self.guesses._asdict(),
            "casing_prior": self.casing_prior,
            "openness": self.openness._asdict(),
        }

    @classmethod
    def from_fields(cls, fields: Fields, tag_of: np.ndarray) -> "Lexicon":
        vocabulary = Vocabulary.of(Spelling(**fields["words"]))
        *cascades, prior = fields["guesser"].values()
        return cls(
            vocabulary._replace(word_class=fields["word_class"]),
            Counts.of_rows(**fields["counts"]),
            Guesser(*map(BackoffModel.from_fields, cascades), prior),
            Guesses(**fields["guesses"]),
            fields["casing_prior"],
            tag_of,
            Openness(**fields["openness"]),
        )

    def base_measure(self, labels: np.ndarray, words: np.ndarray) -> np.ndarray:
        """P(word | label) under the base measure: the guess, inverted by Bayes' rule."""
        first, _, label, probability = self.guesses
        keys = pairs(np.repeat(np.arange(len(first) - 1), np.diff(first)), label)
        wanted = pairs(words, labels)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        guessed = np.where(keys[at] == wanted, probability[at], UNLIKELY)
        return guessed / self.guesser.prior[labels] * self._word_prior()

    def read(self, text: EncodedText) -> Readings:
        n_types, n_labels = len(text.form), len(self.tag_of)
        unknown = np.flatnonzero(self.counts.total[text.word] == 0)
        types = text.form[unknown], text.word[unknown], text.casing[unknown]
        views = look(self.vocabulary, self.counts, text.spelling, *types)
        parts = self.guesses.parts.take(text.word, axis=0, mode="clip")
        parts[unknown] = inner_words(views)

        room, first = n_types * min(n_labels, MOST_READINGS), np.zeros(n_types + 1, np.int32)
        readings = Readings(first, parts, *np.empty((3, room), np.int32), *np.empty((2, room)))
        rows, row_of = np.empty((2, n_labels), np.float32), np.full(n_labels, -1, np.int32)
        known = _Known(self.counts, self.guesses, self.casing_prior, self.tag_of, self.openness)
        scale = self._word_prior() / self.guesser.prior
        _read(known, text, guess(self.guesser, views), scale, rows, row_of, readings)
        label, seen, _, base, casing = [column[: first[-1]] for column in readings[2:]]
        word = np.where(seen > 0, np.repeat(text.word, first[1:] - first[:-1]), UNSEEN)
        return Readings(first, parts, label, seen, word, np.log(base), np.log(casing))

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
    lexicon: _Known,
    text: EncodedText,
    unknown_guesses: np.ndarray,
    scale: np.ndarray,
    rows: np.ndarray,
    row_of: np.ndarray,
    out: Readings,
) -> None:
    """`row_of` holds, for the word at hand, each label's row of the counts, or -1."""
    counts, guesses, weight = lexicon.counts, lexicon.guesses, rows[0]
    size = n_unknown = 0
    last = len(text.word) - 1
    for kind in range(len(text.word)):
        _expect(
            lexicon, text.word[min(kind + AHEAD // 2, last)], text.word[min(kind + AHEAD, last)]
        )
        word, casing, fixed = text.word[kind], text.casing[kind], text.fixed[kind]
        total, first, stop = counts.total[word], counts.first_row[word], counts.first_row[word + 1]
        if total >= lexicon.openness.rare and fixed == FREE and stop - first <= MOST_READINGS:
            for row in range(first, stop):
                _add_reading(
                    lexicon,
                    counts.label[row],
                    row,
                    casing,
                    UNLIKELY * scale[counts.label[row]],
                    out,
                    size,
                )
                size += 1
            out.first[kind + 1] = size
            continue

        if total:
            guessed = rows[1]
            guessed[:] = UNLIKELY
            weight[:] = 0.0
            for at in range(guesses.first[word], guesses.first[word + 1]):
                label = guesses.label[at]
                guessed[label] = guesses.probability[at]
                weight[label] = guessed[label] * _casing(lexicon, label, -1, casing)
            for row in range(first, stop):
                label = counts.label[row]
                row_of[label] = row
                weight[label] += _count(counts, row) * _casing(lexicon, label, row, casing)
        else:
            # This guess has taken the casing into account already.
            guessed, casing = unknown_guesses[n_unknown], INITIAL
            n_unknown += 1
            for label in range(len(weight)):
                weight[label] = guessed[label]
        if fixed != FREE:
            for label in range(len(weight)):
                weight[label] = weight[label] + 1e-9 if lexicon.tag_of[label] == fixed else 0.0
        floor = _cutoff(weight, lexicon.openness.floor)
        for label in range(len(weight)):
            if weight[label] >= floor and size - out.first[kind] < MOST_READINGS:
                base = guessed[label] * scale[label]
                _add_reading(lexicon, label, row_of[label], casing, base, out, size)
                size += 1
        for row in range(first, stop):
            row_of[counts.label[row]] = -1
        out.first[kind + 1] = size


@inline
def _expect(lexicon: _Known, soon: int, later: int) -> None:
    counts, guesses = lexicon.counts, lexicon.guesses
    prefetch(counts.first_row, later)
    prefetch(guesses.first, later)
    prefetch(counts.label, counts.first_row[soon])
    prefetch(counts.by_casing, CASINGS * counts.first_row[soon])
    prefetch(guesses.label, guesses.first[soon])
    prefetch(guesses.probability, guesses.first[soon])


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
    lexicon: _Known, label: int, row: int, casing: int, base: float, out: Readings, at: int
) -> None:
    out.label[at], out.seen[at] = label, _count(lexicon.counts, row) if row >= 0 else 0
    out.log_base[at], out.casing[at] = base, _casing(lexicon, label, row, casing)


@inline
def _count(counts: Counts, row: int, casings: int = CASINGS) -> int:
    total = 0
    for casing in range(casings):
        total += counts.by_casing[row, casing]
    return total


@inline
def _casing(lexicon: _Known, label: int, row: int, casing: int) -> float:
    if casing >= INITIAL:
        return 1.0
    matching = _CASING_SMOOTHING * lexicon.casing_prior[label, casing]
    total = _CASING_SMOOTHING
    if row >= 0:
        matching += lexicon.counts.by_casing[row, casing]
        total += _count(lexicon.counts, row, INITIAL)
    return matching / total
