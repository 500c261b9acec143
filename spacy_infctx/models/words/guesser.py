"""The rare-word model: P(label | what a word looks like), learned from word types.

Each view of a word is the context of a hierarchy of its own, and their predictions are multiplied.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.cascade import Cascade, child, distribution, fit_cascade
from spacy_infctx.hpyp.franchise import Estimator
from spacy_infctx.hpyp.hashing import EMPTY
from spacy_infctx.jit import inline, int64, kernel
from spacy_infctx.models.words.spelling import INITIAL, Spelling, shape_class
from spacy_infctx.models.words.vocabulary import Counts, Vocabulary, last_part, stem

# The views: shape and last letters; the labels of known words inside it; its induced class.
ENDING, PARTS, CLASS = range(3)
VIEW_LENGTH = 8
UNLIKELY = 1e-4  # stands in for a guess that was not worth keeping
_TYPICAL = 20  # words commoner than this say little about unseen ones


class Guesser(NamedTuple):
    ending: Cascade
    parts: Cascade
    classes: Cascade
    prior: np.ndarray  # per label: its share of word types


class Guesses(NamedTuple):
    """The guesser's answers for the known words, whatever their casing, worked out once."""

    first: np.ndarray  # per word, and one more
    parts: np.ndarray  # per word: its last part and its stem, as the guesser sees them
    label: np.ndarray  # ascending: those that it was seen with, and other likely ones
    probability: np.ndarray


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


def guess_known(guesser: Guesser, vocabulary: Vocabulary, counts: Counts) -> Guesses:
    n_words, n_labels = len(vocabulary.word_class), len(guesser.prior)
    room = len(counts.label) + n_words * min(n_labels, 32)
    first, parts = np.zeros(n_words + 1, np.int32), np.zeros((n_words, 2), np.int32)
    out = Guesses(first, parts, np.empty(room, np.int32), np.empty(room, np.float32))
    _guess_all(guesser, vocabulary, counts, new_views(), np.empty((2, n_labels)), out)
    # Half precision is plenty, and takes half the room in a file.
    probability = out.probability[: first[-1]].astype(np.float16).astype(np.float32)
    return Guesses(first, parts, out.label[: first[-1]].copy(), probability)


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
    if child(guesser.ending, 0, views[ENDING, 0]) == EMPTY:
        # Training never had this casing, so go by the letters alone.
        views[ENDING, 0] = views[PARTS, 0] = views[ENDING, 0] | INITIAL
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
        word = int64(words[at])
        view(vocabulary, counts, vocabulary.spelling, word, word, casings[at], views[at])


@kernel
def _guess_all(
    guesser: Guesser,
    vocabulary: Vocabulary,
    counts: Counts,
    views: np.ndarray,
    rows: np.ndarray,
    out: Guesses,
) -> None:
    size = 0
    for word in range(len(out.parts)):
        if counts.total[word]:
            view(vocabulary, counts, vocabulary.spelling, word, word, int64(INITIAL), views)
            guess(guesser, views, rows)
            out.parts[word, 0], out.parts[word, 1] = views[PARTS, 1], views[PARTS, 3]
            row, stop, unseen = counts.first_row[word], counts.first_row[word + 1], 0
            for label in range(len(guesser.prior)):
                is_seen = row < stop and counts.label[row] == label
                if is_seen or (rows[0, label] > 0.002 * counts.total[word] ** 0.5 and unseen < 32):
                    out.label[size], out.probability[size] = label, max(rows[0, label], UNLIKELY)
                    size, row, unseen = size + 1, row + is_seen, unseen + (not is_seen)
        out.first[word + 1] = size
