"""Platt scaling, so that a tag given a probability of 0.9 is right nine times in ten.

The layer is a little too sure of itself, and cannot know of a right tag that was pruned away.
Most tokens are left with no rival at all. They get their own term, or would set the slope.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel_typed_once

_SUREST = 0.9995  # all that is surer is one case: no rival was left
_PRIOR_STRENGTH = np.array([10.0, 10.0, 0.2])  # per field, towards changing nothing


class Calibration(NamedTuple):
    slope: float = 1.0
    offset: float = 0.0
    unrivalled: float = 0.0  # added to the offset where no rival was left

    @classmethod
    def fit(cls, probabilities: np.ndarray, is_right: np.ndarray) -> "Calibration":
        from scipy.optimize import minimize

        own = probabilities.astype(float)
        inputs = np.stack([_log_odds(own), np.ones(len(own)), own > _SUREST])
        signs, neutral = np.where(is_right, 1.0, -1.0), np.array(cls())

        def loss(point: np.ndarray) -> float:
            misfit = np.logaddexp(0, -signs * (point @ inputs)).sum()
            return misfit + _PRIOR_STRENGTH @ (point - neutral) ** 2

        bounds = [(0.1, 10), (-10, 10), (-10, 10)]
        return cls(*minimize(loss, neutral, method="L-BFGS-B", bounds=bounds).x.tolist())

    def apply(self, probabilities: np.ndarray) -> np.ndarray:
        """float32. One kernel call costs a short text less than the same steps in numpy."""
        result = probabilities.astype(np.float32)
        _scale(float(self.slope), float(self.offset), float(self.unrivalled), result)
        return result


@kernel_typed_once
def _scale(slope: float, offset: float, unrivalled: float, probabilities: np.ndarray) -> None:
    for at in range(len(probabilities)):
        own = float(probabilities[at])
        shift = offset + unrivalled if own > _SUREST else offset
        own = _SUREST if own > _SUREST else own if own > 1 - _SUREST else 1 - _SUREST
        probabilities[at] = 1 / (1 + math.exp(slope * math.log(1 / own - 1) - shift))


def _log_odds(probabilities: np.ndarray) -> np.ndarray:
    clipped = probabilities.clip(1 - _SUREST, _SUREST)
    return np.log(clipped / (1 - clipped))
