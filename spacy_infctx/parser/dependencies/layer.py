"""The log-linear layer over a forest of dependency trees. An edge scores the sum of its factors."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import Graph
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.linear.factors import FactorModel, score_factors
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.parser.dependencies.forest_factors import (
    FACTORS_PER_EDGE,
    N_GROUPS,
    NO_FACTOR,
    Factors,
)
from spacy_infctx.parser.dependencies.pairs import origin


class Layer(NamedTuple):
    templates: TemplateSet
    weights: np.ndarray  # int8, as scoring is mostly waiting for them to arrive from memory
    scale: float  # what a weight of 1 stands for
    hpyp_weight: float

    @classmethod
    def of(cls, templates: TemplateSet, weights: np.ndarray, hpyp_weight: float) -> "Layer":
        scale = max(float(np.abs(weights).max()), 1.0) / 127
        return cls(templates, np.round(weights / scale).astype(np.int8), scale, hpyp_weight)

    def model(self) -> FactorModel:
        return FactorModel.of(self.templates, self.weights, scale=self.scale)

    def scores(self, graph: Graph, factors: Factors) -> np.ndarray:
        """float64 [edge]: the sum of its factors' scores."""
        model, scores = self.model(), np.empty(len(graph.left))
        by_factor = np.empty(len(factors.scalars), np.float32)
        score_edges(model, graph, factors, 0, len(graph.first_node) - 1, by_factor, scores)
        return scores


@kernel
def score_edges(
    model: FactorModel,
    graph: Graph,
    factors: Factors,
    first: int,
    stop: int,
    by_factor: np.ndarray,  # float32 [factor]
    by_edge: np.ndarray,  # float64 [edge]
) -> None:
    """Score the factors and the edges of the sentences from `first` to `stop`."""
    by_factor[NO_FACTOR] = 0
    for sentence in range(first, stop):
        table = factors.tokens.table[origin(factors.tokens, sentence) :]
        bounds = factors.first[sentence * N_GROUPS :]
        for group in range(N_GROUPS):
            begin, end = bounds[group], bounds[group + 1]
            score_factors(model, group, table, factors.scalars[begin:end], by_factor[begin:])
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        for edge in range(graph.first_edge[root], graph.first_edge[end]):
            total = np.float32(0)
            for slot in range(FACTORS_PER_EDGE):
                total += by_factor[np.uint32(factors.of_edge[edge, slot])]
            by_edge[edge] = total
