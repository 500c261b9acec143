"""Querying: a history is followed step by step, and only its longest known suffix is kept.

A state is a trie node in its low 32 bits. A match that ends inside the node's chain has, in the
high bits, how many symbols short of the node it falls.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.prior import Prior, log_passage
from spacy_infctx.kernels.hashing import EMPTY, HashTable, find, lookup, pair, prefetch_key
from spacy_infctx.kernels.jit import inline
from spacy_infctx.storage.fields import Fields, require

START = 0  # the state of the empty history
UNSEEN = -2  # a dish that the caller knows no restaurant to serve, which spares the look-ups
SHARE = 1 << 62  # marks a key of `ProbabilityTable.dishes` that holds a share of a chain's tables
_NODE_BITS = 0xFFFFFFFF


class Automaton(NamedTuple):
    parent: np.ndarray  # int32 [node]
    depth: np.ndarray  # int32 [node]
    links: HashTable  # (node, transition) -> the node whose context is one step longer

    def to_fields(self) -> Fields:
        return {"parent": self.parent, "depth": self.depth, "links": self.links.to_fields()}

    @classmethod
    def from_fields(cls, fields: Fields) -> "Automaton":
        parent, depth = fields["parent"], fields["depth"]
        require(len(parent) and parent[0] == depth[0] == 0, "contexts")
        require((depth[parent[1:]] < depth[1:]).all(), "contexts")
        return cls(parent, depth, HashTable.from_fields(fields["links"]))


class ProbabilityTable(NamedTuple):
    """One hierarchy's predictions at the nodes of an automaton, as logarithms."""

    dishes: HashTable  # (node, dish) -> its probability there, smoothing included
    backoff: np.ndarray  # per node: the weight of its parent, for any other dish; 0 if it has none
    chain_tables: np.ndarray  # per node at the end of a chain: its number of tables
    prior: Prior

    def to_fields(self) -> Fields:
        return self._asdict() | self.prior._asdict() | {"dishes": self.dishes.to_fields()}

    @classmethod
    def from_fields(cls, fields: Fields) -> "ProbabilityTable":
        keys, values = fields["dishes"]["keys"], fields["dishes"]["values"]
        require((keys & ~SHARE).max(initial=0) >> 32 < len(fields["backoff"]), "probabilities")
        require((values[keys >= SHARE] > 0).all(), "chains")
        prior = Prior(fields["discount"], fields["concentration"])
        return cls(HashTable.of(keys, values), fields["backoff"], fields["chain_tables"], prior)


@inline
def advance(automaton: Automaton, state: int, transition: int) -> int:
    """The state after one more step of history."""
    node = state & _NODE_BITS
    matched = automaton.depth[node] - (state >> 32)
    target = lookup(automaton.links, pair(node, transition))
    while target == EMPTY:
        if node == 0:
            return START
        node = automaton.parent[node]
        matched = automaton.depth[node]
        target = lookup(automaton.links, pair(node, transition))
    while automaton.depth[automaton.parent[target]] > matched:
        target = automaton.parent[target]
    return pair(max(automaton.depth[target] - matched - 1, 0), target)


@inline
def shorten(automaton: Automaton, state: int, depth: int) -> int:
    """The state of a history cut to `depth` symbols."""
    node = state & _NODE_BITS
    depth = min(depth, automaton.depth[node] - (state >> 32))
    while node != 0 and automaton.depth[automaton.parent[node]] >= depth:
        node = automaton.parent[node]
    return pair(automaton.depth[node] - depth, node)


@inline
def prefetch_dish(
    automaton: Automaton, probabilities: ProbabilityTable, state: int, dish: int
) -> None:
    """Prefetch what `log_prob` will read for this state and dish."""
    node = state & _NODE_BITS if dish >= 0 else 0
    while node != 0:
        if probabilities.backoff[node] != 0:
            prefetch_key(probabilities.dishes, pair(node, dish))
        node = automaton.parent[node]


@inline
def log_prob(
    automaton: Automaton, probabilities: ProbabilityTable, state: int, dish: int, log_base: float
) -> float:
    """log P(dish | state), given the dish's log-probability under the base measure."""
    node, short = state & _NODE_BITS, state >> 32
    at = automaton.parent[node] if short else node
    total = 0.0
    while True:
        if dish != UNSEEN and probabilities.backoff[at] != 0:
            slot = find(probabilities.dishes.keys, pair(at, dish))
            if probabilities.dishes.keys[slot] != EMPTY:
                total += probabilities.dishes.values[slot]
                break
        total += probabilities.backoff[at]
        if at == 0:
            total += log_base
            break
        at = automaton.parent[at]
    if short:
        first, last = automaton.depth[automaton.parent[node]] + 1, automaton.depth[node] - short
        passed = log_passage(probabilities.prior, probabilities.chain_tables[node], first, last)
        total += passed
        slot = find(probabilities.dishes.keys, pair(node, dish) | SHARE)
        if probabilities.dishes.keys[slot] != EMPTY:
            share = probabilities.dishes.values[slot]
            total = math.log(math.exp(total) - math.expm1(passed) * share)
    return total
