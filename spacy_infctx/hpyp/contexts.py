"""From histories and events to the automaton and menus that answer queries."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, Automaton, Menu
from spacy_infctx.hpyp.franchise import Franchise, Measure
from spacy_infctx.hpyp.hashing import Table, pairs
from spacy_infctx.hpyp.seating import index_entries
from spacy_infctx.hpyp.trie import UNBOUNDED, Histories, Trie, build_trie
from spacy_infctx.jit import kernel


class Steps(NamedTuple):
    """Every history that training met: the one before it (or -1), and the move between them."""

    cell: np.ndarray
    before: np.ndarray
    move: np.ndarray

    @classmethod
    def of_sequences(cls, histories: Histories) -> "Steps":
        cells = np.arange(len(histories.symbol), dtype=np.int32)
        return cls(cells, histories.earlier, histories.symbol)


class Events(NamedTuple):
    cell: np.ndarray  # the history in which the dish was chosen
    dish: np.ndarray
    base: Measure  # is given the newest symbol of each history


class Contexts:
    """The contexts of a corpus. Queries keep those that were seen at least `min_count` times.

    The rarer ones still take part in estimation, where they thin out their parents' counts.
    """

    def __init__(
        self, histories: Histories, steps: Steps, max_depth: int | None = None, min_count: int = 1
    ) -> None:
        self.histories, self.steps = histories, steps
        self.trie, nodes = build_trie(histories, steps.cell, max_depth or UNBOUNDED)
        self.node_of = np.zeros(len(histories.symbol) + 1, np.int32)  # by cell; -1 is the root
        self.node_of[steps.cell] = nodes
        seen = self.trie.subtree_sums(np.bincount(nodes, minlength=len(self.trie.parent)))
        self.keep = (seen >= min_count) | (self.trie.parent == 0)

    def franchise(self, events: Events, top_depth: int = 1) -> Franchise:
        return self.franchise_at(self.node_of[events.cell], events.dish, events.base, top_depth)

    def franchise_at(
        self, nodes: np.ndarray, dishes: np.ndarray, base: Measure, top_depth: int = 1
    ) -> Franchise:
        newest = self.histories.symbol[self.trie.witness]
        return Franchise(
            self.trie, nodes, dishes, lambda at, dish: base(newest[at], dish), top_depth
        )

    def automaton(self) -> Automaton:
        kept, moved = self.trie.select(self.keep)
        links, own = index_entries(self.trie, self.node_of[self.steps.before], self.steps.move, 0)
        targets = np.empty(len(links.node), np.int32)
        targets[own] = self.node_of[self.steps.cell]
        _shorten_targets(self.trie, links.node, links.parent, targets)
        used = self.keep[links.node] & self.keep[targets]
        keys = pairs(moved[links.node[used]], links.dish[used])
        return Automaton(kept.parent, kept.depth, Table.of(keys, moved[targets[used]]))

    def menu(self, franchise: Franchise) -> Menu:
        predictive = franchise.predictive()
        return self.menu_of(franchise, predictive.probability, predictive.backoff)

    def menu_of(self, franchise: Franchise, probability: np.ndarray, backoff: np.ndarray) -> Menu:
        entries, seating, trie = franchise.entries, franchise.seating, self.trie
        used = self.keep[entries.node]
        keys = pairs((np.cumsum(self.keep) - 1)[entries.node], entries.dish)
        chain_tables = seating.node_tables * (trie.depth > trie.depth[trie.parent] + 1)
        chained = used & (chain_tables[entries.node] > 0)
        shares = seating.tables[chained] / chain_tables[entries.node[chained]]
        values = np.r_[np.log(probability[used]), shares].astype(np.float32)
        return Menu(
            Table.of(np.r_[keys[used], keys[chained] | SHARE], values),
            np.log(np.maximum(backoff[self.keep], 1e-300)).astype(np.float32),
            chain_tables[self.keep].astype(np.int32),
            franchise.prior,
        )


@kernel
def _shorten_targets(
    trie: Trie, source: np.ndarray, parent_link: np.ndarray, targets: np.ndarray
) -> None:
    """Give each link the target of a link below it, cut to one step more than its own source."""
    for link in range(len(source) - 1, -1, -1):
        while trie.depth[trie.parent[targets[link]]] > trie.depth[source[link]]:
            targets[link] = trie.parent[targets[link]]
        if parent_link[link] >= 0:
            targets[parent_link[link]] = targets[link]
