"""Fitting the guesser: logistic regression over word types."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, pairs, sorted_set, unpair
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.guesser import Guesser, find_rows, predict
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.model import WordSources
from spacy_infctx.lexicon.readings import TRAIT_MASK
from spacy_infctx.lexicon.spelling import Spelling
from spacy_infctx.lexicon.word_features import WordEvidence, most_features, word_features
from spacy_infctx.linear.learner import (
    Learner,
    Schedule,
    add_loss,
    begin_example,
    fit_weights,
    half_precision,
    is_kept,
    read_dropout,
    step_weight,
)

# Dropout keeps it from relying on a feature that an unseen word may lack.
_SCHEDULE = Schedule(epochs=3, rate=0.1, damping=0.5, dropout=0.2, variance=0.5)
_FEWEST_WORDS = 2  # that must share a feature
_SMALLEST_WEIGHT = 0.02


class GuesserExamples(NamedTuple):
    """The guesser's training examples: each a word under one casing, with one of its labels."""

    first: np.ndarray  # [example + 1]
    keys: np.ndarray  # int64 [feature of an example]
    word: np.ndarray  # [example], as are the next two
    label: np.ndarray
    weight: np.ndarray


def describe(
    sources: WordSources, words: np.ndarray, casings: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The features of some words of the vocabulary, each under a casing.

    Returns `first` and `keys` as in `GuesserExamples`, and the words' `Guesses.traits`.
    """
    first, traits = np.zeros(len(words) + 1, np.int64), np.empty((len(words), 3), np.int32)
    keys = np.empty(len(words) * most_features(sources.templates), np.int64)
    types, values = np.c_[words, casings].astype(np.int32), sources.templates.new_values()
    _describe(sources.evidence(), sources.vocabulary.spelling, types, values, first, keys, traits)
    return first, keys[: first[-1]], traits


def guess_all(guesser: Guesser, first: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """float32 [word, label]: P(label | word), from what `describe` gave. Overwrites `keys`."""
    result = np.empty((len(first) - 1, len(guesser.parts)), np.float32)
    _guess_all(guesser, first, keys, np.empty(guesser.parts.max() + 1, np.float32), result)
    return result


def fit_guesser(examples: GuesserExamples, label_set: LabelSet, seed: int) -> Guesser:
    keys, feature = np.unique(examples.keys, return_inverse=True)
    example = np.repeat(np.arange(len(examples.label)), np.diff(examples.first))
    n_words = np.bincount(unpair(sorted_set(pairs(feature, examples.word[example])))[0])
    shared = n_words >= _FEWEST_WORDS

    # A feature has a weight for each part of each label that it was seen with.
    met, label = unpair(sorted_set(pairs(feature, examples.label[example])[shared[feature]]))
    parts = label_set.parts[label]
    owner, part = unpair(sorted_set(pairs(met[:, None], parts)[parts >= 0]))
    bounds = np.searchsorted(owner, np.arange(len(keys) + 1)).astype(np.int32)
    rows = pairs(bounds[:-1], bounds[1:])[feature]
    untrained = Guesser(
        HashTable.empty(0, np.int64), part, np.zeros(len(part), "f4"), label_set.parts
    )
    scratch = _GuesserScratch(
        np.empty(np.diff(examples.first).max(), np.int64),
        np.empty(len(label_set.part_names), np.float32),
        np.empty(len(label_set.parts), np.float32),
    )

    def learn(learner: Learner, some: np.ndarray) -> None:
        _learn(learner, untrained._replace(weight=learner.weights), examples, rows, some, scratch)

    weight = fit_weights(untrained.weight, _SCHEDULE, np.arange(len(examples.label)), learn, seed)
    kept = np.abs(weight) >= _SMALLEST_WEIGHT
    owners, first = np.unique(owner[kept], return_index=True)
    saved = {"keys": keys[owners], "first": np.r_[first, kept.sum()], "part": part[kept]}
    return Guesser.from_fields(saved | {"weight": half_precision(weight[kept])}, label_set.parts)


class _GuesserScratch(NamedTuple):
    rows: np.ndarray  # those of one example that were not dropped
    scores: np.ndarray  # float32 [part]: first for `predict`, then the errors
    guess: np.ndarray  # float32 [label]


@kernel
def _describe(
    evidence: WordEvidence,
    spelling: Spelling,
    types: np.ndarray,  # int32 [example, 2]: a word and a casing
    values: np.ndarray,  # the templates' scratch
    first: np.ndarray,  # [example + 1]: where its features start in `keys`
    keys: np.ndarray,
    traits: np.ndarray,  # [example, 3]
) -> None:
    """The kernel of `describe`: write each example's features and traits."""
    for at in range(len(types)):
        word, room = types[at, 0], keys[first[at] :]
        size = word_features(evidence, spelling, word, word, types[at, 1], values, room)
        first[at + 1] = first[at] + size
        for trait in range(traits.shape[1]):
            traits[at, trait] = values[trait] & TRAIT_MASK


@kernel
def _guess_all(
    guesser: Guesser, first: np.ndarray, keys: np.ndarray, scores: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[word, label] for `guess_all`. `scores` is scratch [part]."""
    for at in range(len(out)):
        find_rows(guesser, keys[first[at] : first[at + 1]])
        predict(guesser, keys[first[at] : first[at + 1]], scores, out[at])


@kernel
def _learn(
    learner: Learner,
    guesser: Guesser,  # with the learner's weights
    examples: GuesserExamples,
    rows: np.ndarray,  # as `GuesserExamples.keys`, after `find_rows`
    order: np.ndarray,
    scratch: _GuesserScratch,
) -> None:
    """Take a gradient step for each example in `order`."""
    guess, errors = scratch.guess, scratch.scores
    for example in order:
        begin_example(learner, examples.weight[example])
        size, dropout, gold = 0, read_dropout(learner.dropout), examples.label[example]
        for row in rows[examples.first[example] : examples.first[example + 1]]:
            scratch.rows[size] = row
            size += is_kept(dropout, row)
        predict(guesser, scratch.rows[:size], scratch.scores, guess)
        add_loss(learner, -np.log(guess[gold]))
        guess[gold] -= 1
        if guess[gold] >= -learner.negligible:
            continue
        errors[:] = 0
        for label in range(len(guess)):
            if abs(guess[label]) > 0.01 * learner.negligible:
                for part in guesser.parts[label]:
                    if part >= 0:
                        errors[part] -= guess[label]
        for row in scratch.rows[:size]:
            for at in range(np.uint32(row >> 32), np.uint32(row)):
                error = errors[np.uint32(guesser.part[at])]
                if abs(error) > 0.2 * learner.negligible:
                    step_weight(learner, at, error)
