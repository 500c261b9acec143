"""Weighted k-means, for first guesses. SciPy's takes no weights."""

import numpy as np
from scipy.sparse import coo_array

_STEPS = 20
_POINTS_AT_ONCE = 4096


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    offsets = (centres**2).sum(axis=1) / 2
    parts = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
    return np.concatenate([np.argmax(part @ centres.T - offsets, axis=1) for part in parts])


def find_centres(
    points: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """At most `count` centres, by Lloyd's algorithm from a k-means++ start."""
    n = len(points)
    chosen: list[int] = []
    distances = np.full(n, np.inf)
    chances = weights
    while len(chosen) < count and chances.sum() > 0:
        chosen.append(random.choice(n, p=chances / chances.sum()))
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chances = weights * distances
    centres = points[chosen]
    for _ in range(_STEPS):
        labels = np.unique(nearest(points, centres), return_inverse=True)[1]
        members = coo_array((weights, (labels, np.arange(n))))
        centres = members @ points / members.sum(axis=1)[:, None]
    return centres
