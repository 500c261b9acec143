"""Lists of whole analyses."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Graph
from spacy_infctx.kernels.jit import kernel


class Derivations(NamedTuple):
    first: np.ndarray  # per sentence, and one more: its first derivation
    first_step: np.ndarray  # per derivation, and one more
    score: np.ndarray
    edge: np.ndarray  # per step, parents before children and left before right

    @classmethod
    def allocate(cls, graph: Graph, per_sentence: int) -> "Derivations":
        count = (len(graph.first_node) - 1) * per_sentence
        return cls(
            np.zeros(len(graph.first_node), np.int32),
            np.zeros(count + 1, np.int64),
            np.empty(count),
            np.empty(int(longest_derivations(graph).sum()) * per_sentence, np.int32),
        )

    def steps(self, derivation: int) -> np.ndarray:
        return self.edge[self.first_step[derivation] : self.first_step[derivation + 1]]

    def used_edges(self) -> np.ndarray:
        return self.edge[: self.first_step[self.first[-1]]]


def longest_derivations(graph: Graph) -> np.ndarray:
    """Per sentence, the most edges that one derivation can have."""
    longest = np.zeros(len(graph.first_edge) - 1, np.int64)
    _measure(graph, longest)
    return longest[graph.first_node[:-1]]


def edge_parents(graph: Graph) -> np.ndarray:
    """The node of each edge."""
    nodes = np.arange(len(graph.first_edge) - 1, dtype=np.int32)
    return np.repeat(nodes, np.diff(graph.first_edge))


@kernel
def _measure(graph: Graph, longest: np.ndarray) -> None:
    """Fill zeroed longest[node] with the most edges that one of its derivations has."""
    for node in range(len(longest) - 1, -1, -1):
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            left, right = graph.left[edge], graph.right[edge]
            size = 1 + (longest[left] if left != NONE else 0)
            longest[node] = max(longest[node], size + (longest[right] if right != NONE else 0))
