"""The forest of a text's dependency trees, over the proposed arcs.

A node is a word with its own arc and a span: its whole phrase, or what is left once some outer
dependents are taken off. It also remembers the last of those, and which core relations they had. So
an edge, which takes off one more, knows that word's head, grandparent and sibling, its phrase, and
the head's valency so far. Its left child is the dependent's phrase, and its right one is the rest.

Probability flows down from the root under the proposal, and only what enough of it reaches is made.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, Scorer
from spacy_infctx.kernels.hashing import EMPTY, home, lookup, pair
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.kernels.scratch import growing
from spacy_infctx.parser.dependencies.arcs import Arcs
from spacy_infctx.parser.dependencies.eisner import Chart, inside
from spacy_infctx.parser.dependencies.frames import Frames
from spacy_infctx.parser.dependencies.grammar import (
    KINDS,
    ROOT_SYMBOL,
    STOP,
    WORD_BASE,
    WORD_BITS,
    Grammar,
)
from spacy_infctx.parser.dependencies.pairs import DEPENDENT, LEFT, RIGHT, head_of, origin
from spacy_infctx.parser.dependencies.tokens import COMMON, FIRST_ROW, KIND, TokenTable

# The columns of an item. SIBLING is an arc, NONE at the start of a side, or WHOLE.
ARC, FIRST, LAST, SIBLING, FRAME, _SAME_HASH, _SAME_WIDTH, _NODE = range(8)
WHOLE = -2
_BUCKETS = 1 << 12
# An arc that repeats a single relation is a last resort, in building the forest and in scoring it.
_REPEAT_SHARE, _REPEAT_PENALTY = 1e-6, 100.0
_LOG_WORD_BASE = math.log(WORD_BASE)


class Lexicalised(NamedTuple):
    """A forest with its items. A node's label is its item, counted from its sentence's first."""

    forest: Forest
    scorer: Scorer  # with steps of history for the forest's unseen rules
    first_item: np.ndarray  # int32 [sentence + 1]
    items: np.ndarray  # int32 [item, column]

    def items_of(self, forest: Forest) -> np.ndarray:
        """The item of each node of this forest, or of what pruning has left of it."""
        first = self.first_item[:-1].repeat(np.diff(forest.graph.first_node))
        return self.items.take(first + forest.nodes.label, axis=0)


class Builder(NamedTuple):
    """Scratch for `fill_forest`. Edges name items until their nodes are numbered."""

    chart: Chart
    pair_of: np.ndarray  # int32 [head, word]
    buckets: np.ndarray  # int32: the newest item with each hash
    widths: np.ndarray  # int32: the newest item with each width
    items: np.ndarray
    flow: np.ndarray  # float64 [item]
    size: np.ndarray  # int64: the items and the rules so far
    transitions: np.ndarray  # int32 [rule, 2]
    # The edges that a node may have: an arc, where its phrase ends, and the flow.
    choices: np.ndarray  # float64 [choice, 3]

    @classmethod
    def allocate(cls, scorer: Scorer, longest: int, room: int, floor: float) -> "Builder":
        n_rules = len(scorer.transitions)
        steps = np.empty((n_rules + room, 2), np.int32)
        steps[:n_rules] = scorer.transitions
        return cls(
            Chart.allocate(longest),
            np.empty((longest, longest), np.int32),
            np.full(_BUCKETS, NONE, np.int32),
            np.empty(longest, np.int32),
            np.empty((room, _NODE + 1), np.int32),
            np.empty(room),
            np.array([0, n_rules]),
            steps,
            np.empty((int(1 / floor) + 2 if floor * room > 1 else room, 3)),
        )


def build_forest(
    grammar: Grammar,
    scorer: Scorer,
    frames: Frames,
    tokens: TokenTable,
    arcs: Arcs,
    floor: float,
) -> Lexicalised:
    """The forest over `arcs`, with the edges whose posterior under the proposal reaches `floor`.

    An edge's local score is that of its arc under the proposal.
    """
    longest, n_sentences = int(np.diff(tokens.starts).max()), len(tokens.starts) - 1
    local = np.empty(len(arcs.pair))
    for room in growing(160 * int(tokens.starts[-1]) + 2048, 3):
        forest = Forest.allocate(n_sentences, room, room)
        builder = Builder.allocate(scorer, longest, room, floor)
        if fill_forest(grammar, frames, tokens, arcs, local, floor, builder, forest):
            break
    scorer = scorer._replace(transitions=builder.transitions[: builder.size[1]])
    return Lexicalised(forest.trimmed(), scorer, forest.graph.first_node, builder.items)


@kernel
def fill_forest(
    grammar: Grammar,
    frames: Frames,
    tokens: TokenTable,
    arcs: Arcs,
    local: np.ndarray,  # float64 scratch [arc]
    floor: float,
    builder: Builder,
    forest: Forest,
) -> bool:
    """The kernel of `build_forest`: expand items, widest first. Returns whether there was room."""
    (graph, nodes, edges), items, node, edge = forest, builder.items, 0, 0
    for arc in range(arcs.first[arcs.pairs.first[tokens.starts[-1]]]):
        local[arc] = math.log(arcs.pairs.weight[arcs.pair[arc]] * arcs.share[arc])
    for sentence in range(len(tokens.starts) - 1):
        begin, words = tokens.starts[sentence], tokens.table[origin(tokens, sentence) + FIRST_ROW :]
        length, root, first_edge = tokens.starts[sentence + 1] - begin, node, edge
        total = _fill_chart(arcs, begin, length, builder)
        builder.widths[:] = NONE
        item, width = _reach(builder, root, (NONE, 0, length - 1, NONE, 0), 1.0), length - 1
        while item != NONE:
            builder.widths[width] = items[item, _SAME_WIDTH]
            own, first, last = items[item, ARC], items[item, FIRST], items[item, LAST]
            head, symbol, side = NONE, ROOT_SYMBOL, RIGHT
            if own != NONE:
                head = word_of(arcs, own)
                symbol = arcs.relation[own] * KINDS + words[head, KIND]
                side = LEFT if first < head else RIGHT if last > head else STOP
            count = 1 if side == STOP else _choose(builder, arcs, frames, item, head, total, floor)
            if max(edge, builder.size[0]) + 2 * count + 2 >= len(builder.flow):
                return False
            items[item, _NODE], nodes.label[node] = node, item - root
            nodes.start[node], nodes.end[node] = begin + first, begin + last + 1
            is_whole = items[item, SIBLING] == WHOLE
            nodes.word[node] = words[head, COMMON] & WORD_BITS if is_whole else NONE
            nodes.word_base[node] = _LOG_WORD_BASE
            for choice in builder.choices[:count]:
                graph.left[edge] = graph.right[edge] = NONE
                child, score, base = 0, 0.0, grammar.step[symbol % KINDS, STOP, 0]
                if side != STOP:
                    arc, split, flow = int64(choice[0]), int64(choice[1]), choice[2]
                    relation, kind = arcs.relation[arc], words[word_of(arcs, arc), KIND]
                    child, score = relation * KINDS + kind, local[arc]
                    if _repeats(frames, items[item, FRAME], relation):
                        score -= _REPEAT_PENALTY
                    base = grammar.step[symbol % KINDS, side, relation]
                    base += grammar.kind[relation, kind]
                    span = (int64(first), split) if side == LEFT else (split, int64(last))
                    graph.left[edge] = _reach(builder, root, (arc, *span, WHOLE, 0), flow)
                    if own != NONE:
                        span = (split + 1, int64(last)) if side == LEFT else (head, split - 1)
                        sibling = NONE if span[side] == head else arc
                        frame = int64(items[item, FRAME] | frames.bits[relation])
                        rest = (int64(own), *span, sibling, frame)
                        graph.right[edge] = _reach(builder, root, rest, flow)
                edges.rule[edge] = _rule(grammar, builder, symbol, side, child)
                edges.rule_base[edge], edges.local[edge] = base, score
                edges.proposal[edge] = base + score
                edge += 1
            node += 1
            graph.first_edge[node] = edge
            while width > 0 and builder.widths[width] == NONE:
                width -= 1
            item = builder.widths[width]
        for at in range(first_edge, edge):
            if graph.left[at] != NONE:
                graph.left[at] = items[graph.left[at], _NODE]
            if graph.right[at] != NONE:
                graph.right[at] = items[graph.right[at], _NODE]
        graph.first_node[sentence + 1] = node
    return True


@inline
def word_of(arcs: Arcs, arc: int) -> int:
    """The position of an arc's dependent in its sentence."""
    return int64(arcs.pairs.factors[arcs.pair[arc], DEPENDENT]) - FIRST_ROW


@inline
def _repeats(frames: Frames, frame: int, relation: int) -> bool:
    """Whether a head with this `frame` already has a relation that it may have only once."""
    return frame & frames.single[relation] != 0


@inline
def _fill_chart(arcs: Arcs, begin: int, length: int, builder: Builder) -> float:
    """Run Eisner's inside pass over a sentence's proposed pairs. Returns the total weight."""
    pairs = arcs.pairs
    builder.chart.weight[:length, :length] = 0.0
    for at in range(pairs.first[begin], pairs.first[begin + length]):
        head, word = head_of(pairs.factors, at), pairs.factors[at, DEPENDENT] - FIRST_ROW
        builder.chart.weight[head, word], builder.pair_of[head, word] = pairs.weight[at], at
    return inside(builder.chart, length)


@inline
def _choose(
    builder: Builder, arcs: Arcs, frames: Frames, item: int, head: int, total: float, floor: float
) -> int:
    """List an item's likely edges in `choices`, or else its best one. Returns their number."""
    weight, complete, incomplete = builder.chart[:3]
    first, last = int64(builder.items[item, FIRST]), int64(builder.items[item, LAST])
    outer, inward = (first, 1) if first < head else (last, -1)
    flow, choices, count, top = builder.flow[item], builder.choices, 0, 0.0
    scale = 1 / (total if head == NONE else complete[head, outer])
    for word in range(outer, head, inward):
        source = word if head == NONE else head
        reach = scale * complete[word, outer]
        mass = reach * (
            weight[word, word] * complete[word, 0] if head == NONE else incomplete[head, word]
        )
        if (mass <= top and flow * mass < floor) or mass == 0:
            continue
        found = builder.pair_of[source, word]
        for split in range(0 if head == NONE else word, head, inward):
            share = reach * weight[source, word] * complete[word, split]
            share *= 1.0 if head == NONE else complete[head, split + inward]
            for arc in range(arcs.first[found], arcs.first[found + 1]):
                own = share * arcs.share[arc]
                is_repeated = _repeats(frames, builder.items[item, FRAME], arcs.relation[arc])
                own *= _REPEAT_SHARE if is_repeated else 1.0
                is_enough = flow * own > floor and count < len(choices)
                if not (is_enough or (count == 0 and own > top)):
                    if is_repeated:
                        continue
                    break
                choices[count, 0], choices[count, 1], choices[count, 2] = arc, split, flow * own
                count, top = count + is_enough, own if own > top else top
    return count if count else 1


@inline
def _reach(builder: Builder, root: int, key: tuple[int, int, int, int, int], flow: float) -> int:
    """Add flow to an item of the sentence whose first is `root`, making it if it is new."""
    arc, first, last, sibling, frame = key
    items = builder.items
    bucket = home(
        (((arc + 1 << 7) + first << 7) + last << 14) + 31 * sibling + frame + 64, _BUCKETS
    )
    item = builder.buckets[bucket]
    while item >= root:
        row = items[item]
        is_same = (row[ARC] == arc) & (row[FIRST] == first) & (row[LAST] == last)
        if is_same & (row[SIBLING] == sibling) & (row[FRAME] == frame):
            builder.flow[item] += flow
            return item
        item = row[_SAME_HASH]
    item = builder.size[0]
    row, builder.flow[item], builder.size[0] = items[item], flow, item + 1
    row[ARC], row[FIRST], row[LAST], row[SIBLING], row[FRAME] = key
    row[_SAME_HASH], builder.buckets[bucket] = builder.buckets[bucket], item
    row[_SAME_WIDTH], builder.widths[last - first] = builder.widths[last - first], item
    return item


@inline
def _rule(grammar: Grammar, builder: Builder, symbol: int, side: int, child: int) -> int:
    """A rule's id. One that was never seen gets a new id, and bare transitions."""
    rule = lookup(grammar.ids, pair(3 * symbol + side, child))
    if rule == EMPTY:
        rule = builder.size[1]
        builder.transitions[rule, 0] = FIRST_TRANSITION + 1 + 2 * child
        builder.transitions[rule, 1] = FIRST_TRANSITION + 1 + 2 * symbol
        builder.size[1] += 1
    return rule
