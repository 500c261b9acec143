"""A few points whose posterior over partitions can be enumerated."""

import math
from functools import cache

import numpy as np
from scipy.stats import multivariate_t

from spacy_infctx.induce.gaussians import Observations, standardise

DEGREES_BEYOND_WIDTH, MEAN_STRENGTH = 3.0, 0.4


class Problem:
    def __init__(self, n, width):
        random = np.random.default_rng(0)
        self.points = random.normal(size=(n, width))
        self.precisions = random.uniform(0.5, 3.0, n)
        self.mean = random.normal(size=width) / 4
        root = random.normal(size=(width, width))
        self.scale = root @ root.T + 2 * np.eye(width)
        self.degrees = width + DEGREES_BEYOND_WIDTH
        points = standardise(self.points, self.mean, self.scale)
        self.data = Observations(points, self.precisions, self.degrees, MEAN_STRENGTH)
        self.log_likelihood = cache(self._log_likelihood)

    def _log_likelihood(self, members):
        """By the chain rule, each point being Student's t given those before it."""
        mean, scale, degrees, strength = self.mean, self.scale, self.degrees, MEAN_STRENGTH
        total = 0.0
        for member in members:
            point, precision = self.points[member], self.precisions[member]
            spread, freedom = 1 / precision + 1 / strength, degrees - len(point) + 1
            total += multivariate_t.logpdf(point, mean, scale * spread / freedom, freedom)
            scale = scale + np.outer(point - mean, point - mean) / spread
            mean = (strength * mean + precision * point) / (strength + precision)
            degrees, strength = degrees + 1, strength + precision
        return total

    def likelihood(self, partition):
        return math.exp(sum(map(self.log_likelihood, partition)))


def partition_of_labels(labels):
    return frozenset(frozenset(i for i, x in enumerate(labels) if x == y) for y in labels)


def distance(counts, masses):
    """Total variation between two unnormalised distributions."""
    samples, total = sum(counts.values()), sum(masses.values())
    return sum(abs(counts[key] / samples - masses[key] / total) for key in masses) / 2
