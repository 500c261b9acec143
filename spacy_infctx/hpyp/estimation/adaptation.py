"""The doubly hierarchical process: a new domain's restaurants also borrow from another model.

A new table takes its dish from the shorter context or from the same context in the lender, in a
mixture that is learned per depth. The lender offers only what its context adds to its own shorter
one; the rest goes to the adapted shorter context. So what the new domain teaches reaches every
depth, and the result is one ordinary hierarchy that stands alone and costs a query nothing extra.
"""

import numpy as np

from spacy_infctx.hpyp.automaton import (
    SHARE,
    START,
    UNSEEN,
    Automaton,
    ProbabilityTable,
    advance,
    log_prob,
    shorten,
)
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events, Steps
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise, Predictive
from spacy_infctx.hpyp.estimation.trie import Trie
from spacy_infctx.hpyp.prior import Prior
from spacy_infctx.kernels.hashing import unpair
from spacy_infctx.kernels.jit import kernel

# Added to every concentration. A small sample is often a single document, which repeats itself far
# more than its domain does, so the fit alone would let a few customers outweigh the lender.
_RESERVE = 30.0


def adapt(
    contexts: Contexts,
    events: Events,
    automaton: Automaton,
    lender: ProbabilityTable,
    estimator: Estimator,
) -> tuple[Franchise, Predictive]:
    """`contexts` must hold the lender's histories as well as those of the new `events`."""
    trie = contexts.trie
    states = np.zeros(len(trie.parent), np.int64)
    _match(automaton, contexts.steps, trie, np.zeros_like(contexts.node_of, np.int64), states)

    # Where each of the lender's nodes is here: the shortest context that has it as its state.
    exact = np.flatnonzero(states < len(automaton.parent))[::-1]
    place = np.zeros(len(automaton.parent), np.int32)
    place[states[exact]] = exact
    keys, _ = lender.dishes.items()
    lent_nodes, lent_dishes = unpair(keys[keys < SHARE])
    reachable = place[lent_nodes] > 0

    nodes = np.r_[contexts.node_of[events.cell], place[lent_nodes[reachable]]]
    franchise = contexts.franchise_at(
        nodes, np.r_[events.dish, lent_dishes[reachable]], events.base
    )
    franchise.events = franchise.events[: len(events.dish)]
    _lend(automaton, lender, states, franchise)
    discount, concentration = franchise.fit(estimator).prior
    franchise.prior = Prior(discount, concentration + _RESERVE)
    franchise.resample()
    predictive = franchise.predictive()
    predictive.evidence[place[lent_nodes]] = np.inf  # what the lender kept stays
    return franchise, predictive


def _lend(
    automaton: Automaton, lender: ProbabilityTable, states: np.ndarray, franchise: Franchise
) -> None:
    (node, dish, parent), sources = franchise.entries, franchise.sources
    scores, unseen = np.empty(len(node)), np.empty(len(states))
    _ask(automaton, lender, states[node], dish, parent, sources.base, scores)
    nothing = np.full(len(states), UNSEEN, np.int32)
    _ask(automaton, lender, states, nothing, nothing, np.ones(len(states)), unseen)
    backoff = np.exp(unseen - unseen[franchise.trie.parent])
    above = np.where(parent >= 0, np.exp(scores[parent]), sources.base)
    own = np.maximum(np.exp(scores) - backoff[node] * above, 0)
    # The base measure has changed since the lender was trained, so the top can add up to more.
    total = np.bincount(node, own, len(states))
    sources.lent[:] = np.minimum(total, 1 - backoff).clip(0, 1 - 1e-6)
    sources.lender[:] = own * (sources.lent / np.maximum(total, 1e-300))[node]
    sources.lender_share[:] = 1


@kernel
def _match(
    automaton: Automaton, steps: Steps, trie: Trie, by_cell: np.ndarray, by_node: np.ndarray
) -> None:
    """The lender's state for each context of `trie`."""
    for step in range(len(steps.cell)):
        state = by_cell[steps.before[step]] if steps.before[step] >= 0 else START
        by_cell[steps.cell[step]] = advance(automaton, state, steps.move[step])
    for context in range(1, len(by_node)):
        by_node[context] = shorten(automaton, by_cell[trie.witness[context]], trie.depth[context])


@kernel
def _ask(
    automaton: Automaton,
    lender: ProbabilityTable,
    states: np.ndarray,
    dishes: np.ndarray,
    parent: np.ndarray,
    base: np.ndarray,
    answers: np.ndarray,
) -> None:
    for entry in range(len(dishes)):
        if parent[entry] >= 0:
            base[entry] = base[parent[entry]]
        answers[entry] = log_prob(
            automaton, lender, states[entry], dishes[entry], np.log(base[entry])
        )
