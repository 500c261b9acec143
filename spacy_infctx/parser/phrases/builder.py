"""The forest of a text's trees: the part of the PCFG's chart that is likely enough to matter.

The outside pass is also the pruning. Probability flows down from the root, and only what enough of
it reaches is visited.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.kernels.scratch import growing
from spacy_infctx.parser.phrases.chart import Chart, Leaves, cell_count, cell_of, fill_chart
from spacy_infctx.parser.phrases.grammar import ROOT_SYMBOL, Grammar
from spacy_infctx.parser.phrases.pcfg import Pcfg

_FRAGMENT_COST = 12.0  # in log-probability, so that fewer and longer fragments win


class ChartPruning(NamedTuple):
    beam: float  # see `fill_chart`
    floor: float  # the least posterior of an edge under the PCFG


class _Builder(NamedTuple):
    """A forest being built. Until nodes are numbered, edges name items: cell * columns + column."""

    forest: Forest
    size: np.ndarray  # nodes and edges so far
    flow: np.ndarray  # per item
    place: np.ndarray  # per item: its node
    is_reached: np.ndarray  # per cell
    n_phrases: int
    n_columns: int
    floor: float


class _Fragments(NamedTuple):
    """For covering a sentence that has no parse."""

    is_whole: np.ndarray  # bool [column]: whether it is a tag or a whole phrase
    path: np.ndarray  # int32 [position, 2]: the end and the column of the best fragment from here
    score: np.ndarray  # float64 [position]: of the best cover from here


def build_forest(
    grammar: Grammar, pcfg: Pcfg, leaves: Leaves, starts: np.ndarray, pruning: ChartPruning
) -> tuple[Forest, np.ndarray]:
    """The pruned forest, and a mask of the sentences with no parse, which get fragments."""
    longest, n_sentences = int(np.diff(starts).max()), len(starts) - 1
    chart, n_columns = Chart.allocate(pcfg, longest), len(pcfg.unary.first)
    cells = cell_count(longest)
    is_whole = np.r_[grammar.brackets[:, 0] != NONE, np.ones(n_columns - len(pcfg.prior), bool)]
    fragments = _Fragments(is_whole, np.empty((longest + 1, 2), np.int32), np.empty(longest + 1))
    failed = np.zeros(n_sentences, np.bool_)
    for room in growing(128 * len(leaves.first) + 4096, 3):
        forest = Forest.allocate(n_sentences, room, room)
        flow, place = np.zeros(cells * n_columns, np.float32), np.empty(cells * n_columns, np.int32)
        scratch = np.zeros(2, np.int64), flow, place, np.zeros(cells, np.bool_)
        builder = _Builder(forest, *scratch, len(pcfg.prior), n_columns, pruning.floor)
        if _build(pcfg, leaves, starts, pruning.beam, chart, fragments, builder, failed):
            break
    return forest.trimmed(), failed


@kernel
def _build(
    pcfg: Pcfg,
    leaves: Leaves,
    starts: np.ndarray,  # [sentence + 1]
    beam: float,
    chart: Chart,
    fragments: _Fragments,
    builder: _Builder,
    failed: np.ndarray,  # [sentence]: set where there is no parse
) -> bool:
    """Parse each sentence into the builder's forest. Returns whether there was room."""
    graph, size = builder.forest.graph, builder.size
    for sentence in range(len(starts) - 1):
        begin, length = starts[sentence], starts[sentence + 1] - starts[sentence]
        whole, first_edge = cell_of(0, length), size[1]
        for attempt in (beam, 0.0):
            fill_chart(pcfg, leaves, begin, length, attempt, chart)
            failed[sentence] = chart.scale[whole] == 0 or chart.phrases[whole, ROOT_SYMBOL] == 0
            if not failed[sentence]:
                break
        if size[1] + length >= len(graph.left):
            return False
        if failed[sentence]:
            _chain_fragments(chart, begin, length, fragments, builder)
        else:
            _reach(builder, whole, ROOT_SYMBOL, 1.0)
        n_glue = size[1] - first_edge
        for width in range(length, 0, -1):
            for start in range(length - width + 1):
                if not _visit(pcfg, leaves, chart, begin, start, start + width, builder):
                    return False
        for edge in range(first_edge, size[1]):
            if graph.left[edge] != NONE:
                graph.left[edge] = builder.place[graph.left[edge]]
            if graph.right[edge] != NONE and edge >= first_edge + n_glue:
                graph.right[edge] = builder.place[graph.right[edge]]
        graph.first_node[sentence + 1] = size[0]
    graph.first_edge[size[0]] = size[1]
    return True


@inline
def _visit(
    pcfg: Pcfg, leaves: Leaves, chart: Chart, begin: int, start: int, end: int, builder: _Builder
) -> bool:
    """Make a node of each item of a cell that was reached. Returns whether there was room."""
    cell, forest = cell_of(start, end), builder.forest
    if not builder.is_reached[cell]:
        return True
    for column in range(builder.n_columns if end - start == 1 else builder.n_phrases):
        item = cell * builder.n_columns + column
        flow = builder.flow[item]
        if flow == 0:
            continue
        builder.flow[item], builder.place[item] = 0, builder.size[0]
        if column < builder.n_phrases:
            _add_node(builder, 2 * column, begin + start, begin + end)
            if not _expand(pcfg, chart, start, end, column, flow, builder):
                return False
            continue
        if builder.size[1] + 2 >= len(forest.graph.left):
            return False
        leaf = leaves.first[begin + start]
        while leaves.label[leaf] != column - builder.n_phrases:
            leaf += 1
        node = _add_node(builder, 2 * leaves.label[leaf] + 1, begin + start, begin + end)
        forest.nodes.word[node] = leaves.word[leaf]
        forest.nodes.word_base[node] = leaves.word_base[leaf]
        edge = _add_edge(builder, NONE, 0.0, NONE, NONE)
        forest.edges.local[edge] = leaves.local[leaf]
        forest.edges.proposal[edge] = leaves.proposal[leaf]
    builder.is_reached[cell] = False
    return True


@inline
def _expand(
    pcfg: Pcfg, chart: Chart, start: int, end: int, parent: int, flow: float, builder: _Builder
) -> bool:
    """Add a node's likely edges, or else its best one. Returns whether there was room."""
    cell, first_edge, columns = cell_of(start, end), builder.size[1], builder.n_columns
    room = len(builder.forest.graph.left) - 2 - columns
    if first_edge >= room:
        return False
    per_value = flow / chart.phrases[cell, parent]
    top, best = 0.0, (NONE, NONE, NONE)
    if parent == ROOT_SYMBOL or end - start == 1:
        unary = pcfg.unary
        for child in range(1, columns if end - start == 1 else builder.n_phrases):
            for at in range(unary.first[child, 0], unary.first[child, 1]):
                if unary.parent[at] == parent:
                    value = _value(chart, builder, cell, start, child)
                    share = per_value * unary.probability[at] * value
                    found = int64(unary.rule[at]), cell * columns + child, int64(NONE)
                    if share > builder.floor:
                        _add_rule(pcfg, builder, found, share)
                    if share > top:
                        top, best = share, found
    rules = pcfg.downward
    for split in range(start + 1, end):
        left, right = cell_of(start, split), cell_of(split, end)
        factor = per_value * chart.scale[left] * chart.scale[right] / chart.scale[cell]
        # No probability or value is above 1, so most splits and children can be passed over.
        if factor <= min(top, builder.floor):
            continue
        for place in range(chart.n_active[left]):
            column, bound = chart.active[left, place], factor * chart.active_value[left, place]
            if bound <= min(top, builder.floor):
                continue
            for at in range(rules.first[column, parent], rules.first[column, parent + 1]):
                other = rules.right[at]
                if other >= builder.n_phrases and split < end - 1:
                    break
                share = bound * rules.probability[at] * _value(chart, builder, right, split, other)
                if share > min(top, builder.floor):
                    children = left * columns + column, right * columns + other
                    found = int64(rules.rule[at]), children[0], children[1]
                    if share > builder.floor:
                        if builder.size[1] >= room:
                            return False
                        _add_rule(pcfg, builder, found, share)
                    if share > top:
                        top, best = share, found
    if builder.size[1] == first_edge:
        _add_rule(pcfg, builder, best, flow)
    return True


@inline
def _value(chart: Chart, builder: _Builder, cell: int, start: int, column: int) -> float:
    """The inside value of a phrase symbol or a tag, on the scale of its cell."""
    if column < builder.n_phrases:
        return chart.phrases[cell, column]
    return chart.tags[start, column - builder.n_phrases]


@inline
def _reach(builder: _Builder, cell: int, column: int, flow: float) -> None:
    """Add `flow` to an item's posterior, so that it will become a node."""
    builder.is_reached[cell] = True
    builder.flow[cell * builder.n_columns + column] += max(flow, 1e-12)


@inline
def _add_rule(pcfg: Pcfg, builder: _Builder, found: tuple[int, int, int], flow: float) -> None:
    """Add the edge (rule, left item, right item), and pass `flow` on to its children."""
    rule, left, right = found
    _add_edge(builder, rule, pcfg.log_probability[rule], left, right)
    for item in (left, right):
        if item != NONE:
            _reach(builder, item // builder.n_columns, item % builder.n_columns, flow)


@inline
def _add_node(builder: _Builder, symbol: int, start: int, end: int) -> int:
    """Append a node with no word, and return its number."""
    node, nodes = builder.size[0], builder.forest.nodes
    nodes.label[node], nodes.start[node], nodes.end[node] = symbol, start, end
    nodes.word[node], nodes.word_base[node] = NONE, 0.0
    builder.forest.graph.first_edge[node] = builder.size[1]
    builder.size[0] += 1
    return node


@inline
def _add_edge(builder: _Builder, rule: int, log_probability: float, left: int, right: int) -> int:
    """Append an edge to the newest node, and return its number."""
    edge, graph, edges = builder.size[1], builder.forest.graph, builder.forest.edges
    graph.left[edge], graph.right[edge], edges.rule[edge], edges.local[edge] = left, right, rule, 0
    edges.rule_base[edge] = edges.proposal[edge] = log_probability
    builder.size[1] += 1
    return edge


@inline
def _chain_fragments(
    chart: Chart, begin: int, length: int, fragments: _Fragments, builder: _Builder
) -> None:
    """Cover the sentence with its best whole phrases and tags, hung on a chain of root nodes."""
    is_whole, path, score = fragments
    score[length] = 0.0
    for start in range(length - 1, -1, -1):
        score[start] = -math.inf
        for end in range(start + 1, length + 1):
            cell = cell_of(start, end)
            for column in range(builder.n_columns if end - start == 1 else builder.n_phrases):
                value = _value(chart, builder, cell, start, column) * chart.scale[cell]
                if value > 0 and is_whole[column]:
                    total = math.log(value) - _FRAGMENT_COST + score[end]
                    if total > score[start]:
                        score[start], path[start, 0], path[start, 1] = total, end, column
    start = 0
    while start < length:
        end, column = path[start, 0], path[start, 1]
        node = _add_node(builder, ROOT_SYMBOL, begin + start, begin + length)
        cell = cell_of(start, end)
        rest = node + 1 if end < length else NONE
        _add_edge(builder, NONE, 0.0, cell * builder.n_columns + column, rest)
        _reach(builder, cell, column, 1.0)
        start = end
