"""Marginals under the infinite-context model, by inside-outside over (node, state) pairs.

Only the longest known suffix of a history matters, so a node has few distinct states. The forest
is unfolded over them from the top down, summed, and folded back.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.dynamic import Sums, inside_outside, normalise, sum_sentence
from spacy_infctx.decode.forest import NONE, Forest, Graph, below, child_of, root_state, word_score
from spacy_infctx.decode.memo import Memo, recall, recall_child
from spacy_infctx.hpyp.automaton import prefetch_dish, shorten
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.kernels.scratch import growing

_TINY = 1e-30
_SHORT_HISTORY = 2


class Floors(NamedTuple):
    """The estimated posteriors below which unfolding prunes. At 0 the sums are exact."""

    step: float = 0.0  # for an edge to be followed from a state
    history: float = 0.0  # for its children to keep more than a short history


class Marginals(NamedTuple):
    """The model's posterior, in terms of the forest's own edges."""

    posterior: np.ndarray  # per edge
    # Per edge: log weights with those posteriors, scaled so that a node's inside sum is the
    # model's own, averaged over the node's histories. A* can use that as a heuristic.
    proposal: np.ndarray
    inside: np.ndarray  # per node


class _Items(NamedTuple):
    """(node, state) pairs, in the order they were found."""

    newest: np.ndarray  # per forest node: its last item, or NONE
    older: np.ndarray  # the same node's item before this one
    state: np.ndarray
    flow: np.ndarray  # an estimate of the item's posterior
    place: np.ndarray  # its number in the unfolded graph


class _Unfolded(NamedTuple):
    """One sentence's graph over items."""

    graph: Graph
    weight: np.ndarray
    node: np.ndarray  # what each of its nodes and edges is a copy of
    edge: np.ndarray
    scores: np.ndarray  # scratch for the edges of one node
    shares: np.ndarray
    memo: Memo


class Workspace(NamedTuple):
    """Scratch for `fill_marginals`, which needs `items.newest` to be NONE for each node."""

    items: _Items
    unfolded: _Unfolded
    sums: Sums

    @classmethod
    def allocate(cls, graph: Graph, room: int, n_remembered: int) -> "Workspace":
        older, place, node, edge, left, right, first_edge = np.empty((7, room), np.int32)
        newest = np.full(len(graph.first_edge) - 1, NONE, np.int32)
        items = _Items(newest, older, np.empty(room, np.int64), np.empty(room), place)
        weight, scores, shares = np.empty((3, room))
        copy, memo = Graph(graph.first_node, first_edge, left, right), Memo.allocate(n_remembered)
        unfolded = _Unfolded(copy, weight, node, edge, scores, shares, memo)
        return cls(items, unfolded, Sums.allocate(copy))


def marginals(forest: Forest, scorer: Scorer, floors: Floors) -> Marginals:
    graph = forest.graph
    lookahead = inside_outside(graph, forest.edges.proposal).inside
    n_nodes, n_edges = len(lookahead), len(graph.left)
    result = Marginals(np.zeros(n_edges), np.empty(n_edges), np.zeros(n_nodes))
    done = 0
    for room in growing(1 << 14):
        workspace = Workspace.allocate(graph, room, n_edges)
        done = fill_marginals(forest, scorer, lookahead, floors, done, workspace, result)
        if done == len(graph.first_node) - 1:
            break
    return result


@kernel
def fill_marginals(
    forest: Forest,
    scorer: Scorer,
    lookahead: np.ndarray,  # [node]: its inside sum under the proposal
    floors: Floors,
    done: int,
    workspace: Workspace,
    result: Marginals,
) -> int:
    """Fill `result`, whose `posterior` and `inside` are zeroed, from sentence `done` on.

    Returns the first sentence for which there was no room, or the number of sentences.
    """
    graph, (items, unfolded, sums) = forest.graph, workspace
    for sentence in range(done, len(graph.first_node) - 1):
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        size = _unfold(forest, scorer, lookahead, floors, root, end, items, unfolded)
        if size < 0:
            return sentence
        sum_sentence(unfolded.graph, unfolded.weight, 0, size, sums)
        for item in range(size):
            result.inside[unfolded.node[item]] += sums.node[item] * sums.inside[item]
        for edge in range(unfolded.graph.first_edge[size]):
            result.posterior[unfolded.edge[edge]] += sums.edge[edge]
        _fold(graph, lookahead, root, end, result)
    return len(graph.first_node) - 1


@inline
def _unfold(
    forest: Forest,
    scorer: Scorer,
    lookahead: np.ndarray,  # [node]
    floors: Floors,
    root: int,
    end: int,
    items: _Items,
    out: _Unfolded,
) -> int:
    """Build a sentence's graph over (node, state) items. Returns its size, or -1 if too big."""
    graph, nodes, edges = forest
    _, n_items = _reach(items, 0, root, root_state(scorer), 1.0)
    size = n_edges = out.graph.first_edge[0] = 0
    for node in range(root, end):
        first, count = graph.first_edge[node], graph.first_edge[node + 1] - graph.first_edge[node]
        item = items.newest[node]
        while item != NONE:
            if max(n_items, n_edges) + 2 * count >= len(items.state):
                return -1
            state, best = items.state[item], 0
            for at in range(count):
                slot = recall(out.memo, scorer, edges, first + at, state)
                score = out.memo.score[slot] + edges.local[first + at]
                out.scores[at] = score
                out.shares[at] = score + below(graph, lookahead, first + at)
                if out.shares[at] > out.shares[best]:
                    best = at
            normalise(out.shares, 0, count, out.shares[best])
            prefetch_dish(scorer.automaton, scorer.words, state, nodes.word[node])
            for at in range(count):
                edge, flow = first + at, items.flow[item] * out.shares[at]
                if flow < floors.step and at != best:
                    continue
                out.edge[n_edges], out.weight[n_edges] = edge, out.scores[at]
                slot = recall(out.memo, scorer, edges, edge, state)
                for side in range(2):
                    target = child_of(graph, edge, side)
                    if target != NONE:
                        reached = recall_child(out.memo, slot, scorer, edges, edge, side, state)
                        if flow < floors.history:
                            reached = shorten(scorer.automaton, reached, _SHORT_HISTORY)
                        target, n_items = _reach(items, n_items, target, reached, flow)
                    (out.graph.right if side else out.graph.left)[n_edges] = target
                n_edges += 1
            items.place[item], out.node[size] = size, node
            size += 1
            out.graph.first_edge[size] = n_edges
            item = items.older[item]
    # Words come last, by when their probabilities have arrived from memory.
    for item in range(n_items):
        place = items.place[item]
        emission = word_score(scorer, nodes, out.node[place], items.state[item])
        for edge in range(out.graph.first_edge[place], out.graph.first_edge[place + 1]):
            out.weight[edge] += emission
    for edge in range(n_edges):
        if out.graph.left[edge] != NONE:
            out.graph.left[edge] = items.place[out.graph.left[edge]]
        if out.graph.right[edge] != NONE:
            out.graph.right[edge] = items.place[out.graph.right[edge]]
    return size


@inline
def _reach(items: _Items, n_items: int, node: int, state: int, flow: float) -> tuple[int, int]:
    """Add flow to an item, making it if it is new. Returns it, and the number of items."""
    item = items.newest[node]
    while item != NONE:
        if items.state[item] == state:
            items.flow[item] += flow
            return item, n_items
        item = items.older[item]
    items.older[n_items], items.newest[node] = items.newest[node], n_items
    items.state[n_items], items.flow[n_items] = state, flow
    return n_items, n_items + 1


@inline
def _fold(graph: Graph, lookahead: np.ndarray, root: int, end: int, result: Marginals) -> None:
    """Turn one sentence's sums over items into `Marginals.inside` and `Marginals.proposal`."""
    for node in range(end - 1, root - 1, -1):
        first, stop = graph.first_edge[node], graph.first_edge[node + 1]
        mass = 0.0
        for edge in range(first, stop):
            mass += result.posterior[edge]
        inside = result.inside[node] = result.inside[node] / mass if mass > 0 else lookahead[node]
        for edge in range(first, stop):
            posterior = result.posterior[edge]
            if posterior == mass:
                log_share = 0.0
            else:
                log_share = math.log(posterior / mass) if posterior > 0 else math.log(_TINY)
            result.proposal[edge] = log_share + inside - below(graph, result.inside, edge)
