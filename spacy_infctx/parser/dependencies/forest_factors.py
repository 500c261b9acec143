"""The factors of a forest's edges. Many edges share an arc, a pair of siblings or a phrase.

A factor has the scalars of its arc and, by its group, these:

    group        other          other_relation   near                far
    sibling      the next one   its relation     1 if this is the    the distance
                 outwards       or -1            innermost           between the two
    grandparent  itself                          the head's side     the head's distance
    phrase       its first word the gap between  its words before    its words after
                 (and `last`)   it and the head  the dependent       the dependent
    valency                     the sibling's    1 if the frame has
                                                 this relation

An arc has `matches` and `clashes`, with a bit for each feature of its two words, and `alike`. A
grandparent and a valency have `head_relation`. A valency has the `frame` of the head's outer
dependents, and the group `frame` has the whole frame of the arc's dependent.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Graph
from spacy_infctx.kernels.hashing import home
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.linear.factors import VARIANT, length_bin
from spacy_infctx.linear.templates import Terms
from spacy_infctx.parser.dependencies.arcs import Arcs
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS
from spacy_infctx.parser.dependencies.forest import ARC, FIRST, FRAME, LAST, SIBLING, Lexicalised
from spacy_infctx.parser.dependencies.pairs import (
    DEPENDENT,
    DISTANCE,
    HEAD,
    LEFT,
    LIKE_DEPENDENT,
    SIDE,
    origin,
)
from spacy_infctx.parser.dependencies.pairs import TERMS as PAIR_TERMS
from spacy_infctx.parser.dependencies.tokens import (
    BLANK,
    COLUMNS,
    FEATURES,
    FIRST_ROW,
    LEMMA,
    MARGIN,
    MARKER,
    SHAPE,
    TAG,
    TokenTable,
)

_GROUPS = ("arc", "sibling", "grandparent", "phrase", "valency", "frame")
_ARCS, _SIBLINGS, _GRANDPARENTS, _PHRASES, _VALENCIES, _FRAMES = range(len(_GROUPS))
N_GROUPS, FACTORS_PER_EDGE = len(_GROUPS), 5
NO_FACTOR = 0

_SCALARS = (
    *("relation", *PAIR_TERMS.scalars[HEAD : LIKE_DEPENDENT + 1]),
    *("other", "last", "other_relation", "near", "far", "head_relation", "frame"),
    *("matches", "clashes", "alike"),
)
_OTHER, _LAST, _OTHER_RELATION, _NEAR, _FAR, _HEAD_RELATION, _FRAME = range(8, 15)
_MATCHES, _CLASHES, _ALIKE = range(15, 18)
TERMS = Terms(_GROUPS, _SCALARS, COLUMNS, ("head", "dependent", "other", "last"), MARGIN)


class Factors(NamedTuple):
    tokens: TokenTable
    first: np.ndarray  # int32 [sentence * N_GROUPS + group], and one more
    scalars: np.ndarray  # int16 [factor, scalar], with rows counted within the sentence
    of_edge: np.ndarray  # int32 [edge, FACTORS_PER_EDGE]

    @classmethod
    def allocate(cls, tokens: TokenTable, n_edges: int) -> "Factors":
        return cls(
            tokens,
            np.empty((len(tokens.starts) - 1) * N_GROUPS + 1, np.int32),
            np.empty((FACTORS_PER_EDGE * n_edges + 1, len(_SCALARS)), np.int16),
            np.empty((n_edges, FACTORS_PER_EDGE), np.int32),
        )


def find_factors(
    tokens: TokenTable, arcs: Arcs, frame_bits: np.ndarray, built: Lexicalised
) -> Factors:
    graph = built.forest.graph
    most = int(np.diff(graph.first_edge[graph.first_node]).max())
    factors = Factors.allocate(tokens, len(graph.left))
    slots = np.zeros((2 << most.bit_length(), 2), np.int64)
    fill_factors(graph, built.items_of(built.forest), arcs, frame_bits, slots, factors)
    return factors._replace(scalars=factors.scalars[: factors.first[-1]])


@kernel
def fill_factors(
    graph: Graph,
    items: np.ndarray,  # int32 [node, column]
    arcs: Arcs,
    frame_bits: np.ndarray,  # [relation], as `Frames.bits`
    slots: np.ndarray,  # int64 [slot, 2], zeroed: a key and its factor, maybe of an earlier group
    out: Factors,
) -> None:
    """Fill `out` with each sentence's distinct factors, group by group, and each edge's own."""
    out.of_edge[: graph.first_edge[graph.first_node[-1]]] = NO_FACTOR
    size = out.first[0] = NO_FACTOR + 1
    for at in range(len(out.first) - 1):
        sentence, group = at // N_GROUPS, at % N_GROUPS
        table, oldest = out.tokens.table[origin(out.tokens, sentence) :], size
        first_arc = arcs.first[arcs.pairs.first[out.tokens.starts[sentence]]]
        passes_root = group != _ARCS and group != _PHRASES
        for node in range(graph.first_node[sentence] + passes_root, graph.first_node[sentence + 1]):
            first, stop = graph.first_edge[node], graph.first_edge[node + 1]
            if (graph.left[first] == NONE) != (group == _FRAMES):
                continue
            item = items[node]
            # What the node adds to the identity of a factor, and below that what the edge adds.
            shared = int64(item[FRAME]) if group >= _VALENCIES else 0
            if group == _SIBLINGS and item[SIBLING] >= 0:
                shared = 2 * (item[SIBLING] - first_arc + 1)
            elif group == _GRANDPARENTS:
                shared = item[ARC] - first_arc
            elif group == _VALENCIES:
                sibling = arcs.relation[item[SIBLING]] + 1 if item[SIBLING] >= 0 else 0
                shared |= (sibling << 10 | arcs.relation[item[ARC]]) << 15
            for edge in range(first, stop):
                child, own = items[node if group == _FRAMES else graph.left[edge]], 0
                if group == _SIBLINGS:
                    own = int64(items[graph.right[edge], SIBLING] == NONE)
                elif group == _PHRASES:
                    own = child[FIRST] << 16 | child[LAST]
                key = (shared | own) << 24 | child[ARC] - first_arc
                slot = home(key ^ key >> 29, len(slots))
                while slots[slot, 1] >= oldest and slots[slot, 0] != key:
                    slot = (slot + 1) & (len(slots) - 1)
                if slots[slot, 1] < oldest:
                    slots[slot, 0], slots[slot, 1], factor = key, size, out.scalars[size]
                    _describe(arcs, group, item, child, factor)
                    if group == _ARCS:
                        _compare(table[factor[HEAD]], table[factor[DEPENDENT]], factor)
                    elif group == _SIBLINGS:
                        factor[_NEAR] = own
                    elif group == _VALENCIES:
                        factor[_NEAR] = item[FRAME] & frame_bits[factor[VARIANT]] != 0
                    size += 1
                out.of_edge[edge, _ARCS if group == _FRAMES else group] = slots[slot, 1]
        out.first[at + 1] = size


@inline
def _describe(
    arcs: Arcs, group: int, item: np.ndarray, child: np.ndarray, factor: np.ndarray
) -> None:
    """Fill factor[scalar] for a group, from the items of an edge's node and of its left child."""
    pairs = arcs.pairs.factors
    pair, factor[VARIANT] = pairs[arcs.pair[child[ARC]]], arcs.relation[child[ARC]]
    for scalar in range(HEAD, _OTHER):
        factor[scalar] = pair[scalar]
    for scalar in range(_OTHER_RELATION, len(_SCALARS)):
        factor[scalar] = 0
    factor[_OTHER], factor[_LAST], factor[_OTHER_RELATION] = BLANK, BLANK, NONE
    word = pair[DEPENDENT]
    if group == _PHRASES:
        first, last = FIRST_ROW + child[FIRST], FIRST_ROW + child[LAST]
        factor[_OTHER], factor[_LAST] = first, last
        factor[_NEAR], factor[_FAR] = length_bin(word - first), length_bin(last - word)
        gap = pair[HEAD] - last if pair[SIDE] == LEFT else first - pair[HEAD]
        factor[_OTHER_RELATION] = length_bin(gap - 1)
    elif group != _ARCS:
        factor[_HEAD_RELATION], factor[_FRAME] = arcs.relation[item[ARC]], item[FRAME]
        if group == _GRANDPARENTS:
            above = pairs[arcs.pair[item[ARC]]]
            factor[_OTHER], factor[_NEAR], factor[_FAR] = above[HEAD], above[SIDE], above[DISTANCE]
        elif item[SIBLING] >= 0:
            factor[_OTHER] = pairs[arcs.pair[item[SIBLING]], DEPENDENT]
            factor[_OTHER_RELATION] = arcs.relation[item[SIBLING]]
            factor[_FAR] = length_bin(abs(factor[_OTHER] - word))


@inline
def _compare(head: np.ndarray, word: np.ndarray, factor: np.ndarray) -> None:
    """Set an arc's `matches`, `clashes` and `alike`, from the table's rows of its two words."""
    for slot in range(FEATURE_SLOTS):
        one, other = head[FEATURES + slot], word[FEATURES + slot]
        if one and other:
            factor[_MATCHES if one == other else _CLASHES] |= 1 << slot
    for column in (LEMMA, TAG, SHAPE, MARKER):
        factor[_ALIKE] = 2 * factor[_ALIKE] + (head[column] == word[column])
