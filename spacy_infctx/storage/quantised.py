"""Weights as small integers, which take less memory and arrive from it sooner."""

import math
from typing import NamedTuple

import numpy as np


class Quantised(NamedTuple):
    steps: np.ndarray
    scale: float = 1.0  # what a step stands for

    @classmethod
    def of(cls, weights: np.ndarray, dtype: type, finest: float = 2**-7) -> "Quantised":
        """The nearest weights of an integer type. The scale is a power of 2 from `finest` up."""
        largest = max(float(weights.max(initial=0)), -float(weights.min(initial=0)))
        scale = 2.0 ** math.ceil(math.log2(max(largest / np.iinfo(dtype).max, finest)))
        return cls(np.round(weights / scale).astype(dtype), scale)

    def real(self) -> np.ndarray:
        """The weights as float32."""
        return self.steps * np.float32(self.scale)
