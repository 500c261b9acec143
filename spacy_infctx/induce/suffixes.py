"""The log-linear prior over which word a word follows.

A link's score is the sum of the weights of the suffixes that its two words share. Shared suffixes
nest, so the score depends only on the longest, and sums over all pairs need only group sizes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

LONGEST_SUFFIX = 3


class Suffixes(NamedTuple):
    ids: np.ndarray  # by word, for lengths 1, 2 and 3; a word too short has an id of its own
    sharers: np.ndarray  # by word: how many others share exactly 0, 1, 2 and 3 last letters
    by_last_letter: np.ndarray  # the words, sorted by their first id
    starts: np.ndarray  # where each last letter's words start in that order


def index_suffixes(words: Sequence[str]) -> Suffixes:
    numbers: dict[tuple[int, str], int] = {}
    ids = np.empty((len(words), LONGEST_SUFFIX), np.int64)
    for length in range(1, LONGEST_SUFFIX + 1):
        keys = ((length, word[-length:]) for word in words)
        ids[:, length - 1] = [numbers.setdefault(key, len(numbers)) for key in keys]
    at_least = np.bincount(ids.ravel())[ids] - 1
    at_least = np.column_stack([np.full(len(words), len(words) - 1), at_least])
    starts = np.append(0, np.cumsum(np.bincount(ids[:, 0])))
    return Suffixes(ids, -np.diff(at_least, append=0), np.argsort(ids[:, 0], kind="stable"), starts)


def no_weights(suffixes: Suffixes) -> np.ndarray:
    return np.zeros(suffixes.ids.max() + 1)


def link_scores(suffixes: Suffixes, weights: np.ndarray) -> np.ndarray:
    """By word: the score of a link to another word that shares 0, 1, 2 and 3 last letters."""
    return np.pad(np.cumsum(weights[suffixes.ids], axis=1), ((0, 0), (1, 0)))


def link_loss(
    weights: np.ndarray, suffixes: Suffixes, links: np.ndarray, alpha: float, variance: float
) -> tuple[float, np.ndarray]:
    """The weights' negative log-posterior given the links, up to a constant, and its slope."""
    ids = suffixes.ids
    shared = (ids == ids[links]) & (links != np.arange(len(links)))[:, None]
    scores = link_scores(suffixes, weights)
    peaks = scores.max(axis=1)
    masses = suffixes.sharers * np.exp(scores - peaks[:, None])
    totals = masses.sum(axis=1) + alpha * np.exp(-peaks)
    expected = np.cumsum(masses[:, :0:-1], axis=1)[:, ::-1] / totals[:, None]
    loss = (np.log(totals) + peaks).sum() - weights[ids[shared]].sum()
    slope = np.bincount(ids.ravel(), (expected - shared).ravel(), len(weights))
    return loss + weights @ weights / (2 * variance), slope + weights / variance


def fit_weights(
    weights: np.ndarray, suffixes: Suffixes, links: np.ndarray, alpha: float, variance: float
) -> np.ndarray:
    """Refit the weights to the links, under a Gaussian prior, starting from the present ones."""
    arguments = (suffixes, links, alpha, variance)
    options = {"maxiter": 25}
    return minimize(link_loss, weights, arguments, "L-BFGS-B", jac=True, options=options).x
