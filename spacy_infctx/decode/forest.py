"""The search space: every analysis of some sentences, with shared parts stored once.

A tag lattice is a forest too, in which a node's one child is the rest of the sentence.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, Scorer
from spacy_infctx.kernels.jit import inline, kernel

NONE = -1  # no child, no rule or no word


class Graph(NamedTuple):
    """A hypergraph. Each sentence's nodes lie together, root first and parents before children.

    Every node has an edge. An edge has no child, a left one, or both.
    """

    first_node: np.ndarray  # per sentence, and one more
    first_edge: np.ndarray  # per node, and one more
    left: np.ndarray  # per edge
    right: np.ndarray


class Nodes(NamedTuple):
    label: np.ndarray
    start: np.ndarray  # the tokens that it stands for
    end: np.ndarray
    word: np.ndarray  # the dish that it emits, or NONE
    word_base: np.ndarray  # that word's log-probability under the base measure


class Edges(NamedTuple):
    rule: np.ndarray  # the dish that it chooses, or NONE
    rule_base: np.ndarray
    local: np.ndarray  # the part of its score that does not depend on the history
    proposal: np.ndarray  # a stand-in for its whole score that does not either


class Forest(NamedTuple):
    graph: Graph
    nodes: Nodes
    edges: Edges

    @classmethod
    def allocate(cls, sentences: int, nodes: int, edges: int) -> "Forest":
        """An empty forest of the given size, for a kernel to fill."""
        left, right, rule = np.empty((3, edges), np.int32)
        label, start, end, word = np.empty((4, nodes), np.int32)
        graph = Graph(np.zeros(sentences + 1, np.int32), np.zeros(nodes + 1, np.int32), left, right)
        return cls(
            graph,
            Nodes(label, start, end, word, np.empty(nodes)),
            Edges(rule, *np.empty((3, edges))),
        )

    @classmethod
    def weighted(cls, graph: Graph, weights: np.ndarray) -> "Forest":
        """A forest with no rules or words, whose only scores are weights[edge]."""
        _, nodes, edges = cls.allocate(0, len(graph.first_edge) - 1, len(weights))
        nodes.word[:] = edges.rule[:] = NONE
        return cls(graph, nodes, edges._replace(local=weights, proposal=weights))

    def trimmed(self) -> "Forest":
        """A view of the part that was filled."""
        first_node, first_edge, left, right = self.graph
        nodes = first_node[-1]
        edges = first_edge[nodes]
        return Forest(
            Graph(first_node, first_edge[: nodes + 1], left[:edges], right[:edges]),
            Nodes(*[column[:nodes] for column in self.nodes]),
            Edges(*[column[:edges] for column in self.edges]),
        )

    def scored(self, **scores: np.ndarray) -> "Forest":
        return Forest(self.graph, self.nodes, self.edges._replace(**scores))


@inline
def root_state(scorer: Scorer) -> int:
    """The HPYP's state at the start of a sentence."""
    return advance(scorer.automaton, START, FIRST_TRANSITION)


@inline
def word_score(scorer: Scorer, nodes: Nodes, node: int, state: int) -> float:
    """log P(a node's word | state), or 0 if the node emits none."""
    if nodes.word[node] == NONE:
        return 0.0
    return log_prob(scorer.automaton, scorer.words, state, nodes.word[node], nodes.word_base[node])


@inline
def rule_score(scorer: Scorer, edges: Edges, edge: int, state: int) -> float:
    """log P(an edge's rule | state), or 0 if the edge has none."""
    if edges.rule[edge] == NONE:
        return 0.0
    return log_prob(scorer.automaton, scorer.rules, state, edges.rule[edge], edges.rule_base[edge])


@inline
def child_state(scorer: Scorer, edges: Edges, edge: int, side: int, state: int) -> int:
    """The state of an edge's left (0) or right (1) child. An edge with no rule adds no history."""
    if edges.rule[edge] == NONE:
        return state
    return advance(scorer.automaton, state, scorer.transitions[edges.rule[edge], side])


@inline
def child_of(graph: Graph, edge: int, side: int) -> int:
    """An edge's left (0) or right (1) child, or NONE."""
    return graph.right[edge] if side else graph.left[edge]


@inline
def below(graph: Graph, values: np.ndarray, edge: int) -> float:
    """The sum of values[node] over an edge's children."""
    left, right = graph.left[edge], graph.right[edge]
    return (values[left] if left != NONE else 0.0) + (values[right] if right != NONE else 0.0)


def prune(forest: Forest, posterior: np.ndarray, floor: float) -> tuple[Forest, np.ndarray]:
    """Keep the edges as probable as `floor`, and the best of each node that those lead to.

    Also returns which edges were kept.
    """
    graph = forest.graph
    kept = Graph(*[np.empty_like(column) for column in graph])
    nodes, place = np.zeros((2, len(graph.first_edge) - 1), np.int32)
    edges = np.empty_like(graph.left)
    prune_graph(graph, posterior, floor, kept, nodes, edges, place)
    nodes = nodes[: kept.first_node[-1]]
    edges = edges[: kept.first_edge[len(nodes)]]
    return Forest(
        kept,
        Nodes(*[column.take(nodes) for column in forest.nodes]),
        Edges(*[column.take(edges) for column in forest.edges]),
    ).trimmed(), edges


@kernel
def prune_graph(
    graph: Graph,
    posterior: np.ndarray,  # [edge]
    floor: float,
    kept: Graph,
    nodes: np.ndarray,  # [kept node]: receives its number in `graph`
    edges: np.ndarray,  # [kept edge]: likewise
    place: np.ndarray,  # zeroed scratch [node]: marks those reached, then holds their new numbers
) -> None:
    """Fill `kept` with the graph that `prune` describes."""
    n_nodes = n_edges = 0
    kept.first_node[0] = kept.first_edge[0] = 0
    for sentence in range(len(graph.first_node) - 1):
        place[graph.first_node[sentence]] = 1
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            if not place[node]:
                continue
            best = graph.first_edge[node]
            for edge in range(best + 1, graph.first_edge[node + 1]):
                if posterior[edge] > posterior[best]:
                    best = edge
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                if edge == best or posterior[edge] >= floor:
                    edges[n_edges] = edge
                    n_edges += 1
                    for side in range(2):
                        if child_of(graph, edge, side) != NONE:
                            place[child_of(graph, edge, side)] = 1
            nodes[n_nodes], place[node] = node, n_nodes
            n_nodes += 1
            kept.first_edge[n_nodes] = n_edges
        kept.first_node[sentence + 1] = n_nodes
    for edge in range(n_edges):
        left, right = graph.left[edges[edge]], graph.right[edges[edge]]
        kept.left[edge] = place[left] if left != NONE else NONE
        kept.right[edge] = place[right] if right != NONE else NONE
