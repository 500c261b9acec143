"""Fitting the guesser: logistic regression over word types, by AdaGrad with features dropped."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import pairs, unpair
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.kernels.random import new_rng, uniform
from spacy_infctx.lexicon.guesser import Guesser, find_rows, predict
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.model import WordSources
from spacy_infctx.lexicon.readings import TRAIT_MASK
from spacy_infctx.lexicon.spelling import Spelling
from spacy_infctx.lexicon.word_features import WordEvidence, most_features, word_features

_EPOCHS = 3
_RATE = 0.1
_DROPOUT = 0.2  # so that no feature is relied on that an unseen word may lack
_VARIANCE = 0.5  # of the prior on each weight
_FEWEST_WORDS = 2  # that must share a feature
_NEGLIGIBLE = 0.02  # a smaller weight is not kept
_AVERAGED = 4  # times in each epoch but the first that the weights are added to their average


class Examples(NamedTuple):
    first: np.ndarray  # [example + 1]
    keys: np.ndarray  # int64 [feature of an example]
    word: np.ndarray  # [example]
    label: np.ndarray  # [example]


def describe(
    sources: WordSources, words: np.ndarray, casings: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For words of the vocabulary: `Examples.first` and `keys`, and `Guesses.traits`."""
    first, traits = np.zeros(len(words) + 1, np.int64), np.empty((len(words), 3), np.int32)
    keys = np.empty(len(words) * most_features(sources.templates), np.int64)
    types, values = np.c_[words, casings].astype(np.int32), sources.templates.new_values()
    _describe(sources.evidence(), sources.vocabulary.spelling, types, values, first, keys, traits)
    return first, keys[: first[-1]], traits


def guess_all(guesser: Guesser, first: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """float32 [word, label]. The keys are used up."""
    result = np.empty((len(first) - 1, len(guesser.parts)), np.float32)
    _guess_all(guesser, first, keys, np.empty(guesser.parts.max() + 1, np.float32), result)
    return result


def fit_guesser(examples: Examples, label_set: LabelSet, seed: int) -> Guesser:
    keys, feature = np.unique(examples.keys, return_inverse=True)
    example = np.repeat(np.arange(len(examples.label)), np.diff(examples.first))
    n_words = np.bincount(unpair(_distinct(pairs(feature, examples.word[example])))[0])
    shared = n_words >= _FEWEST_WORDS

    # A feature has a weight for each part of each label that it was seen with.
    met, label = unpair(_distinct(pairs(feature, examples.label[example])[shared[feature]]))
    parts = label_set.parts[label]
    owner, part = unpair(_distinct(pairs(met[:, None], parts)[parts >= 0]))
    bounds = np.searchsorted(owner, np.arange(len(keys) + 1)).astype(np.int32)
    saved = {"keys": keys[shared], "first": np.r_[bounds[:-1][shared], bounds[-1]], "part": part}
    guesser = Guesser.from_fields(saved | {"weight": np.zeros(len(part), "f4")}, label_set.parts)

    rows, squares = pairs(bounds[:-1], bounds[1:])[feature], np.full(len(part), 0.5, np.float32)
    scratch = _Scratch(
        np.empty(np.diff(examples.first).max(), np.int64),
        np.empty(len(label_set.part_names), np.float32),
        np.empty(len(label_set.parts), np.float32),
        new_rng(seed),
    )
    random, total = np.random.default_rng(seed), np.zeros_like(guesser.weight)
    for epoch in range(_EPOCHS):
        for order in np.array_split(random.permutation(len(examples.label)), _AVERAGED):
            _learn(guesser, squares, examples.first, rows, examples.label, order, scratch)
            guesser.weight[:] /= 1 + _RATE / np.sqrt(squares) / (_VARIANCE * _AVERAGED)
            total += guesser.weight * (epoch > 0)
    weight = total * ((1 - _DROPOUT) / (_AVERAGED * (_EPOCHS - 1)))
    kept = np.abs(weight) >= _NEGLIGIBLE
    owners, first = np.unique(owner[kept], return_index=True)
    # Half precision is what the model file keeps.
    weight = weight[kept].astype(np.float16).astype(np.float32)
    saved = {"keys": keys[owners], "first": np.r_[first, len(weight)], "part": part[kept]}
    return Guesser.from_fields(saved | {"weight": weight}, label_set.parts)


def _distinct(values: np.ndarray) -> np.ndarray:
    """Many times faster than np.unique, which hashes when it is asked for no more than this."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) != 0]


class _Scratch(NamedTuple):
    rows: np.ndarray  # those of one example that were not dropped
    scores: np.ndarray  # float32 [part]: first for `predict`, then the gradient
    guess: np.ndarray  # float32 [label]
    rng: np.ndarray


@kernel
def _describe(
    evidence: WordEvidence,
    spelling: Spelling,
    types: np.ndarray,  # int32 [example, 2]: a word and a casing
    values: np.ndarray,
    first: np.ndarray,
    keys: np.ndarray,
    traits: np.ndarray,
) -> None:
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
    for at in range(len(out)):
        find_rows(guesser, keys[first[at] : first[at + 1]])
        predict(guesser, keys[first[at] : first[at + 1]], scores, out[at])


@kernel
def _learn(
    guesser: Guesser,
    squares: np.ndarray,  # float32 [weight]: the sum of its squared gradients
    first: np.ndarray,
    rows: np.ndarray,  # as `Examples.keys`, after `find_rows`
    labels: np.ndarray,
    order: np.ndarray,
    scratch: _Scratch,
) -> None:
    guess, gradient = scratch.guess, scratch.scores
    for example in order:
        size = 0
        for row in rows[first[example] : first[example + 1]]:
            scratch.rows[size] = row
            size += uniform(scratch.rng) >= _DROPOUT
        predict(guesser, scratch.rows[:size], scratch.scores, guess)
        guess[labels[example]] -= 1
        if guess[labels[example]] > -0.01:
            continue
        gradient[:] = 0
        for label in range(len(guess)):
            if abs(guess[label]) > 1e-4:
                for part in guesser.parts[label]:
                    if part >= 0:
                        gradient[part] += guess[label]
        for row in scratch.rows[:size]:
            for at in range(np.uint32(row >> 32), np.uint32(row)):
                slope = gradient[np.uint32(guesser.part[at])]
                squares[at] += slope * slope
                guesser.weight[at] -= np.float32(_RATE) * slope / np.sqrt(squares[at])
