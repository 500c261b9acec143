"""The most probable discount and concentration at each depth, given a seating."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from spacy_infctx.hpyp.estimation.seating import Entries, Seating
from spacy_infctx.hpyp.estimation.trie import Trie
from spacy_infctx.hpyp.prior import TAIL, Prior
from spacy_infctx.kernels.hashing import pairs, unpair

# Both priors vanish at 0, so that a depth with little data never rules out the shorter context.
DISCOUNT_BETA = (2.0, 1.2)
CONCENTRATION_GAMMA = (2.0, 0.1)  # shape and rate
_LEVELS = TAIL + 1


class Histogram(NamedTuple):
    """How often each value above 1 occurs at each level. A 1 adds nothing to the likelihood."""

    level: np.ndarray
    value: np.ndarray
    times: np.ndarray

    @classmethod
    def of(cls, level: np.ndarray, value: np.ndarray, count: np.ndarray) -> "Histogram":
        used = np.flatnonzero((value > 1) & (count > 0))
        keys, inverse = np.unique(pairs(level[used], value[used]), return_inverse=True)
        return cls(*unpair(keys), np.bincount(inverse, count[used], len(keys)))

    def total(self, terms: np.ndarray) -> np.ndarray:
        return np.bincount(self.level, self.times * terms, _LEVELS)


class Statistics(NamedTuple):
    """The sufficient statistics of a seating."""

    customers: Histogram  # per restaurant
    tables: Histogram  # per restaurant
    sizes: Histogram  # per table

    @classmethod
    def of(cls, trie: Trie, entries: Entries, seating: Seating) -> "Statistics":
        level = np.minimum(trie.depth, TAIL)
        busy = np.flatnonzero(seating.node_customers > 1)
        tables = seating.node_tables[busy]
        # The restaurants inside a chain have as many customers as tables.
        inside = np.maximum(trie.depth[busy] - trie.depth[trie.parent[busy]] - 1, 0)
        levels, counts = np.tile(level[busy], 2), np.r_[np.ones(len(busy)), inside]
        bins = np.flatnonzero((seating.bin_size > 1) & (seating.bin_tables > 0))
        owners = entries.node[np.searchsorted(seating.first_bin, bins, "right") - 1]
        return cls(
            Histogram.of(levels, np.r_[seating.node_customers[busy], tables], counts),
            Histogram.of(levels, np.tile(tables, 2), counts),
            Histogram.of(level[owners], seating.bin_size[bins], seating.bin_tables[bins]),
        )


def log_likelihood(statistics: Statistics, prior: Prior) -> tuple[float, np.ndarray, np.ndarray]:
    """The seating's log-probability, and its derivatives by discount and by concentration."""
    customers, tables, sizes = statistics

    # The product of (c + i d) for i from 1 to tables - 1.
    d, t = prior.discount[tables.level], tables.value
    ratio = prior.concentration[tables.level] / d
    slope = digamma(ratio + t) - digamma(ratio + 1)
    value = tables.total((t - 1) * np.log(d) + gammaln(ratio + t) - gammaln(ratio + 1))
    by_discount = tables.total((t - 1 - ratio * slope) / d)
    by_concentration = tables.total(slope / d)

    # Over the product of (c + i) for i from 1 to customers - 1.
    c, n = prior.concentration[customers.level], customers.value
    value = value - customers.total(gammaln(c + n) - gammaln(c + 1))
    by_concentration = by_concentration - customers.total(digamma(c + n) - digamma(c + 1))

    # Times, for each table, the product of (i - d) for i from 1 to its size - 1.
    d, n = prior.discount[sizes.level], sizes.value
    value = value + sizes.total(gammaln(n - d) - gammaln(1 - d))
    by_discount = by_discount - sizes.total(digamma(n - d) - digamma(1 - d))
    return float(value.sum()), by_discount, by_concentration


def fit_prior(statistics: Statistics, start: Prior) -> Prior:
    """Maximise the posterior by L-BFGS-B, over the discounts and the log concentrations."""
    (a, b), (shape, rate) = DISCOUNT_BETA, CONCENTRATION_GAMMA
    # Levels differ a thousandfold in how much data they have; scaling evens out the curvature.
    weight = np.sqrt(1 + statistics.sizes.total(np.ones(1)))
    scale = np.r_[4 * weight, np.sqrt(weight)]

    def unpack(point: np.ndarray) -> Prior:
        point = point / scale
        return Prior(point[:_LEVELS], np.exp(point[_LEVELS:]))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        d, c = prior = unpack(point)
        value, by_d, by_c = log_likelihood(statistics, prior)
        value += np.sum((a - 1) * np.log(d) + (b - 1) * np.log1p(-d))
        value += np.sum((shape - 1) * np.log(c) - rate * c)
        by_d = by_d + (a - 1) / d - (b - 1) / (1 - d)
        by_log_c = by_c * c + shape - 1 - rate * c
        return -value, -np.r_[by_d, by_log_c] / scale

    bounds = np.repeat([(1e-3, 0.999), (-7.0, 12.0)], _LEVELS, axis=0) * scale[:, None]
    point = np.r_[start.discount, np.log(start.concentration)] * scale
    return unpack(minimize(loss, point, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7).x)
