from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import csr_array

from spacy_infctx.errors import InfctxError
from spacy_infctx.induce import counts
from spacy_infctx.induce.counts import count_text
from spacy_infctx.induce.kmeans import find_centres
from spacy_infctx.induce.vectors import given_vectors, positive_pmi

TEXT = [
    ["The", "cat", "saw", "Oslo", ".", "The", "end"],
    [],
    ["the", "\n", "cat", "", "pa\u030a", "Oslo"],
    [" "],
    ["På", "OSLO", "the"],
]


@pytest.mark.parametrize("chunk", [1, 9, 1000])
def test_counts_ignore_case_whitespace_and_composition(monkeypatch, chunk):
    monkeypatch.setattr(counts, "_TOKENS_PER_CHUNK", chunk)
    text = count_text(iter(TEXT))
    assert text.words == ["the", "oslo", "cat", "på", "saw", ".", "end"]
    assert list(text.frequencies) == [4, 3, 2, 2, 1, 1, 1]
    assert text.spellings[1:3] == ["Oslo", "cat"]
    stream = "| the cat saw oslo . the end | the cat på oslo | på oslo the |"
    names, pairs = [*text.words, "|"], text.pairs.todok()
    found = {(names[left], names[right]): count for (left, right), count in pairs.items()}
    assert found == Counter(pairwise(stream.split()))


def test_a_capital_that_starts_a_sentence_does_not_count():
    text = count_text(TEXT)
    capitalised = dict(zip(text.words, text.capitalised, strict=True))
    assert capitalised["the"] == capitalised["på"] == 0
    assert capitalised["oslo"] > 0.8


def test_positive_pmi_of_a_matrix_with_unsorted_columns():
    matrix = csr_array(([5.0, 1.0, 2.0, 1.0, 9.0], [2, 0, 1, 2, 0], [0, 3, 5]))
    dense = matrix.toarray()
    with np.errstate(divide="ignore"):
        pmi = np.log(dense * dense.sum() / np.outer(dense.sum(axis=1), dense.sum(axis=0)))
    assert positive_pmi(matrix, 0.5).toarray() == pytest.approx(np.maximum(pmi + 0.5, 0))


def test_centres_are_weighted_means():
    points, weights = np.array([[0.0], [1.0], [100.0], [104.0]]), np.array([1.0, 3.0, 1.0, 1.0])
    centres = find_centres(points, weights, 2, np.random.default_rng(0))
    assert sorted(centres[:, 0]) == pytest.approx([0.75, 102.0])


def test_given_vectors_are_found_in_either_case_and_keep_their_angles():
    table = {"the": [3, 0, 0], "Oslo": [1, 1, 0], "cat": [0, 0, 0], "saw": [0, 0, 2], ".": [1] * 3}
    ranks, vectors = given_vectors(count_text(TEXT), 3, table.get)
    assert ranks == [0, 1, 4]
    cosines = np.array([[1, 0.5**0.5, 0], [0.5**0.5, 1, 0], [0, 0, 1]])
    assert vectors @ vectors.T == pytest.approx(cosines)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "No word of the text has a vector"),
        ({"the": [1, 2], "cat": [1, 2, 3]}, "'cat' is not a row of 2 finite"),
        ({"the": [1, 2], "cat": [1, np.nan]}, "'cat' is not a row of 2 finite"),
    ],
)
def test_bad_vectors_are_refused(table, message):
    with pytest.raises(InfctxError, match=message):
        given_vectors(count_text(TEXT), 10, table.get)
