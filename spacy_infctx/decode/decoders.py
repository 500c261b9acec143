"""The decoders, each from a forest to beliefs about its nodes."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.astar import Search, counted_search, search
from spacy_infctx.decode.derivations import Derivations, edge_parents
from spacy_infctx.decode.dynamic import inside_outside, viterbi
from spacy_infctx.decode.forest import Forest, Graph
from spacy_infctx.decode.mcmc import Chain, sample_edges
from spacy_infctx.hpyp.scorer import Scorer


class Beliefs(NamedTuple):
    """What a decoder concludes about each node of a forest."""

    votes: np.ndarray  # what to choose by: posteriors, or 1 on the best derivation
    posterior: np.ndarray  # what to report
    expansions: np.ndarray | None = None  # per node, under A*
    acceptance: np.ndarray | None = None  # per sentence, under MCMC


def by_proposal(forest: Forest) -> Beliefs:
    posterior = inside_outside(forest.graph, forest.edges.proposal).node
    return Beliefs(posterior, posterior)


def by_best_proposal(forest: Forest) -> Beliefs:
    return Beliefs(viterbi(forest.graph, forest.edges.proposal).node, by_proposal(forest).posterior)


def by_search(forest: Forest, scorer: Scorer, options: Search) -> Beliefs:
    sums = inside_outside(forest.graph, forest.edges.proposal)
    votes = np.zeros(len(sums.node))
    found, expansions = counted_search(forest, scorer, sums.inside, options)
    votes[edge_parents(forest.graph)[found.used_edges()]] = 1
    return Beliefs(votes, sums.node, expansions)


def by_sampling(forest: Forest, scorer: Scorer, chain: Chain) -> Beliefs:
    share = inside_outside(forest.graph, forest.edges.proposal).share
    frequency, acceptance = sample_edges(forest, scorer, share, chain)
    posterior = np.add.reduceat(frequency, forest.graph.first_edge[:-1])
    return Beliefs(posterior, posterior, acceptance=acceptance)


def minimum_risk(graph: Graph, gain: np.ndarray) -> np.ndarray:
    """The nodes of each sentence's derivation with the greatest total `gain`, as a mask."""
    return viterbi(graph, np.repeat(gain, np.diff(graph.first_edge))).node > 0


def k_best(graph: Graph, weights: np.ndarray, k: int) -> Derivations:
    """The `k` derivations of each sentence with the greatest sum of `weights`, best first."""
    exact = viterbi(graph, weights).inside
    return search(Forest.weighted(graph, weights), Scorer.silent(), exact, Search(k, wanted=k))
