"""Word vectors of a few dimensions, from the text itself or from a pretrained table."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array, csr_array, diags_array, hstack

from spacy_infctx.errors import InfctxError
from spacy_infctx.induce.counts import TextCounts
from spacy_infctx.induce.kmeans import find_centres, nearest

_WIDTH = 30
# Neighbours are told apart by word if they are among the commonest. The first pass lumps the rest
# together, and each later pass groups them by the vectors of the pass before.
_FIRST_NEIGHBOURS = 500
_LATER_NEIGHBOURS = 100
_NEIGHBOUR_GROUPS = 100
_LATER_PASSES = 3
# Added to the PMI before it is cut at zero, so that a neighbour met at chance rate still counts.
_PMI_SHIFT = 0.5
_CAPITAL_WEIGHT = 0.7
_DIGIT_WEIGHT = 0.5


def text_vectors(text: TextCounts, n_types: int, random: np.random.Generator) -> np.ndarray:
    """Unit vectors for the commonest words.

    They are a truncated SVD of the neighbours' PPMI, with a column each for capitals and digits.
    """
    ranks = np.arange(len(text.words))
    frequencies = text.frequencies[:n_types]
    vectors = _embed(text, np.minimum(ranks, _FIRST_NEIGHBOURS), n_types)
    for _ in range(_LATER_PASSES):
        centres = find_centres(vectors[:n_types], frequencies, _NEIGHBOUR_GROUPS, random)
        groups = _LATER_NEIGHBOURS + nearest(vectors, centres)
        vectors = _embed(text, np.where(ranks < _LATER_NEIGHBOURS, ranks, groups), n_types)
    return vectors[:n_types]


def given_vectors(
    text: TextCounts, n_types: int, lookup: Callable[[str], np.ndarray | None]
) -> tuple[list[int], np.ndarray]:
    """The ranks of the commonest words that have vectors, and those vectors, shortened."""
    found: dict[int, np.ndarray] = {}
    for rank, word in enumerate(text.words):
        for form in dict.fromkeys([text.spellings[rank], word]):
            vector = lookup(form)
            # spaCy gives zeros for a word that it has no vector for.
            if vector is not None and np.any(vector):
                found[rank] = np.asarray(vector, float)
                break
        if len(found) == n_types:
            break
    if not found:
        raise InfctxError(
            "No word of the text has a vector. Give a pipeline with word vectors for this "
            "language, or give none and they will be made from the text."
        )
    width = next(iter(found.values())).size
    for rank, vector in found.items():
        if vector.shape != (width,) or not np.isfinite(vector).all():
            raise InfctxError(
                f"The vector of {text.words[rank]!r} is not a row of {width} finite numbers."
            )
    vectors = _unit_rows(np.array(list(found.values())))
    weighted = vectors * text.frequencies[list(found), None]
    return list(found), _unit_rows(vectors @ _main_axes(weighted.T @ vectors))


def positive_pmi(counts: csr_array, shift: float) -> csr_array:
    # Without the copy, summing the counts would reorder the cells in place.
    cells = counts.tocoo(copy=True)
    expected = counts.sum(axis=1)[cells.row] * counts.sum(axis=0)[cells.col] / counts.sum()
    values = np.maximum(np.log(cells.data / expected) + shift, 0.0)
    return coo_array((values, (cells.row, cells.col)), counts.shape).tocsr()


def _embed(text: TextCounts, groups: np.ndarray, n_types: int) -> np.ndarray:
    """Vectors for all words, given each word's group as a neighbour."""
    groups = np.append(groups, groups.max() + 1)
    grouping = coo_array((np.ones(len(groups)), (np.arange(len(groups)), groups))).tocsr()
    sides = [(pairs @ grouping).tocsr()[:-1] for pairs in (text.pairs, text.pairs.T)]
    rows = hstack([positive_pmi(side, _PMI_SHIFT) for side in sides], format="csr")
    rows = diags_array(1 / np.sqrt(np.maximum((rows * rows).sum(axis=1), 1e-12))) @ rows
    # Unweighted, the axes would follow the noise in the rare words, which are most of the rows.
    weighted = diags_array(text.frequencies[:n_types]) @ rows[:n_types]
    vectors = _unit_rows(rows @ _main_axes((weighted.T @ rows[:n_types]).toarray()))
    digits = [_DIGIT_WEIGHT * word[0].isdigit() for word in text.words]
    return _unit_rows(np.column_stack([vectors, _CAPITAL_WEIGHT * text.capitalised, digits]))


def _main_axes(gram: np.ndarray) -> np.ndarray:
    """The first right singular vectors of a matrix A, from A'A."""
    size = len(gram)
    return eigh(gram, subset_by_index=(max(size - _WIDTH, 0), size - 1))[1]


def _unit_rows(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
