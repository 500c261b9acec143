"""Best-first search from the top down, with a bounded queue.

A hypothesis is a partial derivation, whose leftmost open node is expanded next. Its priority is
its score so far plus an estimate for open nodes: all of them (the full frontier), or only those
that its last step opened (the local frontier). Neither estimate is admissible.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.derivations import Derivations, longest_derivations
from spacy_infctx.decode.forest import (
    NONE,
    Forest,
    Graph,
    below,
    child_of,
    child_state,
    root_state,
    rule_score,
    word_score,
)
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import inline, kernel

# After this many expansions per place in the queue, the best hypothesis is finished greedily.
_PATIENCE = 16


class Search(NamedTuple):
    beam: int
    full_frontier: bool = True
    weight: float = 1.0  # of the scorer's log-probabilities
    wanted: int = 1  # derivations per sentence


class _Queue(NamedTuple):
    """The steps that wait to be taken, in a ring buffer sorted with the best last."""

    priority: np.ndarray
    score: np.ndarray
    parent: np.ndarray  # the hypothesis that it extends
    edge: np.ndarray
    bounds: np.ndarray  # the first position, and one past the last


class _Taken(NamedTuple):
    """The hypotheses that left the queue, and the linked stacks of their open nodes."""

    parent: np.ndarray
    edge: np.ndarray
    frontier: np.ndarray  # the top cell of its stack, or NONE when it is complete
    node: np.ndarray  # per cell
    state: np.ndarray
    rest: np.ndarray
    estimate: np.ndarray  # for this cell and all below it


def search(forest: Forest, scorer: Scorer, heuristic: np.ndarray, options: Search) -> Derivations:
    """Up to `wanted` derivations per sentence, in the order found. `heuristic` is per node."""
    return counted_search(forest, scorer, heuristic, options)[0]


def counted_search(
    forest: Forest, scorer: Scorer, heuristic: np.ndarray, options: Search
) -> tuple[Derivations, np.ndarray]:
    """`search`, with the number of times that it expanded each node."""
    longest = longest_derivations(forest.graph)
    budgets = options.beam * _PATIENCE + longest * options.wanted
    room = int((budgets + longest).max()) + 2
    slots = 1 << options.beam.bit_length()
    priority, score = np.empty((2, slots))
    parent, edge = np.empty((2, slots), np.int32)
    queue = _Queue(priority, score, parent, edge, np.zeros(2, np.int64))
    parent, edge, frontier = np.empty((3, room), np.int32)
    node, rest = np.empty((2, 2 * room), np.int32)
    state, estimate = np.empty(2 * room, np.int64), np.empty(2 * room)
    taken = _Taken(parent, edge, frontier, node, state, rest, estimate)
    found = Derivations.allocate(forest.graph, options.wanted)
    expansions = np.zeros(len(heuristic), np.int64)
    _search_all(forest, scorer, heuristic, options, budgets, queue, taken, found, expansions)
    return found, expansions


@kernel
def _search_all(
    forest: Forest,
    scorer: Scorer,
    heuristic: np.ndarray,  # [node]
    options: Search,
    budgets: np.ndarray,  # [sentence]: the expansions after which it is finished greedily
    queue: _Queue,
    taken: _Taken,
    found: Derivations,
    expansions: np.ndarray,  # [node], zeroed
) -> None:
    """Search each sentence, and append its derivations to `found`."""
    graph, nodes, edges = forest
    count = 0
    for sentence in range(len(budgets)):
        queue.bounds[:] = 0
        beam, current, score = options.beam, 0, 0.0
        taken.parent[0], taken.frontier[0] = NONE, 0
        _open(taken, heuristic, 0, graph.first_node[sentence], root_state(scorer), NONE)
        while True:
            top = taken.frontier[current]
            if top == NONE:
                _record(taken, current, score, found, count)
                count += 1
                if count - found.first[sentence] == options.wanted or current > budgets[sentence]:
                    break
            else:
                node, state, rest = taken.node[top], taken.state[top], taken.rest[top]
                expansions[node] += 1
                waiting = taken.estimate[rest] if options.full_frontier and rest != NONE else 0.0
                score += options.weight * word_score(scorer, nodes, node, state)
                for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                    after = score + edges.local[edge]
                    after += options.weight * rule_score(scorer, edges, edge, state)
                    priority = after + below(graph, heuristic, edge) + waiting
                    _push(queue, beam, priority, after, current, edge)
            if queue.bounds[0] == queue.bounds[1]:
                break

            current += 1
            if current == budgets[sentence]:
                _keep_most_promising(graph, heuristic, queue, taken)
                beam = 1
            queue.bounds[1] -= 1
            slot = queue.bounds[1] & (len(queue.edge) - 1)
            score, parent, edge = queue.score[slot], queue.parent[slot], queue.edge[slot]
            expanded = taken.frontier[parent]
            top = taken.rest[expanded]
            for side in range(1, -1, -1):
                if child_of(graph, edge, side) != NONE:
                    state = child_state(scorer, edges, edge, side, taken.state[expanded])
                    cell = 2 * current + side
                    _open(taken, heuristic, cell, child_of(graph, edge, side), state, top)
                    top = cell
            taken.parent[current], taken.edge[current], taken.frontier[current] = parent, edge, top
        found.first[sentence + 1] = count


@inline
def _open(
    taken: _Taken, heuristic: np.ndarray, cell: int, node: int, state: int, rest: int
) -> None:
    """Put a node in a stack's cell, on top of the cell `rest`. `heuristic` is [node]."""
    taken.node[cell], taken.state[cell], taken.rest[cell] = node, state, rest
    taken.estimate[cell] = heuristic[node] + (taken.estimate[rest] if rest != NONE else 0.0)


@inline
def _push(queue: _Queue, beam: int, priority: float, score: float, parent: int, edge: int) -> None:
    """Insert a step into the queue. If that already holds `beam`, the worst is dropped."""
    mask = len(queue.edge) - 1
    if queue.bounds[1] - queue.bounds[0] >= beam:
        if priority <= queue.priority[queue.bounds[0] & mask]:
            return
        queue.bounds[0] += 1
    at = queue.bounds[1]
    while at > queue.bounds[0] and queue.priority[(at - 1) & mask] > priority:
        source, slot = (at - 1) & mask, at & mask
        queue.priority[slot], queue.score[slot] = queue.priority[source], queue.score[source]
        queue.parent[slot], queue.edge[slot] = queue.parent[source], queue.edge[source]
        at -= 1
    slot = at & mask
    queue.priority[slot], queue.score[slot] = priority, score
    queue.parent[slot], queue.edge[slot] = parent, edge
    queue.bounds[1] += 1


@inline
def _keep_most_promising(graph: Graph, heuristic: np.ndarray, queue: _Queue, taken: _Taken) -> None:
    """Empty the queue of all but the step that is best with its whole frontier counted."""
    best, top = queue.bounds[0], -np.inf
    for at in range(queue.bounds[0], queue.bounds[1]):
        slot = at & (len(queue.edge) - 1)
        rest = taken.rest[taken.frontier[queue.parent[slot]]]
        promise = queue.score[slot] + below(graph, heuristic, queue.edge[slot])
        promise += taken.estimate[rest] if rest != NONE else 0.0
        if promise > top:
            best, top = at, promise
    queue.bounds[0], queue.bounds[1] = best, best + 1


@inline
def _record(taken: _Taken, goal: int, score: float, found: Derivations, count: int) -> None:
    """Write the complete hypothesis `goal` to `found`, as derivation number `count`."""
    end, hypothesis = found.first_step[count], goal
    while taken.parent[hypothesis] != NONE:
        end, hypothesis = end + 1, taken.parent[hypothesis]
    found.first_step[count + 1], found.score[count] = end, score
    for step in range(end - 1, found.first_step[count] - 1, -1):
        found.edge[step], goal = taken.edge[goal], taken.parent[goal]
