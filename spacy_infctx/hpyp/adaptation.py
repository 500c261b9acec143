"""The doubly hierarchical process: a new domain's restaurants also borrow from another model.

A new table takes its dish from the shorter context or, with a chance learned per depth, from the
same context in the lender. The result is then written as one ordinary menu, so that it stands
alone and costs a query nothing extra. It is exact for each dish that either domain has seen in a
context; the other dishes share what is left as they do in the shorter context.
"""

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, START, Automaton, Menu, advance, log_prob, shorten
from spacy_infctx.hpyp.contexts import Contexts, Events, Steps
from spacy_infctx.hpyp.franchise import Estimator, Franchise, Predictive
from spacy_infctx.hpyp.hashing import unpair
from spacy_infctx.hpyp.trie import Trie
from spacy_infctx.jit import kernel


def adapt(
    contexts: Contexts, events: Events, automaton: Automaton, lender: Menu, estimator: Estimator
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
    entries, sources = franchise.entries, franchise.sources
    _ask(automaton, lender, states[entries.node], entries.dish, entries.parent, *sources[:2])
    sources.lender_share[:] = 0.5
    predictive = franchise.fit(estimator).predictive()
    predictive.evidence[place[lent_nodes]] = np.inf  # what the lender kept stays
    return franchise, predictive._replace(backoff=_left_over(franchise, predictive.probability))


def _left_over(franchise: Franchise, probability: np.ndarray) -> np.ndarray:
    """The backoff weights that make each context's probabilities sum to 1."""
    node, _, parent = franchise.entries
    above = np.where(parent >= 0, probability[parent], franchise.sources.base)
    size = len(franchise.trie.parent)
    here, there = (1 - np.bincount(node, values, size) for values in (probability, above))
    # Where the dishes seen take all the probability, rounding is all that is left.
    return np.maximum(here, 1e-6) / np.maximum(there, 1e-6)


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
    lender: Menu,
    states: np.ndarray,
    dishes: np.ndarray,
    parent: np.ndarray,
    base: np.ndarray,
    answers: np.ndarray,
) -> None:
    for entry in range(len(dishes)):
        if parent[entry] >= 0:
            base[entry] = base[parent[entry]]
        score = log_prob(automaton, lender, states[entry], dishes[entry], np.log(base[entry]))
        answers[entry] = np.exp(score)
