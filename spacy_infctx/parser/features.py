"""What the log-linear layer sees of a parse forest. Saved weights depend on every template here.

A node's head word is that of its likeliest expansion. That makes it a fact about the node, so the
head-word templates stay local and the whole forest can be rescored.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.model import EncodedText, Lexicon
from spacy_infctx.lexicon.spelling import DIGIT, LETTER, hash_codes
from spacy_infctx.parser.grammar import ROOT_SYMBOL, Grammar
from spacy_infctx.rescorer.model import FEATURE_MASK, Features, confidence

# Columns of the table of tokens, which has a blank row before and after each sentence. COMMON is
# the word if it is common, and else its tag and last letters. MARKS counts punctuation so far.
WORD, COMMON, TAG, COARSE, SHAPE, MARKS = range(6)
_COMMON = 10
_SPAN_CUES, _MOST_PER_EDGE = 26, 26
_MOST_PER_NODE = 2 * _SPAN_CUES + 8


class _Evidence(NamedTuple):
    table: np.ndarray
    row: np.ndarray  # per token
    brackets: np.ndarray
    posterior: np.ndarray  # per node
    head: np.ndarray  # per node: its head's row


def span_features(
    lexicon: Lexicon,
    coarse: np.ndarray,
    grammar: Grammar,
    affinity: np.ndarray,
    text: EncodedText,
    labels: np.ndarray,
    forest: Forest,
    posterior: np.ndarray,
) -> Features:
    """`labels` are the tagger's best, per token."""
    n_nodes, n_sentences = len(posterior), len(text.starts) - 1
    row = np.arange(len(labels)) + 2 * np.repeat(
        np.arange(1, n_sentences + 1), np.diff(text.starts)
    )
    table = np.zeros((row[-1] + 3, MARKS + 1), np.int64)
    evidence = _Evidence(table, row, grammar.brackets, posterior, np.empty(n_nodes, np.int64))
    _tabulate(lexicon.counts.total, coarse, text, labels, evidence)
    _find_heads(forest, affinity, np.empty(n_nodes), evidence)
    room = _MOST_PER_NODE * n_nodes + _MOST_PER_EDGE * len(forest.graph.left)
    features = Features.allocate(forest.graph, room)
    _extract(evidence, forest, np.empty(_SPAN_CUES, np.int64), features)
    return features.trimmed()


@kernel
def _tabulate(
    seen: np.ndarray, coarse: np.ndarray, text: EncodedText, labels: np.ndarray, evidence: _Evidence
) -> None:
    spelling, marks = text.spelling, 0
    for token in range(len(labels)):
        kind, row = text.types[token], evidence.table[evidence.row[token]]
        form = text.form[kind]
        first, stop = spelling.first[form], spelling.first[form + 1]
        row[WORD], row[TAG], row[COARSE] = (
            spelling.key[form],
            labels[token] + 1,
            coarse[labels[token]] + 1,
        )
        ending = mix(hash_codes(spelling.codes, max(first, stop - 2), stop), row[TAG])
        row[COMMON] = row[WORD] if seen[text.word[kind]] >= _COMMON else ending
        is_mark = not spelling.shape[form] & (LETTER | DIGIT)
        row[SHAPE] = (
            row[WORD] if is_mark else 1 + text.casing[kind] + 8 * (spelling.shape[form] & DIGIT)
        )
        marks += is_mark
        row[MARKS] = marks


@kernel
def _find_heads(
    forest: Forest, affinity: np.ndarray, strength: np.ndarray, evidence: _Evidence
) -> None:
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
def _extract(evidence: _Evidence, forest: Forest, cues: np.ndarray, out: Features) -> None:
    graph, nodes = forest.graph, forest.nodes
    n_nodes, size, described = len(nodes.label), 0, (-1, -1)
    for node in range(n_nodes):
        symbol = nodes.label[node]
        span = evidence.row[nodes.start[node]], evidence.row[nodes.end[node] - 1]
        if symbol != ROOT_SYMBOL:
            sure = confidence(evidence.posterior[node])
            size = _put(out.hashes, size, mix(mix(1, sure), symbol & 1))
        if symbol & 1:
            here = evidence.table[span[0]]
            size = _put(out.hashes, size, mix(mix(2, symbol), here[TAG]))
            size = _put(out.hashes, size, mix(mix(3, symbol), here[COMMON]))
        elif symbol != ROOT_SYMBOL:
            if span != described:
                described = span
                _span_cues(evidence.table, span[0], span[1], cues)
            is_real = evidence.brackets[symbol >> 1, 0] != NONE
            for cue in range(_SPAN_CUES):
                base = cues[cue] & FEATURE_MASK
                out.hashes[size], out.hashes[size + 1] = base + is_real, base + 2 + (symbol >> 1)
                size += 2
            head = evidence.table[evidence.head[node]]
            size = _put(out.hashes, size, mix(mix(4, symbol), head[WORD]))
            size = _put(out.hashes, size, mix(mix(5, symbol), head[TAG]))
        out.first[node + 1] = size
    for node in range(n_nodes):
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            if forest.edges.rule[edge] != NONE:
                size = _edge_features(evidence, forest, node, edge, out.hashes, size)
            out.first[n_nodes + edge + 1] = size


@inline
def _put(hashes: np.ndarray, size: int, feature: int) -> int:
    hashes[size] = feature & FEATURE_MASK
    return size + 1


@inline
def _length_bin(length: int) -> int:
    return min(length, 5) + (length > 7) + (length > 10) + (length > 15) + (length > 22)


@inline
def _span_cues(table: np.ndarray, first_row: int, last_row: int, cues: np.ndarray) -> None:
    first, last = table[first_row], table[last_row]
    before, after = table[first_row - 1], table[last_row + 1]
    length = _length_bin(last_row - first_row + 1)
    marks = min(last[MARKS] - first[MARKS], 3)
    cues[0] = length
    cues[1] = first[COMMON]
    cues[2] = last[COMMON]
    cues[3] = before[COMMON]
    cues[4] = after[COMMON]
    cues[5] = before[WORD]
    cues[6] = last[WORD]
    cues[7] = mix(before[TAG], first[TAG])
    cues[8] = mix(last[TAG], after[TAG])
    cues[9] = mix(before[TAG], after[TAG])
    cues[10] = mix(first[TAG], last[TAG])
    cues[11] = mix(mix(before[COARSE], first[COARSE]), mix(last[COARSE], after[COARSE]))
    cues[12] = mix(mix(before[SHAPE], first[SHAPE]), mix(last[SHAPE], after[SHAPE]))
    cues[13] = mix(before[COMMON], first[COMMON])
    cues[14] = mix(last[COMMON], after[COMMON])
    cues[15] = mix(before[TAG], first[COMMON])
    cues[16] = mix(after[TAG], table[last_row + 2, TAG])
    cues[17] = mix(before[TAG], table[first_row - 2, TAG])
    cues[18] = mix(mix(marks, before[SHAPE]), after[SHAPE])
    cues[19] = mix(length, after[TAG])
    cues[20] = mix(length, before[TAG])
    cues[21] = mix(first[TAG], after[TAG])
    cues[22] = mix(mix(first[TAG], table[min(first_row + 1, last_row), TAG]), min(length, 3))
    cues[23] = mix(mix(last[TAG], table[max(last_row - 1, first_row), TAG]), min(length, 3))
    cues[24] = mix(after[COMMON], table[last_row + 2, COMMON])
    cues[25] = mix(before[COMMON], after[COMMON])
    for at in range(_SPAN_CUES):
        cues[at] = mix(cues[at], at)


@inline
def _edge_features(
    evidence: _Evidence, forest: Forest, node: int, edge: int, hashes: np.ndarray, size: int
) -> int:
    table, nodes = evidence.table, forest.nodes
    left, right = forest.graph.left[edge], forest.graph.right[edge]
    rule = mix(10, forest.edges.rule[edge])
    first_row, last_row = evidence.row[nodes.start[node]], evidence.row[nodes.end[node] - 1]
    left_head = table[evidence.head[left]]
    size = _put(hashes, size, rule)
    size = _put(hashes, size, mix(mix(rule, 1), table[first_row - 1, TAG]))
    size = _put(hashes, size, mix(mix(rule, 2), table[last_row + 1, TAG]))
    size = _put(hashes, size, mix(mix(rule, 3), left_head[WORD]))
    size = _put(hashes, size, mix(mix(rule, 4), table[first_row, COMMON]))
    if right == NONE:
        return size

    split = evidence.row[nodes.start[right]]
    before, after, right_head = table[split - 1], table[split], table[evidence.head[right]]
    lengths = mix(_length_bin(split - first_row), _length_bin(last_row + 1 - split))
    parent = mix(11, nodes.label[node])
    # The right child's first word is the head of a prepositional phrase or a clause.
    attachment = mix(mix(12, nodes.label[right]), after[COMMON])
    size = _put(hashes, size, mix(mix(rule, 5), before[COMMON]))
    size = _put(hashes, size, mix(mix(rule, 6), after[COMMON]))
    size = _put(hashes, size, mix(mix(rule, 7), mix(before[TAG], after[TAG])))
    size = _put(hashes, size, mix(mix(rule, 8), lengths))
    size = _put(hashes, size, mix(mix(rule, 9), right_head[WORD]))
    size = _put(hashes, size, mix(mix(rule, 10), mix(left_head[TAG], right_head[TAG])))
    size = _put(hashes, size, mix(mix(rule, 11), mix(table[first_row, TAG], after[TAG])))
    size = _put(hashes, size, mix(mix(rule, 12), mix(before[TAG], table[last_row, TAG])))
    size = _put(hashes, size, mix(mix(parent, 1), mix(left_head[WORD], right_head[WORD])))
    size = _put(hashes, size, mix(mix(parent, 2), mix(left_head[WORD], right_head[TAG])))
    size = _put(hashes, size, mix(mix(parent, 3), mix(left_head[TAG], right_head[WORD])))
    size = _put(hashes, size, mix(mix(parent, 4), mix(before[COMMON], after[COMMON])))
    size = _put(hashes, size, mix(mix(attachment, 1), left_head[WORD]))
    size = _put(hashes, size, mix(mix(attachment, 2), mix(parent, left_head[TAG])))
    size = _put(hashes, size, mix(mix(attachment, 3), mix(parent, table[last_row, COMMON])))
    size = _put(hashes, size, mix(mix(attachment, 4), mix(parent, table[first_row - 1, COMMON])))
    size = _put(
        hashes, size, mix(mix(attachment, 5), mix(parent, _length_bin(split - evidence.head[left])))
    )
    likeness = (left_head[WORD] == right_head[WORD]) + 2 * (left_head[TAG] == right_head[TAG])
    likeness += 4 * (before[WORD] == table[last_row, WORD]) + 8 * (
        left_head[SHAPE] == right_head[SHAPE]
    )
    return _put(hashes, size, mix(mix(mix(parent, 5), after[COARSE]), likeness))
