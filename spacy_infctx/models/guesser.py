"""The rare-word model: P(label | what a word looks like), learned from word types.

Each view of a word is the context of a hierarchy of its own, and their predictions are multiplied.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.cascade import Cascade, distribution, fit_cascade
from spacy_infctx.hpyp.franchise import Estimator
from spacy_infctx.hpyp.hashing import EMPTY
from spacy_infctx.jit import inline, kernel
from spacy_infctx.models.spelling import INITIAL, Spelling, shape_class
from spacy_infctx.models.vocabulary import Counts, Vocabulary, last_part, stem

# The views: shape and last letters; the labels of known words inside it; its induced class.
ENDING, PARTS, CLASS = range(3)
VIEW_LENGTH = 8
_TYPICAL = 20  # words commoner than this say little about unseen ones


class Guesser(NamedTuple):
    ending: Cascade
    parts: Cascade
    classes: Cascade
    prior: np.ndarray  # per label: its share of word types


def new_views() -> np.ndarray:
    return np.empty((3, VIEW_LENGTH), np.int32)


def fit_guesser(
    vocabulary: Vocabulary, counts: Counts, n_labels: int, estimator: Estimator
) -> Guesser:
    # Each type teaches twice: under each casing it was seen in, and with its casing hidden.
    seen = counts.by_casing[:, : INITIAL + 1] > 0
    seen[:, INITIAL] = True
    words = counts.words()
    typical = counts.total[words] <= _TYPICAL
    row, casing = np.nonzero(seen & (typical | ~typical.any())[:, None])
    labels = counts.label[row]
    views = np.empty((len(row), *new_views().shape), np.int32)
    _view_all(vocabulary, counts, words[row], casing, views)

    def fit(view: int) -> Cascade:
        used = views[:, view, 0] != EMPTY
        return fit_cascade(views[used, view], labels[used], 1 / n_labels, estimator)

    types = np.bincount(labels[casing == INITIAL], minlength=n_labels) + 0.5
    return Guesser(fit(ENDING), fit(PARTS), fit(CLASS), types / types.sum())


def blind_guesser(n_labels: int) -> Guesser:
    """One that finds every label equally likely."""
    nothing = np.empty((0, VIEW_LENGTH), np.int32)
    cascade = fit_cascade(nothing, nothing[:, 0], 1 / n_labels, Estimator(sweeps=0))
    return Guesser(cascade, cascade, cascade, np.full(n_labels, 1 / n_labels))


def guess_known(
    guesser: Guesser, vocabulary: Vocabulary, counts: Counts, words: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """P(label | word's look), whatever its casing, for pairs of a known word and a label."""
    order, result = np.argsort(words), np.empty(len(words))
    views = np.empty((len(words), *new_views().shape), np.int32)
    _view_all(vocabulary, counts, words, np.full(len(words), INITIAL), views)
    _guess_pairs(guesser, views, words, labels, order, np.empty((2, len(guesser.prior))), result)
    return result


@kernel
def view(
    vocabulary: Vocabulary,
    counts: Counts,
    spelling: Spelling,
    form: int,
    word: int,
    casing: int,
    views: np.ndarray,
) -> None:
    first, stop = spelling.first[form], spelling.first[form + 1]
    views[:] = EMPTY
    views[ENDING, 0] = views[PARTS, 0] = shape = shape_class(spelling.shape[form], casing)
    for back in range(1, min(VIEW_LENGTH - 1, stop - first + 1) + 1):
        views[ENDING, back] = spelling.codes[stop - back] if stop - back >= first else 0

    tail, length = last_part(vocabulary.ids, counts, spelling, form)
    root, ending = stem(vocabulary.ids, counts, spelling, form)
    views[PARTS, 1] = 0 if tail == EMPTY else 4 * counts.commonest[tail] + min(length - 2, 3)
    views[PARTS, 2] = views[ENDING, 1]
    views[PARTS, 3] = 0 if root == EMPTY else 4 * counts.commonest[root] + ending
    views[PARTS, 4] = views[ENDING, 2]
    views[PARTS, 5] = views[ENDING, 3]

    if word < len(vocabulary.word_class) and vocabulary.word_class[word] != EMPTY:
        views[CLASS, 0], views[CLASS, 1] = vocabulary.word_class[word], shape
        views[CLASS, 2] = views[ENDING, 1]


@kernel
def guess(guesser: Guesser, views: np.ndarray, rows: np.ndarray) -> None:
    """Leave the distribution over labels in `rows[0]`. `rows[1]` is scratch."""
    result, other = rows[0], rows[1]
    distribution(guesser.ending, views[ENDING], result)
    distribution(guesser.parts, views[PARTS], other)
    _blend(result, other)
    if views[CLASS, 0] != EMPTY:
        distribution(guesser.classes, views[CLASS], other)
        _blend(result, other)


@inline
def _blend(result: np.ndarray, other: np.ndarray) -> None:
    """The normalised geometric mean."""
    for label in range(len(result)):
        result[label] = np.sqrt(result[label] * other[label])
    total = 0.0
    for label in range(len(result)):
        total += result[label]
    for label in range(len(result)):
        result[label] *= 1 / total


@kernel
def _view_all(
    vocabulary: Vocabulary,
    counts: Counts,
    words: np.ndarray,
    casings: np.ndarray,
    views: np.ndarray,
) -> None:
    for at in range(len(words)):
        word = np.int64(words[at])
        view(vocabulary, counts, vocabulary.spelling, word, word, casings[at], views[at])


@kernel
def _guess_pairs(
    guesser: Guesser,
    views: np.ndarray,
    words: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    rows: np.ndarray,
    result: np.ndarray,
) -> None:
    last = EMPTY
    for at in order:
        if words[at] != last:
            last = words[at]
            guess(guesser, views[at], rows)
        result[at] = rows[0, labels[at]]
