"""Calibration, so that a choice given a probability of 0.9 is right nine times in ten.

A decoder is too sure of itself, and cannot know of a right answer that was pruned away. So a
logistic regression over a few measures of each choice says how often such a choice is right.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline

LARGEST_WEIGHT = 10.0


class Calibration(NamedTuple):
    weights: np.ndarray  # float64 [measure]

    def fit(
        self,
        measures: np.ndarray,  # [choice, measure]
        is_right: np.ndarray,  # bool [choice]
        importance: np.ndarray,  # [choice]: how many times it counts
        precision: np.ndarray | float,  # of a prior around these weights, for all or for each
    ) -> "Calibration":
        """The calibration that fits some held-out choices. With few, it stays near this one."""
        from scipy.sparse import csr_matrix  # slow to import, as is the next

        from spacy_infctx.linear.logistic import fit_corrections

        features = csr_matrix(measures, dtype=float)
        change = fit_corrections(features, features @ self.weights, is_right, importance, precision)
        return Calibration((self.weights + change).clip(-LARGEST_WEIGHT, LARGEST_WEIGHT))


@inline
def log_odds(probability: float, least: float) -> float:
    """The log odds of a probability that is held between `least` and 1 - `least`."""
    held = least if probability < least else 1 - least if probability > 1 - least else probability
    return math.log(held / (1 - held))


@inline
def chance(weights: np.ndarray, measures: np.ndarray) -> float:
    """The probability that a choice is right, from weights[measure] and its measures[measure]."""
    total = 0.0
    for at in range(len(weights)):
        total += weights[at] * measures[at]
    return 1 / (1 + math.exp(-total))
