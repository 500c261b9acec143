"""The rare-word model: P(label | what a word looks like), learned from word types.

Each view of a word is the context of a hierarchy of its own, and their predictions are multiplied.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.backoff import BackoffModel, descend, distributions
from spacy_infctx.hpyp.estimation.backoff import fit_backoff
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.kernels.hashing import EMPTY
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.spelling import INITIAL, Spelling, shape_class
from spacy_infctx.lexicon.vocabulary import Counts, Vocabulary, last_part, prefetch_parts, stem

# The views: shape and last letters; the labels of known words inside it; its induced class.
ENDING, PARTS, CLASS = range(3)
VIEW_LENGTH = 8
UNLIKELY = 1e-4  # stands in for a guess that was not worth keeping
_PIECE = 4096  # words guessed at a time
_TYPICAL = 20  # words commoner than this say little about unseen ones


class Guesser(NamedTuple):
    ending: BackoffModel
    parts: BackoffModel
    classes: BackoffModel
    prior: np.ndarray  # per label: its share of word types


class Guesses(NamedTuple):
    """The guesser's answers for the known words, whatever their casing, worked out once."""

    first: np.ndarray  # per word, and one more
    parts: np.ndarray  # per word: its last part and its stem, as the guesser sees them
    label: np.ndarray  # ascending: those that it was seen with, and other likely ones
    probability: np.ndarray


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
    views = look(vocabulary, counts, vocabulary.spelling, words[row], words[row], casing)

    def fit(view: int) -> BackoffModel:
        used = views[:, view, 0] != EMPTY
        return fit_backoff(views[used, view], labels[used], 1 / n_labels, estimator)

    types = np.bincount(labels[casing == INITIAL], minlength=n_labels) + 0.5
    return Guesser(fit(ENDING), fit(PARTS), fit(CLASS), types / types.sum())


def blind_guesser(n_labels: int) -> Guesser:
    """One that finds every label equally likely."""
    nothing = np.empty((0, VIEW_LENGTH), np.int32)
    model = fit_backoff(nothing, nothing[:, 0], 1 / n_labels, Estimator(sweeps=0))
    return Guesser(model, model, model, np.full(n_labels, 1 / n_labels))


def look(
    vocabulary: Vocabulary,
    counts: Counts,
    spelling: Spelling,
    forms: np.ndarray,
    words: np.ndarray,
    casings: np.ndarray,
) -> np.ndarray:
    """The views of some forms, each with its id in the vocabulary and its casing."""
    views = np.full((len(forms), 3, VIEW_LENGTH), EMPTY, np.int32)
    forms, words = forms.astype(np.int32), words.astype(np.int32)
    _look(vocabulary, counts, spelling, forms, words, casings.astype(np.int32), views)
    return views


def inner_words(views: np.ndarray) -> np.ndarray:
    """Each form's last part and stem, as the guesser sees them."""
    return views[:, PARTS, 1:4:2]


def guess(guesser: Guesser, views: np.ndarray) -> np.ndarray:
    """P(label | views): the normalised geometric mean of what each view predicts."""
    # Where training never had such a word with this casing, go by the letters alone.
    is_strange = descend(guesser.ending, views[:, ENDING, :1])[:, 1] == EMPTY
    views[is_strange, :CLASS, 0] |= INITIAL

    def predict(model: BackoffModel, contexts: np.ndarray) -> np.ndarray:
        return distributions(model, descend(model, contexts), len(guesser.prior))

    result = predict(guesser.ending, views[:, ENDING])
    _blend(result, predict(guesser.parts, views[:, PARTS, :6]))
    if len(classified := np.flatnonzero(views[:, CLASS, 0] != EMPTY)):
        some = result[classified]
        _blend(some, predict(guesser.classes, views[classified, CLASS, :3]))
        result[classified] = some
    return result


def guess_known(guesser: Guesser, vocabulary: Vocabulary, counts: Counts) -> Guesses:
    n_words, owners = len(vocabulary.word_class), counts.words()
    everything = np.arange(n_words)
    views = look(
        vocabulary, counts, vocabulary.spelling, everything, everything, np.full(n_words, INITIAL)
    )
    pieces = []
    for first in range(0, n_words, _PIECE):
        guessed = guess(guesser, views[first : first + _PIECE])
        total = counts.total[first : first + len(guessed), None]
        keep = (guessed > 0.002 * np.sqrt(total)) & (total > 0)
        rows = slice(*counts.first_row[[first, first + len(guessed)]])
        keep[owners[rows] - first, counts.label[rows]] = True
        pieces.append((keep.sum(axis=1), np.nonzero(keep)[1], guessed[keep]))
    sizes, label, probability = map(np.concatenate, zip(*pieces, strict=True))
    # Half precision is plenty, and takes half the room in a file.
    probability = np.maximum(probability, UNLIKELY).astype(np.float16).astype(np.float32)
    offsets = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    return Guesses(offsets, inner_words(views).copy(), label.astype(np.int32), probability)


@kernel
def _look(
    vocabulary: Vocabulary,
    counts: Counts,
    spelling: Spelling,
    forms: np.ndarray,
    words: np.ndarray,
    casings: np.ndarray,
    out: np.ndarray,
) -> None:
    for at in range(len(forms)):
        prefetch_parts(vocabulary.ids, spelling, forms[min(at + 2, len(forms) - 1)])
        form, word, views = forms[at], words[at], out[at]
        first, stop = spelling.first[form], spelling.first[form + 1]
        views[ENDING, 0] = views[PARTS, 0] = shape = shape_class(spelling.shape[form], casings[at])
        for back in range(1, min(VIEW_LENGTH - 1, stop - first + 1) + 1):
            views[ENDING, back] = spelling.codes[stop - back] if stop - back >= first else 0

        tail, length = last_part(vocabulary.ids, counts, spelling, form)
        root, ending = stem(vocabulary.ids, counts, spelling, form)
        views[PARTS, 1] = 0 if tail == EMPTY else 4 * tail + min(length - 2, 3)
        views[PARTS, 2] = views[ENDING, 1]
        views[PARTS, 3] = 0 if root == EMPTY else 4 * root + ending
        views[PARTS, 4] = views[ENDING, 2]
        views[PARTS, 5] = views[ENDING, 3]

        if word < len(vocabulary.word_class) and vocabulary.word_class[word] != EMPTY:
            views[CLASS, 0], views[CLASS, 1] = vocabulary.word_class[word], shape
            views[CLASS, 2] = views[ENDING, 1]


@kernel
def _blend(result: np.ndarray, other: np.ndarray) -> None:
    for at in range(len(result)):
        row, total = result[at], np.float32(0)
        for label in range(len(row)):
            row[label] = np.sqrt(max(row[label] * other[at, label], np.float32(1e-30)))
        for label in range(len(row)):
            total += row[label]
        for label in range(len(row)):
            row[label] /= total
