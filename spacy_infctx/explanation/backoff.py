"""Following the HPYP along one analysis, and down from one history to the base measure."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from spacy_infctx.decode.forest import (
    NONE,
    Forest,
    child_of,
    child_state,
    root_state,
    rule_score,
    word_score,
)
from spacy_infctx.explanation.reasons import Backoff, Step
from spacy_infctx.hpyp.automaton import UNSEEN, Automaton, ProbabilityTable, log_prob, shorten
from spacy_infctx.hpyp.counts import EventCounts
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.hashing import pairs, unpair
from spacy_infctx.kernels.jit import kernel


def follow(
    forest: Forest, scorer: Scorer, edges: np.ndarray, parents: np.ndarray
) -> tuple[np.ndarray, float]:
    """The state at each node of an analysis, and its log-probability under the HPYP.

    `edges` are the analysis's in ascending order, and `parents` [edge] has each edge's node.
    """
    states = np.full(len(forest.nodes.label), NONE, np.int64)
    return states, _follow(forest, scorer, edges, parents, states)


def back_off(
    automaton: Automaton,
    table: ProbabilityTable,
    counts: EventCounts | None,
    state: int,
    outcome: tuple[str, int, float],
    history: Iterable[str],
) -> Backoff:
    """The steps from a state to the base measure.

    `outcome` is a name, a dish, and its log base measure. `history` has the newest symbol first.
    """
    name, dish, log_base = outcome
    (short,), (node,) = unpair(np.array([state]))
    nodes, depths, depth = [], [], automaton.depth[node] - short
    while node:
        if table.backoff[node]:  # any other context is kept only as the way to a longer one
            nodes.append(node)
            depths.append(depth)
        depth = automaton.depth[node := automaton.parent[node]]
    found = np.empty((2, len(nodes) + 1))
    _query(automaton, table, state, dish, log_base, np.array([*depths, 0], np.int64), found)
    probability, backoff = np.exp(found[0]).tolist(), np.exp(-np.diff(found[1])).tolist()
    seen = totals = [None] * len(nodes)
    if counts:
        keys = pairs(np.array(nodes, np.int64), np.int64(dish))  # type: ignore[arg-type]
        seen = [count or None for count in counts.of_keys(keys).tolist()]
        totals = counts.contexts[nodes].tolist()
    context = tuple(islice(history, max(depths, default=0)))
    steps = [
        Step(
            context[: depths[at]],
            seen[at],
            totals[at],
            max(probability[at] - backoff[at] * probability[at + 1], 0.0),
            backoff[at],
            probability[at],
        )
        for at in range(len(nodes))
    ]
    return Backoff(name, int(max(depths, default=0)), steps, probability[-1])


@kernel
def _follow(
    forest: Forest, scorer: Scorer, edges: np.ndarray, parents: np.ndarray, states: np.ndarray
) -> float:
    """The kernel of `follow`. `states` [node] begins as NONE, which a root's then still is."""
    total = 0.0
    for edge in edges:
        node = parents[edge]
        if states[node] == NONE:
            states[node] = root_state(scorer)
        state = states[node]
        total += word_score(scorer, forest.nodes, node, state)
        total += rule_score(scorer, forest.edges, edge, state)
        for side in range(2):
            child = child_of(forest.graph, edge, side)
            if child != NONE:
                states[child] = child_state(scorer, forest.edges, edge, side, state)
    return total


@kernel
def _query(
    automaton: Automaton,
    table: ProbabilityTable,
    state: int,
    dish: int,
    log_base: float,
    depths: np.ndarray,  # [step]
    out: np.ndarray,  # [2, step]
) -> None:
    """At each depth: the dish's log-probability, and the log weight that the base measure has."""
    for at in range(len(depths)):
        shorter = shorten(automaton, state, depths[at])
        out[0, at] = log_prob(automaton, table, shorter, dish, log_base)
        out[1, at] = log_prob(automaton, table, shorter, UNSEEN, 0.0)
