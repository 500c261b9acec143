"""The log-linear layer: a weight for the HPYP's log-probability, and one per hashed feature.

Every feature belongs to one node or edge, so a rescored forest can be decoded like any other.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import Forest, Graph
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.quantised import Quantised

FEATURE_MASK = 2**30 - 1


class Features(NamedTuple):
    """The features of each node of a forest, and then those of each edge."""

    first: np.ndarray  # per node and edge, and one more
    hashes: np.ndarray

    @classmethod
    def allocate(cls, graph: Graph, room: int) -> "Features":
        items = len(graph.first_edge) + len(graph.left)
        return cls(np.zeros(items, np.int64), np.empty(room, np.int32))

    def trimmed(self) -> "Features":
        return Features(self.first, self.hashes[: self.first[-1]])


class TrainingForest(NamedTuple):
    """Forests from a model that has not seen their sentences."""

    graph: Graph
    features: Features
    proposal: np.ndarray  # per edge: the HPYP's score
    gain: np.ndarray  # per edge: how much nearer to gold it brings an analysis
    weights: np.ndarray  # float32 per sentence


class Rescorer(NamedTuple):
    weights: np.ndarray  # int16; a power of two of them
    scale: float  # what a weight of 1 stands for
    hpyp_weight: float

    @classmethod
    def of(cls, weights: np.ndarray, hpyp_weight: float) -> "Rescorer":
        """The layer with the nearest weights to float32 ones, in steps of 1/128."""
        return cls(*Quantised.of(weights, np.int16, finest=2**-7), float(hpyp_weight))

    def real_weights(self) -> np.ndarray:
        return Quantised(self.weights, self.scale).real()

    @classmethod
    def from_fields(cls, fields: Fields | None) -> "Rescorer | None":
        require(fields is None or len(fields["weights"]).bit_count() == 1, "weights")
        return cls(**fields) if fields else None

    def scores(self, graph: Graph, features: Features) -> np.ndarray:
        """float64 [edge]: what the features add to each edge's score."""
        scores, n_nodes = np.empty(len(graph.left)), len(graph.first_edge) - 1
        score_edges(self.weights, graph, features, 0, n_nodes, scores)
        return scores * self.scale

    def apply(self, forest: Forest, features: Features) -> Forest:
        """The forest with the layer's scores. A decoder must scale the HPYP's by `hpyp_weight`."""
        scores = self.scores(forest.graph, features)
        return forest.scored(
            local=self.hpyp_weight * forest.edges.local + scores,
            proposal=self.hpyp_weight * forest.edges.proposal + scores,
        )


@inline
def confidence(probability: float) -> int:
    """Put a probability in one of 20 buckets, by its log odds."""
    right = probability if probability > 1e-4 else 1e-4
    wrong = 1 - probability if 1 - probability > 1e-4 else 1e-4
    return int64(math.log(right / wrong) + 10)


@kernel
def score_edges(
    weights: np.ndarray, graph: Graph, features: Features, root: int, end: int, scores: np.ndarray
) -> None:
    """Fill scores[edge] for the nodes from `root` to `end`, by its features and its node's."""
    (first, hashes), n_nodes = features, len(graph.first_edge) - 1
    for node in range(root, end):
        shared = sum_weights(weights, hashes, first[node], first[node + 1], 0)
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            item = n_nodes + edge
            scores[edge] = shared + sum_weights(weights, hashes, first[item], first[item + 1], 0)


@inline
def sum_weights(weights: np.ndarray, hashes: np.ndarray, first: int, stop: int, part: int) -> float:
    """The total weight of the features hashes[first:stop], each with `part` added."""
    total, mask = np.float32(0), np.uint32(len(weights) - 1)
    for at in range(np.uint64(first), np.uint64(stop)):
        total += np.float32(weights[np.uint32(hashes[at] + part) & mask])
    return total  # type: ignore[return-value]
