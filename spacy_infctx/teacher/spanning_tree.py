"""The best dependency tree under arc scores, by Chu-Liu-Edmonds. Arcs may cross."""

import numpy as np

from spacy_infctx.treebank.heads import find_head_fault


def best_tree(scores: np.ndarray) -> np.ndarray:
    """The heads of the highest-scoring tree with exactly one root.

    `scores[word, head]` has a row for each word, and finite values. Heads are counted from 1,
    with 0 for the root, both in its columns and in the result.
    """
    size = len(scores)
    graph = np.full((size + 1, size + 1), -np.inf)
    graph[1:] = scores
    np.fill_diagonal(graph, -np.inf)
    heads = graph[1:].argmax(axis=1)
    if np.count_nonzero(heads == 0) == 1 and not find_head_fault(heads.tolist()):
        return heads
    # Every tree has a root arc, so a toll on each only rules out trees that have several.
    graph[:, 0] -= 1 + size * np.ptp(scores)
    return _arborescence(graph)[1:]


def _arborescence(graph: np.ndarray) -> np.ndarray:
    """Each node's head in the maximum spanning arborescence from node 0."""
    contractions = []
    while len(cycle := _find_cycle(heads := graph.argmax(axis=1))):
        rest = np.setdiff1d(np.arange(len(graph)), cycle)
        # The cycle becomes the last node. An arc into it replaces one of its own.
        entering = graph[np.ix_(cycle, rest)] - graph[cycle, heads[cycle]][:, None]
        leaving = graph[np.ix_(rest, cycle)]
        entries, exits = cycle[entering.argmax(axis=0)], cycle[leaving.argmax(axis=1)]
        contractions.append((heads, rest, entries, exits))
        graph = np.pad(graph[np.ix_(rest, rest)], (0, 1), constant_values=-np.inf)
        graph[-1, :-1], graph[:-1, -1] = entering.max(axis=0), leaving.max(axis=1)
    for expanded, rest, entries, exits in reversed(contractions):
        outside, cycle_head = heads[:-1], heads[-1]
        expanded[rest] = np.where(outside == len(rest), exits, rest.take(outside, mode="clip"))
        expanded[entries[cycle_head]] = rest[cycle_head]
        heads = expanded
    return heads


def _find_cycle(heads: np.ndarray) -> np.ndarray:
    """The nodes of one cycle, or none if every node leads to node 0."""
    fault = find_head_fault(heads[1:].tolist())
    cycle = [] if fault is None else [fault[0] + 1]
    while cycle and heads[cycle[-1]] != cycle[0]:
        cycle.append(heads[cycle[-1]])
    return np.array(cycle, np.intp)
