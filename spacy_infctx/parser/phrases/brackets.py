"""From beliefs about a parse forest's nodes to brackets, by minimum Bayes risk."""

import numpy as np

from spacy_infctx.decode.decoders import minimum_risk
from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.phrases.grammar import FRAGMENT, Grammar

# A bracket is worth having if it is at least this likely to be right: about half of the F1.
THRESHOLD = 0.4


def choose_brackets(
    grammar: Grammar, forest: Forest, votes: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`Parsed.brackets` and `bracket_starts`, for the sentences that begin at `starts`."""
    nodes, gain = forest.nodes, bracket_gains(grammar, forest.nodes, votes)
    chosen = np.flatnonzero(minimum_risk(forest.graph, gain) & (nodes.label % 2 == 0))
    chosen = chosen[np.lexsort((-nodes.end[chosen], nodes.start[chosen]))]
    chains = grammar.brackets[nodes.label[chosen] // 2]
    row, depth = np.nonzero(chains != NONE)
    phrase = chains[row, depth] % len(grammar.phrases)
    rows = np.stack([phrase, nodes.start[chosen[row]], nodes.end[chosen[row]]], axis=1)

    first = np.searchsorted(rows[:, 1], starts[:-1])
    outermost = np.r_[rows[:, 1:], [[NONE, NONE]]][first]
    loose = np.flatnonzero((outermost[:, 0] != starts[:-1]) | (outermost[:, 1] != starts[1:]))
    if len(loose):
        wrappers = np.c_[np.full(len(loose), FRAGMENT), starts[loose], starts[loose + 1]]
        rows = np.insert(rows, first[loose], wrappers, axis=0)
    bracket_starts = np.searchsorted(rows[:, 1], starts)
    rows[:, 1:] -= np.repeat(starts[:-1], np.diff(bracket_starts))[:, None]
    return rows.astype(np.int32), bracket_starts.astype(np.int32)


def bracket_gains(grammar: Grammar, nodes: Nodes, votes: np.ndarray) -> np.ndarray:
    """What each node adds to the expected worth of a tree. `votes` is [node]."""
    gain, pooled = np.empty(len(votes)), np.zeros(grammar.brackets.max() + 2)
    _expected_gain(grammar.brackets, nodes, votes, pooled, gain)
    return gain


@kernel
def _expected_gain(
    brackets: np.ndarray, nodes: Nodes, votes: np.ndarray, pooled: np.ndarray, gain: np.ndarray
) -> None:
    """Fill gain[node] with its brackets' votes, summed over its span, less THRESHOLD for each.

    A span's nodes lie together. `votes` is [node], and `pooled` is scratch [bracket + 1].
    """
    first = 0
    while first < len(votes):
        stop, span = first + 1, (nodes.start[first], nodes.end[first])
        while stop < len(votes) and (nodes.start[stop], nodes.end[stop]) == span:
            stop += 1
        pooled[:] = 0.0
        for node in range(first, stop):
            if not nodes.label[node] & 1:
                for bracket in brackets[nodes.label[node] >> 1]:
                    pooled[bracket] += votes[node]
        for node in range(first, stop):
            gain[node] = 1e-3 * votes[node]  # settles ties
            if not nodes.label[node] & 1:
                for bracket in brackets[nodes.label[node] >> 1]:
                    if bracket != NONE:
                        gain[node] += pooled[bracket] - THRESHOLD
        first = stop
