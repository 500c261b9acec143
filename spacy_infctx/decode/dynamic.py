"""Dynamic programming over a graph whose edges have fixed log weights."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Graph, below
from spacy_infctx.kernels.jit import inline, kernel


class Sums(NamedTuple):
    inside: np.ndarray  # per node: the log of the total weight of its derivations
    share: np.ndarray  # per edge: its probability, given its node
    node: np.ndarray  # posteriors
    edge: np.ndarray

    @classmethod
    def allocate(cls, graph: Graph) -> "Sums":
        nodes, edges = np.empty((2, len(graph.first_edge) - 1)), np.empty((2, len(graph.left)))
        return cls(nodes[0], edges[0], nodes[1], edges[1])


def inside_outside(graph: Graph, weights: np.ndarray) -> Sums:
    sums = Sums.allocate(graph)
    _sum_all(graph, weights, sums)
    return sums


def viterbi(graph: Graph, weights: np.ndarray) -> Sums:
    """As `inside_outside`, with all the probability on each sentence's best derivation."""
    sums = Sums.allocate(graph)
    maximise_all(graph, weights, sums)
    return sums


@inline
def sum_inside(graph: Graph, weights: np.ndarray, root: int, end: int, sums: Sums) -> None:
    """Fill `inside` and `share` for the nodes from `root` to `end`, from log weights[edge]."""
    for node in range(end - 1, root - 1, -1):
        first, stop = graph.first_edge[node], graph.first_edge[node + 1]
        top = -math.inf
        for edge in range(first, stop):
            sums.share[edge] = weights[edge] + below(graph, sums.inside, edge)
            top = max(top, sums.share[edge])
        sums.inside[node] = top + normalise(sums.share, first, stop, top)


@inline
def normalise(scores: np.ndarray, first: int, stop: int, top: float) -> float:
    """Softmax of scores[first:stop] in place, given their maximum. Returns log(total) - top."""
    if stop - first == 1:
        scores[first] = 1.0
        return 0.0
    total = 0.0
    for at in range(first, stop):
        scores[at] = math.exp(scores[at] - top) if scores[at] < top else 1.0
        total += scores[at]
    scale = 1 / total
    for at in range(first, stop):
        scores[at] *= scale
    return math.log(total)


@inline
def spread(graph: Graph, root: int, end: int, sums: Sums) -> None:
    """Fill the posteriors of one sentence's nodes and edges, from `sums.share`."""
    sums.node[root:end] = 0.0
    sums.node[root] = 1.0
    for node in range(root, end):
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            flow = sums.edge[edge] = sums.node[node] * sums.share[edge]
            if graph.left[edge] != NONE:
                sums.node[graph.left[edge]] += flow
            if graph.right[edge] != NONE:
                sums.node[graph.right[edge]] += flow


@kernel
def sum_sentence(graph: Graph, weights: np.ndarray, root: int, end: int, sums: Sums) -> None:
    """Inside-outside over the nodes from `root` to `end`, from log weights[edge]."""
    sum_inside(graph, weights, root, end, sums)
    spread(graph, root, end, sums)


@kernel
def _sum_all(graph: Graph, weights: np.ndarray, sums: Sums) -> None:
    """Inside-outside over every sentence, from log weights[edge]."""
    for sentence in range(len(graph.first_node) - 1):
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        sum_sentence(graph, weights, root, end, sums)


@kernel
def maximise_all(graph: Graph, weights: np.ndarray, sums: Sums) -> None:
    """Viterbi over every sentence, from log weights[edge]. Best derivations get posterior 1."""
    for node in range(graph.first_node[-1] - 1, -1, -1):
        best, top = graph.first_edge[node], -math.inf
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            score = weights[edge] + below(graph, sums.inside, edge)
            sums.share[edge] = 0.0
            if score > top:
                best, top = edge, score
        sums.inside[node], sums.share[best] = top, 1.0
    for sentence in range(len(graph.first_node) - 1):
        spread(graph, graph.first_node[sentence], graph.first_node[sentence + 1], sums)
