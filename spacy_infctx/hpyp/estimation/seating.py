"""The Chinese restaurant franchise: who sits where, and the Gibbs sampler that moves them.

Each node of the trie is a restaurant. An entry is one dish in one restaurant. Its tables are kept
as a histogram of their sizes, which needs only about the square root of its customers in space.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.trie import MAX_NODES_ON_PATH, Trie, sum_upwards
from spacy_infctx.hpyp.prior import PLAIN_DEPTH, TAIL, Prior, log_passage
from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pair, pairs, store
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.kernels.random import uniform
from spacy_infctx.kernels.scratch import growing


class Entries(NamedTuple):
    """Each (restaurant, dish), in order of node and then dish, so parents come first."""

    node: np.ndarray
    dish: np.ndarray
    parent: np.ndarray  # the same dish in the parent restaurant, or -1 at the top


class Customers(NamedTuple):
    """The customers of each event. Every array is [event].

    An event sends as many customers as it weighs. A weight between two whole numbers is rounded at
    random in each sweep, so that an average over sweeps sees the weight itself.
    """

    entry: np.ndarray  # int32
    weight: np.ndarray  # float64
    seated: np.ndarray  # int32: how many customers it has at present


class Seating(NamedTuple):
    customers: np.ndarray  # per entry
    tables: np.ndarray
    source_tables: np.ndarray  # those of the tables whose dish came from the source
    first_bin: np.ndarray
    used_bins: np.ndarray
    bin_size: np.ndarray  # per bin: a table size, and how many tables have it
    bin_tables: np.ndarray
    node_customers: np.ndarray  # per node
    node_tables: np.ndarray


class Origins(NamedTuple):
    """Where a new table gets its dish, other than from the parent restaurant."""

    base_measure: np.ndarray  # per entry: the base measure, which only those at the top use
    source_prob: np.ndarray  # per entry: what the source's restaurant adds to its probability
    source_mass: np.ndarray  # per node: the sum of those
    source_share: np.ndarray  # per level: how much of that is used; 0 without a source


class Restaurants(NamedTuple):
    """The state of a franchise, which the sampler reads. It changes only `seating`."""

    trie: Trie
    entries: Entries
    origins: Origins
    prior: Prior
    seating: Seating


def index_entries(
    trie: Trie, nodes: np.ndarray, dishes: np.ndarray, top_depth: int
) -> tuple[Entries, np.ndarray]:
    """The entries that these events can reach, and each event's own."""
    nodes, dishes = nodes.astype(np.int32), dishes.astype(np.int32)
    own = np.empty(len(nodes), np.int32)
    for room in growing(4 * len(nodes) + 128, 2):
        found = Entries(*np.empty((3, room), np.int32))
        size = _collect(trie, nodes, dishes, top_depth, HashTable.empty(room), found, own)
        if size >= 0:
            break
    order = np.argsort(pairs(found.node[:size], found.dish[:size]))
    place = np.full(size + 1, -1, np.int32)
    place[order] = np.arange(size)
    return Entries(found.node[order], found.dish[order], place[found.parent[order]]), place[own]


def empty_seating(trie: Trie, entries: Entries, events: Customers) -> Seating:
    """A seating with no one in it, and room for these events at their present weights."""
    size = len(entries.node)
    most = sum_upwards(entries.parent, np.bincount(events.entry, np.ceil(events.weight), size))
    # Tables of k different sizes seat at least k(k+1)/2 customers.
    first_bin = np.r_[0, np.cumsum(((np.sqrt(8 * most + 1) - 0.99) / 2).astype(np.int64))]
    customers, tables, source_tables, used_bins = np.zeros((4, size), np.int32)
    bins = np.zeros((2, first_bin[-1]), np.int32)
    totals = np.zeros((2, len(trie.parent)), np.int32)
    return Seating(customers, tables, source_tables, first_bin, used_bins, *bins, *totals)


def sweep(restaurants: Restaurants, events: Customers, rng: np.ndarray) -> None:
    """Seat each event's customers, first taking any that it has from their tables."""
    weights = np.empty((MAX_NODES_ON_PATH + 1, 3))
    path = np.empty(MAX_NODES_ON_PATH + 1, np.int32)
    _sweep(restaurants, events, rng, path, weights)


@kernel
def seat_minimally(entries: Entries, events: Customers, seating: Seating, rng: np.ndarray) -> None:
    """Fill an empty seating, with one table per dish in each restaurant."""
    for event in range(len(events.entry)):
        for _ in range(_rounded(events.weight[event], rng)):
            entry = events.entry[event]
            while entry >= 0:
                size = seating.customers[entry]
                _resize_table(seating, entry, entries.node[entry], size, size + 1)
                entry = entries.parent[entry] if size == 0 else -1


@kernel
def _collect(
    trie: Trie,
    nodes: np.ndarray,  # [event], as is `dishes`
    dishes: np.ndarray,
    top_depth: int,
    index: HashTable,
    found: Entries,
    own: np.ndarray,  # [event]: receives its entry
) -> int:
    """List the entries that the events reach. Returns their number, or -1 if they do not fit."""
    size = 0
    for event in range(len(nodes)):
        node, dish, below = nodes[event], dishes[event], -1
        while True:
            entry = lookup(index, pair(node, dish))
            is_new = entry == EMPTY
            if is_new:
                if size == len(found.node):
                    return -1
                entry, size = size, size + 1
                found.node[entry], found.dish[entry], found.parent[entry] = node, dish, -1
                store(index, pair(node, dish), entry)
            if below < 0:
                own[event] = entry
            else:
                found.parent[below] = entry
            if not is_new or node == 0 or trie.depth[trie.parent[node]] < top_depth:
                break
            node, below = trie.parent[node], entry
    return size


@kernel
def _sweep(
    restaurants: Restaurants,
    events: Customers,
    rng: np.ndarray,
    path: np.ndarray,  # int32 scratch [step]: the entries from an event's own to the top
    weights: np.ndarray,  # float64 scratch [step, 3]: see `_weigh_choices`
) -> None:
    """The kernel of `sweep`: one Gibbs step for each customer."""
    for event in range(len(events.entry)):
        entry, before = events.entry[event], events.seated[event]
        events.seated[event] = after = _rounded(events.weight[event], rng)
        for customer in range(before if before > after else after):
            if customer < before:
                _leave(restaurants.entries, restaurants.seating, entry, rng)
            if customer < after:
                length = _weigh_choices(restaurants, entry, path, weights)
                _sit(restaurants, path[:length], weights, rng)


@inline
def _rounded(weight: float, rng: np.ndarray) -> int:
    """Round a weight up or down at random, so that its mean is kept."""
    whole = int64(weight)
    return whole + 1 if whole < weight and uniform(rng) < weight - whole else whole


@inline
def _sit(restaurants: Restaurants, path: np.ndarray, weights: np.ndarray, rng: np.ndarray) -> None:
    """Add a customer, and with a new table the customer that it sends to the parent."""
    trie, entries, _, prior, seating = restaurants
    for step in range(len(path)):
        entry, node = path[step], entries.node[path[step]]
        join, ask_source, ask_parent = weights[step, 0], weights[step, 1], weights[step, 2]
        draw = uniform(rng) * (join + ask_source + ask_parent)
        if draw < join:
            discount = prior.discount[min(trie.depth[node], TAIL)]
            size = _pick_table(seating, entry, discount, draw)
            _resize_table(seating, entry, node, size, size + 1)
            return
        _resize_table(seating, entry, node, 0, 1)
        if draw < join + ask_source:
            seating.source_tables[entry] += 1
            return


@inline
def _leave(entries: Entries, seating: Seating, entry: int, rng: np.ndarray) -> None:
    """Remove a customer, and with an emptied table the customer that it sent to the parent."""
    while entry >= 0:
        size = _pick_table(seating, entry, 0.0, uniform(rng) * seating.customers[entry])
        tables, source_tables = seating.tables[entry], seating.source_tables[entry]
        _resize_table(seating, entry, entries.node[entry], size, size - 1)
        if size > 1:
            return
        if source_tables > 0 and uniform(rng) * tables < source_tables:
            seating.source_tables[entry] -= 1
            return
        entry = entries.parent[entry]


@inline
def _weigh_choices(
    restaurants: Restaurants, entry: int, path: np.ndarray, weights: np.ndarray
) -> int:
    """Weigh a new customer's choices from `entry` to the top. Returns the length of `path`.

    Fills weights[step] with those of joining a table, asking the source and asking the parent.
    """
    trie, entries, origins, prior, seating = restaurants
    length = 0
    while entry >= 0:
        path[length] = entry
        entry, length = entries.parent[entry], length + 1
    above = origins.base_measure[path[length - 1]]
    for step in range(length - 1, -1, -1):
        entry = path[step]
        node = entries.node[entry]
        depth, tables = trie.depth[node], seating.node_tables[node]
        level = min(depth, TAIL)
        discount, strength = prior.discount[level], prior.concentration[level]
        new_table = strength + discount * tables
        if depth > PLAIN_DEPTH and tables > 0:
            first = trie.depth[trie.parent[node]] + 1
            new_table *= math.exp(log_passage(prior, tables, first, depth - 1))
        join = seating.customers[entry] - discount * seating.tables[entry]
        share = origins.source_share[level]
        ask_source, ask_parent = 0.0, new_table * above
        if share > 0:
            ask_source = new_table * share * origins.source_prob[entry]
            ask_parent *= 1 - share * origins.source_mass[node]
        weights[step, 0], weights[step, 1], weights[step, 2] = join, ask_source, ask_parent
        above = (join + ask_source + ask_parent) / (strength + seating.node_customers[node])
    return length


@inline
def _pick_table(seating: Seating, entry: int, discount: float, draw: float) -> int:
    """The size of the table that `draw` falls on, where each is as wide as size - discount."""
    at = seating.first_bin[entry]
    for _ in range(seating.used_bins[entry] - 1):
        draw -= (seating.bin_size[at] - discount) * seating.bin_tables[at]
        if draw < 0:
            break
        at += 1
    return seating.bin_size[at]


@inline
def _resize_table(seating: Seating, entry: int, node: int, old: int, new: int) -> None:
    """Change one table's size by one. A size of 0 is no table."""
    at = first = seating.first_bin[entry]
    end = first + seating.used_bins[entry]
    if old > 0:
        while seating.bin_size[at] != old:
            at += 1
        seating.bin_tables[at] -= 1
        if seating.bin_tables[at] == 0:
            end -= 1
            seating.bin_size[at] = seating.bin_size[end]
            seating.bin_tables[at] = seating.bin_tables[end]
            seating.bin_tables[end] = 0
    if new > 0:
        at = first
        while at < end and seating.bin_size[at] != new:
            at += 1
        seating.bin_size[at] = new
        seating.bin_tables[at] += 1
        end = max(end, at + 1)
    seating.used_bins[entry] = end - first
    opened = int(old == 0) - int(new == 0)
    seating.tables[entry] += opened
    seating.node_tables[node] += opened
    seating.customers[entry] += new - old
    seating.node_customers[node] += new - old
