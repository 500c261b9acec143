"""The HMM's transitions, which are also the base measure of the HPYP's."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_softmax

from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.linear.learner import Learner, Schedule, fit_weights, step_all

_SCHEDULE = Schedule(epochs=15, rate=0.3, damping=1.0, variance=1.0)
_FLATTENING = 0.6  # a power for the counts, so that the commonest pairs do not decide everything
_TRUST_IN_PARTS = 50.0  # high, as the HPYP adds the counts themselves once more


def smoothed_bigram(
    before: np.ndarray, after: np.ndarray, weights: np.ndarray, label_set: LabelSet
) -> np.ndarray:
    """float64 [rule before, rule]: its probability, from weighted pairs of rules.

    The counts are smoothed as by Witten and Bell, towards what the labels' parts predict.
    """
    size = len(label_set.pos) + 1
    counts = np.bincount(before * size + after, weights, size * size).reshape(size, size)
    novelty = counts.clip(max=1).sum(axis=1, keepdims=True) + 0.1
    if (label_set.parts[:, 1:] >= 0).any():
        smoothed = counts + _TRUST_IN_PARTS * novelty * _from_parts(counts, label_set.parts)
    else:
        variety = counts.clip(max=1).sum(axis=0) + 0.1
        smoothed = counts + novelty * variety / variety.sum()
    return smoothed / smoothed.sum(axis=1, keepdims=True)


def _from_parts(counts: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """P(rule | rule before) by a log-linear model, with a weight for each pair of parts."""
    # Columns: a constant, the sentence's edge, and the parts that labels share. A label that
    # shares none stands for itself.
    shared = np.where(parts[:, 1:2] < 0, parts, np.c_[np.full(len(parts), -1), parts[:, 1:]])
    label, place = np.nonzero(shared >= 0)
    column = np.unique(shared[label, place], return_inverse=True)[1]
    rows = np.r_[np.arange(len(counts)), 0, label + 1]
    columns = np.r_[np.zeros(len(counts), int), 1, column + 2]
    has = csr_array((np.ones(len(rows), np.float32), (rows, columns)))  # [rule, column]
    width = has.shape[1]
    counts = (counts**_FLATTENING).astype(np.float32)

    def log_probabilities(weights: np.ndarray, before: np.ndarray) -> np.ndarray:
        """`weights` are those of the pairs of columns, and then a bias for each rule."""
        scores = (has @ (has[before] @ weights[: width**2].reshape(width, -1)).T).T
        return log_softmax(scores + weights[width**2 :], axis=1)

    def learn(learner: Learner, before: np.ndarray) -> None:
        found, seen = log_probabilities(learner.weights, before), counts[before]
        errors = seen - seen.sum(axis=1, keepdims=True) * np.exp(found)
        learner.loss[0] -= np.sum(seen * found, dtype=float)
        step_all(learner, np.r_[(has[before].T @ (errors @ has)).ravel(), errors.sum(axis=0)])

    initial = np.r_[np.zeros(width**2, np.float32), np.log(counts.sum(axis=0) + np.float32(0.5))]
    weights = fit_weights(initial, _SCHEDULE, rules := np.arange(len(counts)), learn, 0)
    return np.maximum(np.exp(log_probabilities(weights, rules)), 1e-9)
