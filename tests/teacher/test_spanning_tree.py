from itertools import product

import numpy as np
import pytest

from spacy_infctx.teacher.spanning_tree import best_tree


def is_tree(heads):
    def reaches_root(word):
        for _ in heads:
            word = word and heads[word - 1]
        return word == 0

    return list(heads).count(0) == 1 and all(map(reaches_root, range(1, len(heads) + 1)))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_no_tree_scores_higher(size):
    trees = np.array(list(filter(is_tree, product(range(size + 1), repeat=size))))
    assert len(trees) == size ** (size - 1)  # Cayley's formula
    rng, words = np.random.default_rng(size), np.arange(size)
    for trial in range(300):
        scores = rng.normal(size=(size, size + 1))
        scores[:, 0] += trial % 3 * 2  # so that several words would be the root
        if trial % 2:
            scores = scores.round()  # ties
        heads = best_tree(scores)
        assert is_tree(heads)
        assert scores[words, heads].sum() == pytest.approx(scores[words, trees].sum(axis=1).max())


def test_a_long_sentence_full_of_cycles_is_one_tree():
    scores = np.random.default_rng(0).normal(size=(200, 201)).astype(np.float32)
    scores[:, 1:] += 3 * (scores[:, 1:] + scores[:, 1:].T)
    assert is_tree(best_tree(scores).tolist())
