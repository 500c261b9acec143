"""Platt scaling, so that a tag given a probability of 0.9 is right nine times in ten.

The layer is a little too sure of itself, and cannot know of a right tag that was pruned away.
Most tokens are left with no rival at all. They get their own term, or would set the slope.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel_typed_once

_SUREST = 0.9995  # all that is surer is one case: no rival was left
_PENALTY = np.array([20.0, 20.0, 0.4])  # per field, towards changing nothing


class Calibration(NamedTuple):
    slope: float = 1.0
    offset: float = 0.0
    single_candidate_bias: float = 0.0  # added to the offset where no rival was left

    @classmethod
    def fit(
        cls, probabilities: np.ndarray, is_right: np.ndarray, weights: np.ndarray
    ) -> "Calibration":
        """Fit to held-out choices, given each one's probability, outcome and weight."""
        from scipy.sparse import csr_matrix  # slow to import, as is the next

        from spacy_infctx.linear.logistic import fit_corrections

        clipped = probabilities.astype(float).clip(1 - _SUREST, _SUREST)
        odds = np.log(clipped / (1 - clipped))
        features = csr_matrix(np.c_[odds, np.ones(len(odds)), probabilities > _SUREST])
        corrections = fit_corrections(features, odds, is_right, weights, _PENALTY)
        return cls(*(corrections + cls()).clip([0.1, -10, -10], 10).tolist())

    def apply(self, probabilities: np.ndarray) -> np.ndarray:
        """The calibrated probabilities, as float32."""
        # For a short text one kernel call costs less than the same steps in numpy.
        result = probabilities.astype(np.float32)
        _scale(float(self.slope), float(self.offset), float(self.single_candidate_bias), result)
        return result


@kernel_typed_once
def _scale(
    slope: float, offset: float, single_candidate_bias: float, probabilities: np.ndarray
) -> None:
    """Calibrate float32 probabilities[token] in place."""
    for at in range(len(probabilities)):
        own = float(probabilities[at])
        shift = offset + single_candidate_bias if own > _SUREST else offset
        own = _SUREST if own > _SUREST else own if own > 1 - _SUREST else 1 - _SUREST
        probabilities[at] = 1 / (1 + math.exp(slope * math.log(1 / own - 1) - shift))
