"""Estimation: from events to a seating, its hyperparameters, and the probabilities they imply."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.hyperparameters import Statistics, fit_prior
from spacy_infctx.hpyp.estimation.seating import (
    Entries,
    Origins,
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
        base_measure: Measure,
        top_depth: int,
    ) -> None:
        """Each event is a node and a dish. `base_measure` is asked about the nodes at the top."""
        self.trie = trie
        self.entries, self.events = index_entries(trie, nodes, dishes, top_depth)
        size = len(self.entries.node)
        self.origins = Origins(*map(np.zeros, (size, size, len(trie.parent), TAIL + 1)))
        top = self.entries.parent < 0
        self.origins.base_measure[top] = base_measure(
            self.entries.node[top], self.entries.dish[top]
        )
        self.prior = Prior.initial()

    def fit(self, estimator: Estimator) -> "Franchise":
        self.events = np.sort(self.events)  # any order is valid, and this one suits the cache
        self.seating = empty_seating(self.trie, self.entries, self.events)
        self.rng = new_rng(estimator.seed)
        self.samples = 1 if estimator.minimal else 1 + estimator.averaged
        if estimator.minimal:
            seat_minimally(self.entries, self.events, self.seating)
            self._refit()
            return self
        for done in range(estimator.sweeps):
            self.resample()
            if done % 2:
                self._refit()
        if estimator.extra_smoothing:
            self.prior = self.prior.with_extra_smoothing()
            self.resample()
        return self

    def resample(self) -> None:
        """One Gibbs sweep, with the hyperparameters as they are."""
        sweep(
            self.trie, self.entries, self.events, self.origins, self.prior, self.seating, self.rng
        )

    def predictive(self) -> Predictive:
        """From the present seating, and from those that it goes on to sample for averaging.

        Each restaurant's weights are averaged, which keeps every distribution proper.
        """
        size = len(self.entries.node)
        own, probability = np.zeros((2, size))
        weights, evidence = np.zeros((2, len(self.trie.parent)))
        result = Predictive(own, weights, probability, evidence)
        backoff = np.empty_like(result.backoff)
        for sample in range(self.samples):
            if sample:
                self.resample()
            _add_weights(self.trie, self.entries, self.prior, self.seating, backoff, result.own)
            result.backoff[:] += backoff / self.samples
        result.own[:] /= self.samples
        evidence[:] = self.seating.node_customers * np.maximum(1 - weights, 0)
        if self.origins.source_share.any():
            share = self.origins.source_share[np.minimum(self.trie.depth, TAIL)]
            own += (weights * share)[self.entries.node] * self.origins.source_prob
            weights *= 1 - share * self.origins.source_mass
        _interpolate(self.entries, self.origins.base_measure, result)
        return result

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
    backoff: np.ndarray,
    own: np.ndarray,
) -> None:
    """Fill `backoff`, and add to `own`. A node's chain counts as part of it."""
    for node in range(len(trie.parent)):
        depth, tables = trie.depth[node], seating.node_tables[node]
        level = min(depth, TAIL)
        strength = prior.concentration[level]
        first = trie.depth[trie.parent[node]] + 1
        backoff[node] = (strength + prior.discount[level] * tables) / (
            strength + seating.node_customers[node]
        )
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
def _interpolate(entries: Entries, base_measure: np.ndarray, out: Predictive) -> None:
    for entry in range(len(entries.node)):
        node, parent = entries.node[entry], entries.parent[entry]
        above = out.probability[parent] if parent >= 0 else base_measure[entry]
        out.probability[entry] = out.own[entry] + out.backoff[node] * above
