"""Estimation: from events to a seating, its hyperparameters, and the probabilities they imply."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.hyperparameters import Statistics, fit_prior
from spacy_infctx.hpyp.estimation.seating import (
    Customers,
    Entries,
    Origins,
    Restaurants,
    Seating,
    empty_seating,
    index_entries,
    seat_minimally,
    sweep,
)
from spacy_infctx.hpyp.estimation.trie import Trie
from spacy_infctx.hpyp.prior import TAIL, Prior, log_passage
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.kernels.random import new_rng

# A base measure: the probability of each of some dishes, given something of its context.
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray | float]

_TRUST_IN_SOURCE = 300.0  # in tables: the new domain needs about this many to overrule it


class Estimator(NamedTuple):
    minimal: bool = False  # the paper's seating, in place of Gibbs sampling
    seed: int = 0
    sweeps: int = 12  # while the hyperparameters are fitted
    averaged: int = 8  # further sweeps, whose seatings the predictions are averaged over
    extra_smoothing: bool = False  # see `Prior.with_extra_smoothing`


class Predictive(NamedTuple):
    """P(dish | context) = own[entry] + backoff[node] * P(dish | the parent's context)."""

    own: np.ndarray
    backoff: np.ndarray
    probability: np.ndarray  # per entry: that recursion, carried out
    evidence: np.ndarray  # per node: how many of its customers the parent does not account for


class Franchise:
    """One hierarchy of restaurants over a trie. Those above `top_depth` are left out."""

    def __init__(
        self,
        trie: Trie,
        nodes: np.ndarray,
        dishes: np.ndarray,
        weights: np.ndarray,
        base_measure: Measure,
        top_depth: int,
    ) -> None:
        """Index events, each with a node, a dish and a weight. Top nodes use `base_measure`."""
        self.trie, self.prior = trie, Prior.initial()
        self.entries, own = index_entries(trie, nodes, dishes, top_depth)
        self._order = np.argsort(own)  # any order is valid, and this one suits the cache
        self.events = Customers(own[self._order], np.empty(len(own)), np.zeros_like(own))
        size = len(self.entries.node)
        self.origins = Origins(*map(np.zeros, (size, size, len(trie.parent), TAIL + 1)))
        self.inherited = own[:0]  # nodes that a source model has, which are never dropped
        self._weigh(weights, base_measure)

    def fit(self, estimator: Estimator) -> "Franchise":
        """Seat the events, and fit the hyperparameters."""
        self.seating = empty_seating(self.trie, self.entries, self.events)
        self.rng, self._is_minimal = new_rng(estimator.seed), estimator.minimal
        self._n_averaged = 1 if estimator.minimal else 1 + estimator.averaged
        for done in range(1 if estimator.minimal else estimator.sweeps):
            self.resample()
            if done % 2 or estimator.minimal:
                self._refit()
        if estimator.extra_smoothing and not estimator.minimal:
            self.prior = self.prior.with_extra_smoothing()
            self.resample()
        return self

    def reweigh(self, weights: np.ndarray, base_measure: Measure) -> None:
        """Give the events of a fitted franchise other weights, none above those that it began with.

        A weight of 0 holds an event out. That takes two sweeps where a new fit takes twenty, since
        the hyperparameters and most of the seating stay.
        """
        self._weigh(weights, base_measure)
        self._n_averaged = min(self._n_averaged, 2)
        self.resample()

    def resample(self) -> None:
        """Reseat all customers: by a Gibbs sweep under the present prior, or minimally."""
        trie, entries, events = self.trie, self.entries, self.events
        if self._is_minimal:
            self.seating = empty_seating(trie, entries, events)
            seat_minimally(entries, events, self.seating, self.rng)
        else:
            restaurants = Restaurants(trie, entries, self.origins, self.prior, self.seating)
            sweep(restaurants, events, self.rng)

    def predictive(self) -> Predictive:
        """The predictions of the present seating, averaged with those of some further sweeps.

        Each restaurant's weights are averaged, which keeps every distribution proper.
        """
        own, probability = np.zeros((2, len(self.entries.node)))
        weights, evidence, backoff = np.zeros((3, len(self.trie.parent)))
        for sample in range(self._n_averaged):
            if sample:
                self.resample()
            _add_weights(self.trie, self.entries, self.prior, self.seating, backoff, own)
            weights += backoff / self._n_averaged
            evidence += self.seating.node_customers / self._n_averaged
        own /= self._n_averaged
        evidence *= np.maximum(1 - weights, 0)
        evidence[self.inherited] = np.inf
        result = Predictive(own, weights, probability, evidence)
        if self.origins.source_share.any():
            share = self.origins.source_share[np.minimum(self.trie.depth, TAIL)]
            own += (weights * share)[self.entries.node] * self.origins.source_prob
            weights *= 1 - share * self.origins.source_mass
        interpolate(self.entries, self.origins.base_measure, result)
        return result

    def _weigh(self, weights: np.ndarray, base_measure: Measure) -> None:
        # Any events past those that have weights only make room for their entries.
        self.events.weight[:] = np.pad(weights, (0, len(self._order) - len(weights)))[self._order]
        node, dish, parent = self.entries
        top = parent < 0
        self.origins.base_measure[top] = base_measure(node[top], dish[top])

    def _refit(self) -> None:
        self.prior = fit_prior(Statistics.of(self.trie, self.entries, self.seating), self.prior)
        if self.origins.source_share.any():
            level = np.minimum(self.trie.depth[self.entries.node], TAIL)
            source_tables = np.bincount(level, self.seating.source_tables, TAIL + 1)
            offered = self.seating.tables * self.origins.source_mass[self.entries.node]
            expected = np.bincount(level, offered, TAIL + 1)
            share = (source_tables + _TRUST_IN_SOURCE) / (expected + _TRUST_IN_SOURCE)
            self.origins.source_share[:] = np.minimum(share, 1)


@kernel
def _add_weights(
    trie: Trie,
    entries: Entries,
    prior: Prior,
    seating: Seating,
    backoff: np.ndarray,  # [node]
    own: np.ndarray,  # [entry]
) -> None:
    """Fill in one seating's `Predictive.backoff`, chains included, and add to its `own`."""
    for node in range(len(trie.parent)):
        depth, tables = trie.depth[node], seating.node_tables[node]
        level = min(depth, TAIL)
        strength = prior.concentration[level]
        first = trie.depth[trie.parent[node]] + 1
        new_table = strength + prior.discount[level] * tables
        backoff[node] = new_table / (strength + seating.node_customers[node])
        if first < depth:
            backoff[node] *= np.exp(log_passage(prior, tables, first, depth - 1))
    for entry in range(len(entries.node)):
        node = entries.node[entry]
        level = min(trie.depth[node], TAIL)
        discount, strength = prior.discount[level], prior.concentration[level]
        total, tables = strength + seating.node_customers[node], seating.node_tables[node]
        kept_by_chain = (strength + discount * tables) / total - backoff[node]
        own[entry] += (seating.customers[entry] - discount * seating.tables[entry]) / total
        own[entry] += kept_by_chain * seating.tables[entry] / max(tables, 1)


@kernel
def interpolate(entries: Entries, base_measure: np.ndarray, out: Predictive) -> None:
    """Fill `out.probability` from the top down. `base_measure` is [entry]."""
    for entry in range(len(entries.node)):
        node, parent = entries.node[entry], entries.parent[entry]
        above = out.probability[parent] if parent >= 0 else base_measure[entry]
        out.probability[entry] = out.own[entry] + out.backoff[node] * above
