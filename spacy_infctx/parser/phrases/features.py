"""What the log-linear layer sees of a parse forest.

A node's head word is that of its likeliest expansion. That makes it a fact about the node, so the
head-word templates stay local and the whole forest can be rescored.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.spelling import DIGIT, LETTER, hash_codes
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.factors import length_bin
from spacy_infctx.linear.templates import Program, TemplateSet, Terms, evaluate
from spacy_infctx.parser.phrases.grammar import ROOT_SYMBOL, Grammar
from spacy_infctx.rescorer.model import FEATURE_MASK, Features, confidence

# Columns of the table of tokens, which has blank rows around each sentence. COMMON is
# the word if it is common, and else its tag and last letters. MARKS counts punctuation so far.
WORD, COMMON, TAG, COARSE, SHAPE, MARKS = range(6)
_COMMON = 10
_MARGIN = 2

_NODE, _LEAF, _SPAN, _PHRASE, _RULE, _BINARY = range(6)
# Scalars. The first eight are rows of the table: a span's ends and the rows just inside them, the
# node's head, its children's heads, and the right child's first word.
_FIRST, _LAST, _SECOND, _PENULT, _HEAD, _LEFT, _RIGHT, _SPLIT = range(8)
_SYMBOL, _IS_TAG, _CONFIDENCE, _LENGTH, _SHORT_LENGTH, _MARKS = range(8, 14)
_RULE_ID, _RIGHT_SYMBOL, _LEFT_LENGTH, _RIGHT_LENGTH, _HEAD_DISTANCE, _LIKENESS = range(14, 20)
_ANCHORS = ("first", "last", "second", "penult", "head", "left", "right", "split")
TERMS = Terms(
    groups=("node", "leaf", "span", "phrase", "rule", "binary"),
    scalars=(
        *_ANCHORS,
        *("symbol", "is_tag", "confidence", "length", "short_length", "marks"),
        *("rule", "right_symbol", "left_length", "right_length", "head_distance", "likeness"),
    ),
    columns=("word", "common", "tag", "coarse", "shape"),
    anchors=_ANCHORS,
    margin=_MARGIN,
)


class _Evidence(NamedTuple):
    program: Program
    values: np.ndarray  # the program's scratch
    table: np.ndarray  # int64 [row, column]
    row: np.ndarray  # [token]
    brackets: np.ndarray  # as in `Grammar`
    posterior: np.ndarray  # [node]
    head: np.ndarray  # [node]: its head's row


def span_features(
    templates: TemplateSet,
    lexicon: Lexicon,
    coarse: np.ndarray,
    grammar: Grammar,
    affinity: np.ndarray,
    text: EncodedText,
    labels: np.ndarray,
    forest: Forest,
    posterior: np.ndarray,
) -> Features:
    """The layer's features for a parse forest. `labels` is [token]: the tagger's best."""
    n_nodes, n_sentences = len(posterior), len(text.starts) - 1
    sentence = np.repeat(np.arange(1, n_sentences + 1), np.diff(text.starts))
    row = np.arange(len(labels)) + _MARGIN * sentence
    table = np.zeros((row[-1] + 1 + _MARGIN, MARKS + 1), np.int64)
    program, values, head = templates.program, templates.new_values(), np.empty(n_nodes, np.int64)
    evidence = _Evidence(program, values, table, row, grammar.brackets, posterior, head)
    _tabulate(lexicon.counts.total, coarse, text, labels, evidence)
    _find_heads(forest, affinity, np.empty(n_nodes), evidence)
    per_node = templates.count("node", "leaf", "span", "span", "phrase")
    per_edge = templates.count("rule", "binary")
    features = Features.allocate(
        forest.graph, per_node * n_nodes + per_edge * len(forest.graph.left)
    )
    _extract(evidence, forest, np.empty(templates.count("span"), np.int32), features)
    return features.trimmed()


@kernel
def _tabulate(
    seen: np.ndarray, coarse: np.ndarray, text: EncodedText, labels: np.ndarray, evidence: _Evidence
) -> None:
    """Fill the table of tokens. `seen` is [word], `coarse` [terminal] and `labels` [token]."""
    spelling, marks = text.spelling, 0
    for token in range(len(labels)):
        type_id, row = text.types[token], evidence.table[evidence.row[token]]
        form = text.form[type_id]
        first, stop = spelling.first[form], spelling.first[form + 1]
        row[WORD] = spelling.key[form]
        row[TAG] = labels[token] + 1
        row[COARSE] = coarse[labels[token]] + 1
        ending = mix(hash_codes(spelling.codes, max(first, stop - 2), stop), row[TAG])
        row[COMMON] = row[WORD] if seen[text.word[type_id]] >= _COMMON else ending
        is_mark = not spelling.shape[form] & (LETTER | DIGIT)
        row[SHAPE] = (
            row[WORD] if is_mark else 1 + text.casing[type_id] + 8 * (spelling.shape[form] & DIGIT)
        )
        marks += is_mark
        row[MARKS] = marks


@kernel
def _find_heads(
    forest: Forest, affinity: np.ndarray, strength: np.ndarray, evidence: _Evidence
) -> None:
    """Fill `evidence.head` by affinity[rule, side]. `strength` is scratch [node]."""
    graph, posterior = forest.graph, evidence.posterior
    for node in range(len(posterior) - 1, -1, -1):
        best, top = 0, -1.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            left, right = graph.left[edge], graph.right[edge]
            merit = 1.0 if right == NONE else posterior[right]
            merit *= 1.0 if left == NONE else posterior[left]
            if merit > top:
                best, top = edge, merit
        left, right, rule = graph.left[best], graph.right[best], forest.edges.rule[best]
        if rule == NONE:
            evidence.head[node], strength[node] = evidence.row[forest.nodes.start[node]], 0.0
            continue
        evidence.head[node], strength[node] = evidence.head[left], affinity[rule, 0]
        if right != NONE:
            rival = strength[right] if affinity[rule, 1] < 0 else affinity[rule, 1]
            # Of equal tags the last is the head, and of equal phrases the first.
            if rival > strength[node] or (rival == strength[node] and forest.nodes.label[left] & 1):
                evidence.head[node], strength[node] = evidence.head[right], rival


@kernel
def _extract(evidence: _Evidence, forest: Forest, context: np.ndarray, out: Features) -> None:
    """Fill `out` with every node's and edge's features. `context` is scratch for a span's."""
    graph, nodes, values, hashes = forest.graph, forest.nodes, evidence.values, out.hashes
    n_nodes, size, described, n_context = len(nodes.label), 0, (-1, -1), 0
    for node in range(n_nodes):
        span, symbol = _describe_node(evidence, nodes, node), nodes.label[node]
        if symbol != ROOT_SYMBOL:
            values[_CONFIDENCE] = confidence(evidence.posterior[node])
            size = _add(evidence, _NODE, hashes, size)
        if symbol & 1:
            size = _add(evidence, _LEAF, hashes, size)
        elif symbol != ROOT_SYMBOL:
            if span != described:
                described, n_context = span, _add(evidence, _SPAN, context, 0)
            # Each counts once for being a whole phrase or not, and once for the symbol.
            is_whole = evidence.brackets[symbol >> 1, 0] != NONE
            for at in range(n_context):
                hashes[size] = context[at] + is_whole
                hashes[size + 1] = context[at] + 2 + (symbol >> 1)
                size += 2
            size = _add(evidence, _PHRASE, hashes, size)
        out.first[node + 1] = size
    for node in range(n_nodes):
        _describe_node(evidence, nodes, node)
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            if forest.edges.rule[edge] != NONE:
                values[_RULE_ID] = forest.edges.rule[edge]
                values[_LEFT] = evidence.head[graph.left[edge]]
                size = _add(evidence, _RULE, hashes, size)
                if graph.right[edge] != NONE:
                    _describe_split(evidence, nodes, graph.right[edge])
                    size = _add(evidence, _BINARY, hashes, size)
            out.first[n_nodes + edge + 1] = size


@inline
def _add(evidence: _Evidence, group: int, hashes: np.ndarray, size: int) -> int:
    """Append a group's features to hashes[:size]. Returns the new size."""
    program, table, values = evidence.program, evidence.table, evidence.values
    return evaluate(program, group, table, values, FEATURE_MASK, hashes, size)


@inline
def _describe_node(evidence: _Evidence, nodes: Nodes, node: int) -> tuple[int, int]:
    """Set the scalars of a node. Returns its first and last row."""
    values, table = evidence.values, evidence.table
    first, last = evidence.row[nodes.start[node]], evidence.row[nodes.end[node] - 1]
    values[_FIRST], values[_LAST], values[_HEAD] = first, last, evidence.head[node]
    values[_SECOND], values[_PENULT] = min(first + 1, last), max(last - 1, first)
    values[_SYMBOL], values[_IS_TAG] = nodes.label[node], nodes.label[node] & 1
    values[_LENGTH], values[_SHORT_LENGTH] = length_bin(last - first + 1), min(last - first + 1, 3)
    values[_MARKS] = min(table[last, MARKS] - table[first, MARKS], 3)
    return first, last


@inline
def _describe_split(evidence: _Evidence, nodes: Nodes, right_child: int) -> None:
    """Set the scalars of a binary edge, after those of its node and its left child's head."""
    values, table = evidence.values, evidence.table
    split = evidence.row[nodes.start[right_child]]
    left = values[_LEFT]
    right = evidence.head[right_child]
    values[_SPLIT], values[_RIGHT], values[_RIGHT_SYMBOL] = split, right, nodes.label[right_child]
    values[_LEFT_LENGTH] = length_bin(split - values[_FIRST])
    values[_RIGHT_LENGTH] = length_bin(values[_LAST] + 1 - split)
    values[_HEAD_DISTANCE] = length_bin(split - left)
    values[_LIKENESS] = (
        (table[left, WORD] == table[right, WORD])
        + 2 * (table[left, TAG] == table[right, TAG])
        + 4 * (table[split - 1, WORD] == table[values[_LAST], WORD])
        + 8 * (table[left, SHAPE] == table[right, SHAPE])
    )
