"""From histories and events to the automaton and probability tables that answer queries."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, Automaton, ProbabilityTable
from spacy_infctx.hpyp.counts import EventCounts, values_at
from spacy_infctx.hpyp.estimation.franchise import Franchise, Measure, Predictive
from spacy_infctx.hpyp.estimation.pruning import NO_PRUNING, Pruning, prune
from spacy_infctx.hpyp.estimation.seating import Entries, index_entries
from spacy_infctx.hpyp.estimation.trie import UNBOUNDED, Trie, build_trie, sum_upwards
from spacy_infctx.hpyp.histories import Histories, Steps
from spacy_infctx.kernels.hashing import HashTable, pairs
from spacy_infctx.kernels.jit import kernel


class Events(NamedTuple):
    """What a hierarchy is fitted to. Each array has a value for each event."""

    cell: np.ndarray  # the history in which the dish was chosen
    dish: np.ndarray
    weight: np.ndarray
    base_measure: Measure  # is given the newest symbol of each history


class Contexts:
    """The contexts of a corpus."""

    def __init__(self, histories: Histories, steps: Steps, max_depth: int | None = None) -> None:
        self.histories, self.steps = histories, steps
        self.trie, nodes = build_trie(histories, steps.cell, max_depth or UNBOUNDED)
        self.node_of = np.zeros(len(histories.symbol) + 1, np.int32)  # by cell; -1 is the root
        self.node_of[steps.cell] = nodes

    def franchise(self, events: Events, top_depth: int = 1) -> Franchise:
        nodes, measure = self.node_of[events.cell], self.by_node(events.base_measure)
        return Franchise(self.trie, nodes, events.dish, events.weight, measure, top_depth)

    def by_node(self, base_measure: Measure) -> Measure:
        """Turn a base measure that takes newest symbols into one that takes nodes."""
        newest = self.histories.symbol[self.trie.witness]
        return lambda nodes, dishes: base_measure(newest[nodes], dishes)

    def compile(
        self, franchises: Sequence[Franchise], prunings: Sequence[Pruning] = (NO_PRUNING,)
    ) -> tuple[Automaton, list[ProbabilityTable]]:
        """One automaton for some fitted franchises, and the predictions of each at its nodes.

        Each has its own of the `prunings`, under which a context's length does not count.
        """
        return self.compile_kept(franchises, prunings)[:2]

    def compile_kept(
        self, franchises: Sequence[Franchise], prunings: Sequence[Pruning]
    ) -> tuple[Automaton, list[ProbabilityTable], np.ndarray]:
        """`compile`, with a mask of the trie's nodes that the automaton has."""
        trie = self.trie
        predictives, useful = zip(*map(prune, franchises, prunings), strict=True)
        links, targets, deepest_first = self._links
        keep = np.logical_or.reduce(useful)
        _keep_ways_in(trie, links.node, targets, deepest_first, keep)

        kept, moved = trie.select(keep)
        used = keep[links.node] & keep[targets]
        table = HashTable.of(pairs(moved[links.node[used]], links.dish[used]), moved[targets[used]])
        hierarchies = [
            _probability_table(*fit, keep)
            for fit in zip(franchises, predictives, useful, strict=True)
        ]
        return Automaton(kept.parent, kept.depth, table), hierarchies, keep

    @cached_property
    def _links(self) -> tuple[Entries, np.ndarray, np.ndarray]:
        """Each (node, transition) that occurs; the node that it leads to; their order by depth."""
        trie, steps = self.trie, self.steps
        links, own = index_entries(trie, self.node_of[steps.before], steps.transition, 0)
        targets = np.empty(len(links.node), np.int32)
        targets[own] = self.node_of[steps.cell]
        _shorten_targets(trie, links.node, links.parent, targets)
        return links, targets, np.argsort(-trie.depth[targets], kind="stable")


def count_events(franchise: Franchise, table: ProbabilityTable, keep: np.ndarray) -> EventCounts:
    """The counts behind a franchise's `table`, whose nodes are those in the mask `keep`."""
    (node, dish, parent), events = franchise.entries, franchise.events
    counts = sum_upwards(parent, np.bincount(events.entry, events.weight, len(node)))
    totals, used = np.bincount(node, counts, len(keep))[keep], keep[node]
    keys = pairs((np.cumsum(keep) - 1)[node[used]], dish[used])
    dishes = values_at(keys, np.ceil(counts[used]), table.dishes.items()[0])
    return EventCounts(table.dishes, dishes, np.ceil(totals).astype(np.int32))


def _probability_table(
    franchise: Franchise, predictive: Predictive, serves: np.ndarray, keep: np.ndarray
) -> ProbabilityTable:
    """The table of the nodes in the mask `serves`, numbered among those in the mask `keep`."""
    entries, seating, trie = franchise.entries, franchise.seating, franchise.trie
    used = serves[entries.node] & (predictive.own > 0)  # a held-out event's entry has nothing
    keys = pairs((np.cumsum(keep) - 1)[entries.node], entries.dish)
    chain_tables = seating.node_tables * (trie.depth > trie.depth[trie.parent] + 1) * serves
    chained = (chain_tables[entries.node] > 0) & (seating.tables > 0)
    shares = seating.tables[chained] / chain_tables[entries.node[chained]]
    values = np.r_[np.log(predictive.probability[used]), shares].astype(np.float32)
    backoff = np.log(np.maximum(predictive.backoff, 1e-300))
    has_dishes = np.bincount(entries.node[used], minlength=len(keep)) > 0
    backoff = np.where(has_dishes, np.where(np.abs(backoff) < 1e-9, -1e-9, backoff), 0.0)
    return ProbabilityTable(
        HashTable.of(np.r_[keys[used], keys[chained] | SHARE], values),
        backoff[keep].astype(np.float32),
        chain_tables[keep].astype(np.int32),
        franchise.prior,
    )


@kernel
def _keep_ways_in(
    trie: Trie, source: np.ndarray, targets: np.ndarray, order: np.ndarray, keep: np.ndarray
) -> None:
    """Extend keep[node] to the contexts that kept ones are reached from. The rest are [link]."""
    for link in order:
        node = source[link]
        if keep[targets[link]] and trie.depth[node] < trie.depth[targets[link]]:
            while not keep[node]:
                keep[node], node = True, trie.parent[node]


@kernel
def _shorten_targets(
    trie: Trie, source: np.ndarray, parent_link: np.ndarray, targets: np.ndarray
) -> None:
    """Fill in targets[link] from the bottom up, each one step longer than its source[link]."""
    for link in range(len(source) - 1, -1, -1):
        while trie.depth[trie.parent[targets[link]]] > trie.depth[source[link]]:
            targets[link] = trie.parent[targets[link]]
        if parent_link[link] >= 0:
            targets[parent_link[link]] = targets[link]
