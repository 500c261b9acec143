"""Training the layer: a random field over held-out forests, with a margin for each wrong arc.

It learns without the scores of the proposal and the HPYP. With them it would learn only their
errors on held-out text, which the finished models no longer make.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.dynamic import Sums, inside_outside, sum_sentence
from spacy_infctx.decode.forest import Forest, Graph
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.dependencies.forest_parts import N_GROUPS, PARTS_PER_EDGE, Parts
from spacy_infctx.parser.dependencies.layer import score_edges
from spacy_infctx.parser.dependencies.learner import (
    SALT_STEP,
    Learner,
    Schedule,
    fit_weights,
    update,
)
from spacy_infctx.parser.dependencies.pairs import origin
from spacy_infctx.rescorer.templates import TemplateSet

_SHARPNESS = 16.0  # of the reference, in which the best trees in reach stand in for a gold one
_MARGIN = 2.0  # by which a right labelled arc should beat one with the wrong head


class TrainingForest(NamedTuple):
    """Forests from a proposal that has not seen their sentences."""

    graph: Graph
    parts: Parts
    gain: np.ndarray  # float32 [edge]: how right its arc is
    reference: np.ndarray  # float32 [edge]: the posterior to aim for

    @classmethod
    def of(cls, forest: Forest, parts: Parts, gain: np.ndarray) -> "TrainingForest":
        reference = inside_outside(forest.graph, _SHARPNESS * gain + 0.2 * forest.edges.local).edge
        # Copies, since these are views of larger arrays.
        graph = Graph(*(column.copy() for column in forest.graph))
        parts = parts._replace(scalars=parts.scalars.copy())
        return cls(graph, parts, gain.astype(np.float32), reference.astype(np.float32))


def fit_layer(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    forests: Sequence[TrainingForest],
    seed: int,
) -> np.ndarray:
    sizes = [len(forest.graph.first_node) - 1 for forest in forests]
    examples = np.array([(at, each) for at, size in enumerate(sizes) for each in range(size)])
    n_edges = max(len(forest.gain) for forest in forests)
    by_edge, sums = np.empty(n_edges), Sums(*np.empty((4, n_edges)))
    by_part = np.empty(max(len(forest.parts.scalars) for forest in forests), np.float32)

    def learn(learner: Learner, run: np.ndarray) -> None:
        for at, sentence in run.tolist():
            _learn(learner, forests[at], sentence, by_part, by_edge, sums)

    return fit_weights(templates, initial, schedule, examples, learn, seed)


@kernel
def _learn(
    learner: Learner,
    forest: TrainingForest,
    sentence: int,
    by_part: np.ndarray,
    by_edge: np.ndarray,
    sums: Sums,
) -> None:
    graph, parts = forest.graph, forest.parts
    root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
    learner.model.dropout[0] += SALT_STEP
    score_edges(learner.model, graph, parts, sentence, sentence + 1, by_part, by_edge)
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        by_edge[edge] -= _MARGIN * forest.gain[edge]
    sum_sentence(graph, by_edge, root, end, sums)

    first = parts.first[sentence * N_GROUPS :]
    by_part[first[0] : first[N_GROUPS]] = 0
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        error = forest.reference[edge] - sums.edge[edge]
        for slot in range(PARTS_PER_EDGE):
            by_part[np.uint32(parts.of_edge[edge, slot])] += error
    table = parts.tokens.table[origin(parts.tokens, sentence) :]
    for group in range(N_GROUPS):
        begin = first[group]
        update(learner, group, table, parts.scalars[begin : first[group + 1]], by_part[begin:])
