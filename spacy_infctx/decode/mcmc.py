"""Metropolis-Hastings over whole derivations, proposed independently from the forest's proposal."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.derivations import Derivations, longest_derivations
from spacy_infctx.decode.forest import NONE, Forest, Graph, child_of, root_state, word_score
from spacy_infctx.decode.memo import Memo, recall, recall_child
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.kernels.random import uniform


class Chain(NamedTuple):
    samples: int
    seed: int
    weight: float = 1.0  # of the scorer's log-probabilities


class _SamplerScratch(NamedTuple):
    current: np.ndarray  # the edges of a derivation
    proposed: np.ndarray
    stack: np.ndarray  # nodes or states that wait their turn
    rng: np.ndarray
    memo: Memo
    # Per node: the state that it was last met in, and its word's score there.
    last_state: np.ndarray
    last_word_score: np.ndarray

    @classmethod
    def allocate(cls, graph: Graph) -> "_SamplerScratch":
        room = int(longest_derivations(graph).max()) + 1
        current, proposed = np.empty((2, room), np.int32)
        stack, rng = np.empty(room, np.int64), np.empty(1, np.uint64)
        memo, n_nodes = Memo.allocate(len(graph.left)), len(graph.first_edge)
        last = np.full(n_nodes, NONE, np.int64), np.empty(n_nodes)
        return cls(current, proposed, stack, rng, memo, *last)


def sample_edges(
    forest: Forest, scorer: Scorer, share: np.ndarray, chain: Chain
) -> tuple[np.ndarray, np.ndarray]:
    """The share of samples that have each edge, and each sentence's acceptance rate after burn-in.

    `share` is the proposal's `Sums.share`.
    """
    counts, accepted = np.zeros(len(share)), np.zeros(len(forest.graph.first_node) - 1)
    scratch = _SamplerScratch.allocate(forest.graph)
    _run_chains(forest, scorer, share, chain, scratch, counts, accepted)
    return counts / chain.samples, accepted / chain.samples


def draw(graph: Graph, share: np.ndarray, count: int, seed: int) -> Derivations:
    """Draw `count` derivations for each sentence, choosing edges by share[edge]."""
    drawn = Derivations.allocate(graph, count)
    _draw_all(graph, share, count, seed, _SamplerScratch.allocate(graph), drawn)
    return drawn


@kernel
def _run_chains(
    forest: Forest,
    scorer: Scorer,
    share: np.ndarray,  # [edge]: its probability under the proposal, given its node
    chain: Chain,
    scratch: _SamplerScratch,
    counts: np.ndarray,  # [edge], zeroed
    accepted: np.ndarray,  # [sentence], zeroed
) -> None:
    """Run a chain for each sentence, and count the edges of its samples."""
    graph, burn_in = forest.graph, chain.samples // 10
    for sentence in range(len(graph.first_node) - 1):
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        # Seeded from the sentence itself, so that its place in a batch changes nothing.
        seed = chain.seed
        for node in range(root, end):
            seed = mix(seed, forest.nodes.label[node])
        scratch.rng[0] = seed
        current, proposed = scratch.current, scratch.proposed
        length, excess = 0, -math.inf
        for step in range(-burn_in, chain.samples):
            size = _draw(graph, share, root, scratch, proposed)
            new_excess = _excess(forest, scorer, chain.weight, proposed[:size], scratch)
            if new_excess >= excess or uniform(scratch.rng) < math.exp(new_excess - excess):
                current, proposed, length, excess = proposed, current, size, new_excess
                accepted[sentence] += step >= 0
            if step >= 0:
                for edge in current[:length]:
                    counts[edge] += 1


@kernel
def _draw_all(
    graph: Graph,
    share: np.ndarray,
    count: int,
    seed: int,
    scratch: _SamplerScratch,
    drawn: Derivations,
) -> None:
    """Fill `drawn` with `count` derivations for each sentence, by share[edge]."""
    scratch.rng[0] = seed
    for sentence in range(len(graph.first_node) - 1):
        for at in range(sentence * count, (sentence + 1) * count):
            first = drawn.first_step[at]
            size = _draw(graph, share, graph.first_node[sentence], scratch, drawn.edge[first:])
            drawn.first_step[at + 1], drawn.score[at] = first + size, 0.0
        drawn.first[sentence + 1] = (sentence + 1) * count


@inline
def _draw(
    graph: Graph, share: np.ndarray, root: int, scratch: _SamplerScratch, out: np.ndarray
) -> int:
    """Write a random derivation's edges to `out`, and return their number."""
    scratch.stack[0], waiting, size = root, 1, 0
    while waiting:
        waiting -= 1
        node = scratch.stack[waiting]
        edge, last = graph.first_edge[node], graph.first_edge[node + 1] - 1
        point = uniform(scratch.rng) if edge < last else 0.0
        while edge < last and point >= share[edge]:
            point -= share[edge]
            edge += 1
        out[size] = edge
        size += 1
        for side in range(1, -1, -1):
            if child_of(graph, edge, side) != NONE:
                scratch.stack[waiting] = child_of(graph, edge, side)
                waiting += 1
    return size


@inline
def _excess(
    forest: Forest, scorer: Scorer, weight: float, derivation: np.ndarray, scratch: _SamplerScratch
) -> float:
    """log(target / proposal) of a derivation, given as its edges, up to a constant."""
    graph, nodes, edges = forest
    states, memo = scratch.stack, scratch.memo
    states[0], waiting, total = root_state(scorer), 1, 0.0
    for edge in derivation:
        waiting -= 1
        state = states[waiting]
        slot = recall(memo, scorer, edges, edge, state)
        model = memo.score[slot]
        for side in range(1, -1, -1):
            node = child_of(graph, edge, side)
            if node != NONE:
                reached = recall_child(memo, slot, scorer, edges, edge, side, state)
                states[waiting] = reached
                if scratch.last_state[node] != reached:
                    scratch.last_state[node] = reached
                    scratch.last_word_score[node] = word_score(scorer, nodes, node, reached)
                model += scratch.last_word_score[node]
                waiting += 1
        total += weight * model + edges.local[edge] - edges.proposal[edge]
    return total
