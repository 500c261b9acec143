"""Recent answers of the scorer. A forest asks about the same few states and rules many times."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Edges, child_state, rule_score
from spacy_infctx.hpyp.automaton import START
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.hashing import home
from spacy_infctx.kernels.jit import inline

_STATE, _RULE, _CHILDREN = range(3)


class Memo(NamedTuple):
    """A direct-mapped cache that lives for one call, so threads share nothing."""

    rows: np.ndarray  # the state, the rule, and each child's state or NONE if not yet asked for
    score: np.ndarray

    @classmethod
    def allocate(cls, n_edges: int) -> "Memo":
        size = 1 << min(n_edges.bit_length() + 1, 12)
        return cls(np.full((size, 4), NONE, np.int64), np.empty(size))


@inline
def recall(memo: Memo, scorer: Scorer, edges: Edges, edge: int, state: int) -> int:
    """Find or compute the score of an edge's rule in a state. Returns its slot in the memo."""
    rule = edges.rule[edge]
    slot = home(state * 8191 + rule, len(memo.score))
    if memo.rows[slot, _STATE] != state or memo.rows[slot, _RULE] != rule:
        memo.rows[slot, _STATE], memo.rows[slot, _RULE] = state, rule
        memo.rows[slot, _CHILDREN] = memo.rows[slot, _CHILDREN + 1] = NONE
        # A state's newest symbol and a rule settle the base measure, except in the empty context.
        memo.score[slot] = rule_score(scorer, edges, edge, state)
        if state == START:
            memo.rows[slot, _STATE] = NONE
    return slot


@inline
def recall_child(
    memo: Memo, slot: int, scorer: Scorer, edges: Edges, edge: int, side: int, state: int
) -> int:
    """`child_state`, cached in the slot that `recall` gave."""
    if memo.rows[slot, _CHILDREN + side] == NONE:
        memo.rows[slot, _CHILDREN + side] = child_state(scorer, edges, edge, side, state)
    return memo.rows[slot, _CHILDREN + side]
