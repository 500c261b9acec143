"""The log-linear layer over a forest of dependency trees.

Many edges share an arc, a pair of siblings or a phrase. Each such part is described and scored
once, and an edge's score is the sum over its parts.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest, Graph
from spacy_infctx.kernels.hashing import home
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.parser.dependencies.arcs import Arcs
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS
from spacy_infctx.parser.dependencies.forest import (
    ARC,
    FIRST,
    FRAME,
    LAST,
    SIBLING,
    WHOLE,
    Lexicalised,
)
from spacy_infctx.parser.dependencies.pairs import DEPENDENT, HEAD, LIKE_DEPENDENT, SIDE, origin
from spacy_infctx.parser.dependencies.parts import LinearModel, length_bin, score_parts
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
    Tokens,
)
from spacy_infctx.rescorer.model import confidence
from spacy_infctx.rescorer.templates import TemplateSet, Terms

# Each group of templates, and what its parts differ in. All have the scalars of their arc.
_GROUPS = (
    "arc",
    "sibling",  # the next dependent outwards on the same side, and whether this is the innermost
    "grandparent",  # the head's own arc
    "phrase",  # the dependent's span
    "valency",  # the relations of the head and of the sibling, and the head's frame so far
    "frame",  # the dependent's whole frame
)
_ARC, _SIBLING, _GRANDPARENT, _PHRASE, _VALENCY, _FRAME = range(len(_GROUPS))
N_GROUPS, PARTS_PER_EDGE = len(_GROUPS), 5
_OF_PAIR = ("head", "dependent", "side", "distance", "marks", "like_head", "like_dependent")
_OF_ARC = ("proposed_head", "proposed", "expected_head", "expected", "matches", "clashes", "alike")
# `other` is the sibling, the grandparent or the phrase's first word, and `near` says something of
# its place: see `_describe`. An absent relation is -1.
_OF_OTHER = ("other", "other_relation", "near", "last", "far", "head_relation", "frame", "repeated")
_SCALARS = ("relation", *_OF_PAIR, *_OF_ARC, *_OF_OTHER)
TERMS = Terms(_GROUPS, _SCALARS, COLUMNS, ("head", "dependent", "other", "last"), MARGIN)
_PROPOSED, _MATCHES, _OTHER = map(_SCALARS.index, ("proposed_head", "matches", "other"))
_NO_PART = 0


class Parts(NamedTuple):
    tokens: Tokens
    first: np.ndarray  # int32 [sentence * N_GROUPS + group], and one more
    scalars: np.ndarray  # int16 [part, scalar], with rows counted within the sentence
    of_edge: np.ndarray  # int32 [edge, PARTS_PER_EDGE]; part 0 stands for none


class Layer(NamedTuple):
    templates: TemplateSet
    weights: np.ndarray
    hpyp_weight: float

    def apply(self, forest: Forest, features: Parts) -> Forest:
        """The scorer's log-probabilities are then still to be multiplied by `hpyp_weight`."""
        model, scores = (
            LinearModel.of(self.templates, self.weights),
            np.empty(len(features.of_edge)),
        )
        by_part = np.zeros(len(features.scalars), np.float32)
        score_edges(
            model, forest.graph, features, 0, len(features.tokens.starts) - 1, by_part, scores
        )
        return forest.scored(
            local=self.hpyp_weight * forest.edges.local + scores,
            proposal=self.hpyp_weight * forest.edges.proposal + scores,
        )


def arc_votes(arcs: Arcs, items: np.ndarray, votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the votes of nodes, those of each arc, and those of its pair under any relation."""
    whole = np.flatnonzero(items[:, SIBLING] == WHOLE)
    own = np.bincount(items[whole, ARC], votes[whole], len(arcs.pair))
    return own, np.add.reduceat(own, arcs.first[:-1])[arcs.pair]


def find_parts(
    tokens: Tokens,
    arcs: Arcs,
    frame_bits: np.ndarray,
    built: Lexicalised,
    forest: Forest,
    posterior: np.ndarray,
) -> Parts:
    """Of what pruning has left of a forest, with the HPYP's `posterior` for its nodes."""
    items, graph = built.items_of(forest), forest.graph
    proposed, (expected, expected_head) = (
        arcs.pairs.posterior[arcs.pair],
        arc_votes(arcs, items, posterior),
    )
    beliefs = np.stack([proposed, proposed * arcs.share, expected_head, expected], axis=1)
    most = int(np.diff(graph.first_edge[graph.first_node]).max())
    slots = np.zeros((2 << most.bit_length(), 2), np.int64)
    parts = Parts(
        tokens,
        np.empty((len(tokens.starts) - 1) * N_GROUPS + 1, np.int32),
        np.empty((PARTS_PER_EDGE * len(graph.left) + 1, len(_SCALARS)), np.int16),
        np.zeros((len(graph.left), PARTS_PER_EDGE), np.int32),
    )
    _find(graph, items, arcs, beliefs, frame_bits, slots, parts)
    return parts._replace(scalars=parts.scalars[: parts.first[-1]])


@kernel
def score_edges(
    model: LinearModel,
    graph: Graph,
    parts: Parts,
    first: int,
    stop: int,
    by_part: np.ndarray,
    by_edge: np.ndarray,
) -> None:
    """Score the parts and the edges of a run of sentences."""
    by_part[_NO_PART] = 0
    for sentence in range(first, stop):
        table = parts.tokens.table[origin(parts.tokens, sentence) :]
        for group in range(N_GROUPS):
            begin, end = parts.first[sentence * N_GROUPS + group :][:2]
            score_parts(model, group, table, parts.scalars[begin:end], by_part[begin:])
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        for edge in range(graph.first_edge[root], graph.first_edge[end]):
            total = np.float32(0)
            for slot in range(PARTS_PER_EDGE):
                total += by_part[np.uint32(parts.of_edge[edge, slot])]
            by_edge[edge] = total


@kernel
def _find(
    graph: Graph,
    items: np.ndarray,  # int32 [node, column]
    arcs: Arcs,
    beliefs: np.ndarray,  # float64 [arc, 4]
    frame_bits: np.ndarray,
    slots: np.ndarray,  # int64 [slot, 2]: a key and its part, which may be of an earlier group
    out: Parts,
) -> None:
    size = out.first[0] = _NO_PART + 1
    for at in range(len(out.first) - 1):
        sentence, group = at // N_GROUPS, at % N_GROUPS
        table, oldest = out.tokens.table[origin(out.tokens, sentence) :], size
        root, base = (
            graph.first_node[sentence],
            arcs.first[arcs.pairs.first[out.tokens.starts[sentence]]],
        )
        is_below_a_word = group != _ARC and group != _PHRASE
        for node in range(root + is_below_a_word, graph.first_node[sentence + 1]):
            own, sibling, frame = items[node, ARC], items[node, SIBLING], items[node, FRAME]
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                child = graph.left[edge]
                if (child == NONE) != (group == _FRAME):
                    break
                arc, is_innermost = own if child == NONE else items[child, ARC], False
                if group == _SIBLING:
                    is_innermost = items[graph.right[edge], SIBLING] == NONE
                    detail = 2 * (sibling - base + 1 if sibling >= 0 else 0) + is_innermost
                elif group == _GRANDPARENT:
                    detail = own - base
                elif group == _PHRASE:
                    detail = items[child, FIRST] << 16 | items[child, LAST]
                elif group == _VALENCY:
                    detail = arcs.relation[sibling] + 1 if sibling >= 0 else 0
                    detail = (detail << 10 | arcs.relation[own]) << 15 | frame
                else:
                    detail = frame if group == _FRAME else 0
                key = int64(detail) << 24 | arc - base
                slot = home(key ^ key >> 29, len(slots))
                while slots[slot, 1] >= oldest and slots[slot, 0] != key:
                    slot = (slot + 1) & (len(slots) - 1)
                if slots[slot, 1] < oldest:
                    slots[slot, 0], slots[slot, 1] = key, size
                    part = out.scalars[size]
                    _describe_arc(arcs, arc, part)
                    if group == _ARC:
                        _compare(table, beliefs[arc], part)
                    else:
                        _describe(arcs, group, items[node], items[child], is_innermost, part)
                        part[_OTHER + 7] = frame & frame_bits[arcs.relation[arc]] != 0
                    size += 1
                out.of_edge[edge, _ARC if group == _FRAME else group] = slots[slot, 1]
        out.first[at + 1] = size


@inline
def _describe_arc(arcs: Arcs, arc: int, part: np.ndarray) -> None:
    part[0], pair = arcs.relation[arc], arcs.pairs.parts[arcs.pair[arc]]
    for scalar in range(HEAD, LIKE_DEPENDENT + 1):
        part[scalar] = pair[scalar]
    for scalar in range(_PROPOSED, len(_SCALARS)):
        part[scalar] = 0
    part[_OTHER] = part[_OTHER + 3] = BLANK


@inline
def _compare(table: np.ndarray, beliefs: np.ndarray, part: np.ndarray) -> None:
    for at in range(len(beliefs)):
        part[_PROPOSED + at] = confidence(beliefs[at])
    head, word = table[part[HEAD]], table[part[DEPENDENT]]
    for slot in range(FEATURE_SLOTS):
        if head[FEATURES + slot] and word[FEATURES + slot]:
            part[_MATCHES + (head[FEATURES + slot] != word[FEATURES + slot])] |= 1 << slot
    for column in (LEMMA, TAG, SHAPE, MARKER):
        part[_MATCHES + 2] = 2 * part[_MATCHES + 2] + (head[column] == word[column])


@inline
def _describe(
    arcs: Arcs,
    group: int,
    node: np.ndarray,
    child: np.ndarray,
    is_innermost: bool,
    part: np.ndarray,
) -> None:
    """Fill in the scalars from `other` on, from the items of an edge's node and left child."""
    word, other, relation, near, last, far = int64(part[DEPENDENT]), BLANK, NONE, 0, BLANK, 0
    if group == _PHRASE:
        # How far the phrase reaches from its word towards the head, and away from it.
        other, last = FIRST_ROW + child[FIRST], FIRST_ROW + child[LAST]
        near, far = length_bin(word - other), length_bin(last - word)
        relation = length_bin(abs(part[HEAD] - (other if part[SIDE] else last)) - 1)
    elif group == _GRANDPARENT:
        pair = arcs.pairs.parts[arcs.pair[node[ARC]]]
        other, near, far = pair[HEAD], pair[SIDE], pair[SIDE + 1]
    elif node[SIBLING] >= 0:
        other, relation = (
            arcs.pairs.parts[arcs.pair[node[SIBLING]], DEPENDENT],
            arcs.relation[node[SIBLING]],
        )
        far = length_bin(abs(other - word))
    if group == _SIBLING:
        near = is_innermost
    part[_OTHER], part[_OTHER + 1], part[_OTHER + 2] = other, relation, near
    part[_OTHER + 3], part[_OTHER + 4] = last, far
    part[_OTHER + 5], part[_OTHER + 6] = arcs.relation[node[ARC]], node[FRAME]
