import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp

from spacy_infctx.induce.suffixes import fit_weights, index_suffixes, link_loss, no_weights

WORDS = ["walked", "talked", "red", "ed", "d", "sad", "cats", "dogs", "a", "på", "små"]
LINKS = np.array([1, 0, 3, 0, 4, 8, 8, 2, 5, 10, 10])
ALPHA, VARIANCE = 1.7, 2.0


def loss_over_all_pairs(weights, ids):
    scores = np.zeros((len(WORDS), len(WORDS)))
    for i, word in enumerate(WORDS):
        for j, other in enumerate(WORDS):
            for length in range(1, min(len(word), len(other), 3) + 1):
                scores[i, j] += weights[ids[i, length - 1]] * (word[-length:] == other[-length:])
    np.fill_diagonal(scores, np.log(ALPHA))
    chosen = scores[np.arange(len(WORDS)), LINKS] - logsumexp(scores, axis=1)
    return -chosen.sum() + weights @ weights / (2 * VARIANCE)


def test_loss_and_slope_match_a_sum_over_all_pairs():
    suffixes = index_suffixes(WORDS)
    weights = np.random.default_rng(0).normal(size=len(no_weights(suffixes)))
    loss, slope = link_loss(weights, suffixes, LINKS, ALPHA, VARIANCE)
    self_links = np.sum(np.arange(len(WORDS)) == LINKS)
    assert loss - self_links * np.log(ALPHA) == pytest.approx(
        loss_over_all_pairs(weights, suffixes.ids)
    )
    numeric = approx_fprime(weights, loss_over_all_pairs, 1e-7, suffixes.ids)
    assert slope == pytest.approx(numeric, abs=1e-5)


def test_fitting_favours_the_suffixes_that_links_share():
    suffixes = index_suffixes(WORDS)
    weights = fit_weights(no_weights(suffixes), suffixes, LINKS, ALPHA, VARIANCE)
    assert weights[suffixes.ids[WORDS.index("walked"), 2]] > 0
    assert weights[suffixes.ids[WORDS.index("cats"), 0]] < 0
    assert np.abs(link_loss(weights, suffixes, LINKS, ALPHA, VARIANCE)[1]).max() < 1e-3
