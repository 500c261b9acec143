"""The doubly hierarchical process: a new domain's restaurants also draw on a source domain's.

A new table takes its dish from the shorter context or from the same context in the source, in a
mixture that is learned per depth. The source offers only what its context adds to its own shorter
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
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.franchise import Estimator, Franchise
from spacy_infctx.hpyp.estimation.trie import Trie
from spacy_infctx.hpyp.histories import Steps
from spacy_infctx.hpyp.prior import Prior
from spacy_infctx.kernels.hashing import unpair
from spacy_infctx.kernels.jit import kernel

# Added to every concentration. A small sample is often a single document, which repeats itself far
# more than its domain does, so the fit alone would let a few customers outweigh the source.
_RESERVE = 30.0


def adapt(
    contexts: Contexts,
    events: Events,
    automaton: Automaton,
    source: ProbabilityTable,
    estimator: Estimator,
) -> Franchise:
    """A franchise fitted to `events` that also draws on `source`, whose nodes `automaton` has.

    `contexts` must hold the source's histories as well as those of the new events.
    """
    trie = contexts.trie
    states = np.zeros(len(trie.parent), np.int64)
    _match(automaton, contexts.steps, trie, np.zeros_like(contexts.node_of, np.int64), states)

    # Where each of the source's nodes is here: the shortest context that has it as its state.
    exact = np.flatnonzero(states < len(automaton.parent))[::-1]
    place = np.zeros(len(automaton.parent), np.int32)
    place[states[exact]] = exact
    keys, _ = source.dishes.items()
    source_nodes, source_dishes = unpair(keys[keys < SHARE])
    reachable = place[source_nodes] > 0

    nodes = np.r_[contexts.node_of[events.cell], place[source_nodes[reachable]]]
    dishes = np.r_[events.dish, source_dishes[reachable]]
    measure = contexts.by_node(events.base_measure)
    franchise = Franchise(trie, nodes, dishes, events.weight, measure, top_depth=1)
    franchise.inherited = place[source_nodes]
    _add_source(automaton, source, states, franchise)
    discount, concentration = franchise.fit(estimator).prior
    franchise.prior = Prior(discount, concentration + _RESERVE)
    franchise.resample()
    return franchise


def _add_source(
    automaton: Automaton, source: ProbabilityTable, states: np.ndarray, franchise: Franchise
) -> None:
    (node, dish, parent), origins = franchise.entries, franchise.origins
    scores, unseen = np.empty(len(node)), np.empty(len(states))
    _ask(automaton, source, states[node], dish, parent, origins.base_measure, scores)
    nothing = np.full(len(states), UNSEEN, np.int32)
    _ask(automaton, source, states, nothing, nothing, np.ones(len(states)), unseen)
    backoff = np.exp(unseen - unseen[franchise.trie.parent])
    above = np.where(parent >= 0, np.exp(scores[parent]), origins.base_measure)
    own = np.maximum(np.exp(scores) - backoff[node] * above, 0)
    # The base measure has changed since the source was trained, so the top can add up to more.
    total = np.bincount(node, own, len(states))
    origins.source_mass[:] = np.minimum(total, 1 - backoff).clip(0, 1 - 1e-6)
    origins.source_prob[:] = own * (origins.source_mass / np.maximum(total, 1e-300))[node]
    origins.source_share[:] = 1


@kernel
def _match(
    automaton: Automaton, steps: Steps, trie: Trie, by_cell: np.ndarray, by_node: np.ndarray
) -> None:
    """Fill by_cell[cell] and by_node[node] with the source's state for each history and context."""
    for step in range(len(steps.cell)):
        state = by_cell[steps.before[step]] if steps.before[step] >= 0 else START
        by_cell[steps.cell[step]] = advance(automaton, state, steps.transition[step])
    for context in range(1, len(by_node)):
        by_node[context] = shorten(automaton, by_cell[trie.witness[context]], trie.depth[context])


@kernel
def _ask(
    automaton: Automaton,
    source: ProbabilityTable,
    states: np.ndarray,  # [entry], as are the rest
    dishes: np.ndarray,
    parent: np.ndarray,
    base_measure: np.ndarray,  # given for the top entries, and copied down
    answers: np.ndarray,
) -> None:
    """Fill `answers` with each dish's log-probability under the source."""
    for entry in range(len(dishes)):
        if parent[entry] >= 0:
            base_measure[entry] = base_measure[parent[entry]]
        answers[entry] = log_prob(
            automaton, source, states[entry], dishes[entry], np.log(base_measure[entry])
        )
