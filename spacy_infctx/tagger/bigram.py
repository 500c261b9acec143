"""The HMM's transitions, which are also the base measure of the HPYP's."""

import numpy as np
from scipy.sparse import csr_array

from spacy_infctx.lexicon.labels import LabelSet

_STEPS = 40
_RATE = 0.3
_DAMPING = 0.6  # a power for the counts, so that the commonest pairs do not decide everything
_TRUST_IN_PARTS = 50.0  # high, as the HPYP adds the counts themselves once more


def smoothed_bigram(before: np.ndarray, after: np.ndarray, label_set: LabelSet) -> np.ndarray:
    """P(rule | the rule before), by Witten-Bell smoothing towards what their parts predict."""
    size = len(label_set.pos) + 1
    counts = np.bincount(before * size + after, minlength=size * size).reshape(size, size)
    novelty = np.count_nonzero(counts, axis=1, keepdims=True) + 0.1
    if (label_set.parts[:, 1:] >= 0).any():
        smoothed = counts + _TRUST_IN_PARTS * novelty * _from_parts(counts, label_set.parts)
    else:
        variety = np.count_nonzero(counts, axis=0) + 0.1
        smoothed = counts + novelty * variety / variety.sum()
    return smoothed / smoothed.sum(axis=1, keepdims=True)


def _from_parts(counts: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """A log-linear model with a weight for each pair of parts, fitted by AdaGrad."""
    # Columns: a constant, the sentence's edge, and the parts that labels share. A label that
    # shares none stands for itself.
    shared = np.where(parts[:, 1:2] < 0, parts, np.c_[np.full(len(parts), -1), parts[:, 1:]])
    label, place = np.nonzero(shared >= 0)
    column = np.unique(shared[label, place], return_inverse=True)[1]
    rows = np.r_[np.arange(len(counts)), 0, label + 1]
    columns = np.r_[np.zeros(len(counts), int), 1, column + 2]
    has = csr_array((np.ones(len(rows), np.float32), (rows, columns)))  # [rule, column]

    counts = (counts**_DAMPING).astype(np.float32)
    leaving, arriving = counts.sum(axis=1, keepdims=True), counts.sum(axis=0) + 0.5
    bias = np.log(arriving)
    weights, squares = np.zeros((2, has.shape[1], has.shape[1]), np.float32)
    for _ in range(_STEPS):
        scores = has @ (has @ weights.T).T + bias
        found = np.exp(scores - scores.max(axis=1, keepdims=True))
        found /= found.sum(axis=1, keepdims=True)
        expected = leaving * found
        slope = has.T @ (has.T @ (counts - expected).T).T - weights  # with a standard normal prior
        squares += slope**2
        weights += _RATE * slope / np.sqrt(squares + 1)
        bias += 0.5 * np.log(arriving / (expected.sum(axis=0) + 0.5))
    return np.maximum(found, 1e-9)
