"""Training the layer: a random field over held-out forests, with a margin for each wrong arc."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.dynamic import Sums, inside_outside, sum_sentence
from spacy_infctx.decode.forest import Forest, Graph
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.dependencies.layer import (
    N_GROUPS,
    PARTS_PER_EDGE,
    Layer,
    Parts,
    score_edges,
)
from spacy_infctx.parser.dependencies.learner import (
    SALT_STEP,
    Learner,
    Schedule,
    fit_weights,
    update,
)
from spacy_infctx.parser.dependencies.pairs import origin

_SHARPNESS = 16.0  # of the reference, in which the best trees in reach stand in for a gold one


class TrainingForest(NamedTuple):
    """Forests from a model that has not seen their sentences. The arrays are float32 [edge]."""

    graph: Graph
    parts: Parts
    proposal: np.ndarray  # the score before the layer
    gain: np.ndarray  # how right its arc is
    reference: np.ndarray  # the posterior to aim for

    @classmethod
    def of(cls, forest: Forest, parts: Parts, gain: np.ndarray) -> "TrainingForest":
        proposal = forest.edges.proposal
        reference = inside_outside(forest.graph, _SHARPNESS * gain + 0.1 * proposal).edge
        # Copies, since these are views of larger arrays.
        graph = Graph(*(column.copy() for column in forest.graph))
        parts = parts._replace(scalars=parts.scalars.copy())
        return cls(graph, parts, *np.array([proposal, gain, reference], np.float32))


def fit_layer(
    forests: Sequence[TrainingForest], initial: Layer, schedule: Schedule, margin: float, seed: int
) -> Layer:
    sizes = [len(forest.graph.first_node) - 1 for forest in forests]
    examples = np.array([(at, each) for at, size in enumerate(sizes) for each in range(size)])
    n_edges = max(len(forest.gain) for forest in forests)
    by_edge, sums = np.empty(n_edges), Sums(*np.empty((4, n_edges)))
    by_part = np.empty(max(len(forest.parts.scalars) for forest in forests), np.float32)
    hpyp, history = np.array([initial.hpyp_weight, 1e3]), []

    def learn(learner: Learner, run: np.ndarray) -> None:
        for at, sentence in run.tolist():
            _learn(learner, hpyp, forests[at], sentence, margin, by_part, by_edge, sums)
        history.append(hpyp[0])

    weights = fit_weights(initial.templates, initial.weights, schedule, examples, learn, seed)
    return Layer(initial.templates, weights, float(np.mean(history[len(history) // 3 :])))


@kernel
def _learn(
    learner: Learner,
    hpyp: np.ndarray,  # the weight of the score before the layer, and its squared gradients
    forest: TrainingForest,
    sentence: int,
    margin: float,
    by_part: np.ndarray,
    by_edge: np.ndarray,
    sums: Sums,
) -> None:
    graph, parts = forest.graph, forest.parts
    root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
    learner.model.dropout[0] += SALT_STEP
    score_edges(learner.model, graph, parts, sentence, sentence + 1, by_part, by_edge)
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        by_edge[edge] += hpyp[0] * forest.proposal[edge] - margin * forest.gain[edge]
    sum_sentence(graph, by_edge, root, end, sums)

    first, slope = parts.first[sentence * N_GROUPS :], 0.0
    by_part[first[0] : first[N_GROUPS]] = 0
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        error = forest.reference[edge] - sums.edge[edge]
        slope += error * forest.proposal[edge]
        for slot in range(PARTS_PER_EDGE):
            by_part[np.uint32(parts.of_edge[edge, slot])] += error
    hpyp[1] += slope * slope
    hpyp[0] = max(hpyp[0] + 0.02 * slope / math.sqrt(hpyp[1]), 0.02)
    table = parts.tokens.table[origin(parts.tokens, sentence) :]
    for group in range(N_GROUPS):
        begin = first[group]
        update(learner, group, table, parts.scalars[begin : first[group + 1]], by_part[begin:])
