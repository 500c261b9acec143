"""The log-linear layer over a forest of dependency trees. An edge scores the sum of its parts."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import Graph
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.dependencies.forest_parts import N_GROUPS, NO_PART, PARTS_PER_EDGE, Parts
from spacy_infctx.parser.dependencies.pairs import origin
from spacy_infctx.parser.dependencies.parts import LinearModel, score_parts
from spacy_infctx.rescorer.templates import TemplateSet


class Layer(NamedTuple):
    templates: TemplateSet
    weights: np.ndarray  # int8, as scoring is mostly waiting for them to arrive from memory
    scale: float  # what a weight of 1 stands for
    hpyp_weight: float

    @classmethod
    def of(cls, templates: TemplateSet, weights: np.ndarray, hpyp_weight: float) -> "Layer":
        scale = max(float(np.abs(weights).max()), 1.0) / 127
        return cls(templates, np.round(weights / scale).astype(np.int8), scale, hpyp_weight)

    def scores(self, graph: Graph, parts: Parts) -> np.ndarray:
        """float64 [edge]."""
        model, scores = LinearModel.of(self.templates, self.weights), np.empty(len(graph.left))
        by_part = np.empty(len(parts.scalars), np.float32)
        score_edges(model, graph, parts, 0, len(graph.first_node) - 1, by_part, scores)
        return self.scale * scores


@kernel
def score_edges(
    model: LinearModel,
    graph: Graph,
    parts: Parts,
    first: int,
    stop: int,
    by_part: np.ndarray,
    by_edge: np.ndarray,
) -> None:
    """Score the parts and the edges of a run of sentences."""
    by_part[NO_PART] = 0
    for sentence in range(first, stop):
        table = parts.tokens.table[origin(parts.tokens, sentence) :]
        bounds = parts.first[sentence * N_GROUPS :]
        for group in range(N_GROUPS):
            begin, end = bounds[group], bounds[group + 1]
            score_parts(model, group, table, parts.scalars[begin:end], by_part[begin:])
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        for edge in range(graph.first_edge[root], graph.first_edge[end]):
            total = np.float32(0)
            for slot in range(PARTS_PER_EDGE):
                total += by_part[np.uint32(parts.of_edge[edge, slot])]
            by_edge[edge] = total
