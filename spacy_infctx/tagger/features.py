"""What the log-linear layer sees of a tag lattice.

A token's context features are hashed once. Each is then crossed with a candidate's parts by adding
the part's id, so the weights for one context feature lie side by side in memory.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.model import EncodedText, Lexicon, Readings
from spacy_infctx.lexicon.spelling import hash_codes
from spacy_infctx.rescorer.model import FEATURE_MASK, Features, confidence
from spacy_infctx.rescorer.templates import Program, TemplateSet, Terms, evaluate
from spacy_infctx.tagger.labels import LabelSet

_FAMILIAR = 20  # a word seen this often needs no features from its letters

# Columns of the table of tokens. Each sentence has _MARGIN blank rows on both sides.
WORD, SHAPE, ENDING, SEEN_AS, BEST, COARSE, CHOICES = range(7)
_COLUMNS, _MARGIN = 7, 3

_TOKEN, _CANDIDATE, _PAIR, _AGREEMENT = range(4)
_ROW, _COUNT, _IS_FAMILIAR, _IS_RARE, _LAST_PART, _STEM, _LENGTH, _CLASS = range(8)
_LABEL, _LABEL_COARSE, _LABEL_COUNT, _CONFIDENCE = range(8, 12)
_NEXT_LABEL, _NEXT_COARSE, _PART, _AGREES, _SUFFIXES = range(12, 17)
_LONGEST_AFFIX = 5
_PREFIXES = _SUFFIXES + _LONGEST_AFFIX
TERMS = Terms(
    groups=("token", "candidate", "pair", "agreement"),
    scalars=(
        *("row", "count", "familiar", "rare", "last_part", "stem", "length", "class"),
        *("label", "label_coarse", "label_count", "confidence"),
        *("next_label", "next_coarse", "part", "agreement"),
        *(f"{end}{n + 1}" for end in ("suffix", "prefix") for n in range(_LONGEST_AFFIX)),
    ),
    columns=("word", "shape", "ending", "seen_as", "best", "coarse"),
    anchors=("row",),
    margin=_MARGIN,
)


class _Evidence(NamedTuple):
    program: Program
    values: np.ndarray
    seen: np.ndarray  # per type: its word's count, and its induced class
    word_class: np.ndarray
    parts: np.ndarray  # per label
    coarse: np.ndarray
    text: EncodedText
    readings: Readings
    posterior: np.ndarray  # per node, under the HPYP
    table: np.ndarray


def tag_features(
    templates: TemplateSet,
    lexicon: Lexicon,
    label_set: LabelSet,
    text: EncodedText,
    readings: Readings,
    forest: Forest,
    posterior: np.ndarray,
) -> Features:
    table = np.zeros((len(text.types) + _MARGIN * len(text.starts), _COLUMNS), np.int64)
    seen, classes = lexicon.counts.total[text.word], lexicon.vocabulary.word_class
    word_class = np.where(text.word < len(classes), classes.take(text.word, mode="clip"), -1)
    evidence = _Evidence(
        templates.program,
        templates.new_values(),
        seen,
        word_class,
        label_set.parts,
        label_set.coarse,
        text,
        readings,
        posterior,
        table,
    )
    _tabulate(evidence, forest)
    n_parts = label_set.parts.shape[1]
    per_node = templates.count("candidate") + n_parts * templates.count("token")
    per_edge = templates.count("pair") + n_parts * templates.count("agreement")
    features = Features.allocate(
        forest.graph, per_node * len(posterior) + per_edge * len(forest.graph.left)
    )
    _extract(evidence, forest, np.empty(templates.count("token"), np.int32), features)
    return features.trimmed()


@inline
def _magnitude(count: int) -> int:
    return min(count, 3) + (count > 5) + (count > 19)


@kernel
def _tabulate(evidence: _Evidence, forest: Forest) -> None:
    text, nodes = evidence.text, forest.nodes
    spelling = text.spelling
    for sentence in range(len(text.starts) - 1):
        top = 0.0
        for node in range(forest.graph.first_node[sentence], forest.graph.first_node[sentence + 1]):
            label = nodes.label[node]
            if label == NONE:
                continue
            row = evidence.table[nodes.start[node] + _MARGIN * (sentence + 1)]
            if row[CHOICES] == 0:
                kind = text.types[nodes.start[node]]
                form, top = text.form[kind], -1.0
                first, stop = spelling.first[form], spelling.first[form + 1]
                row[WORD] = spelling.key[form]
                row[SHAPE] = 1 + text.casing[kind] + 8 * spelling.shape[form]
                row[ENDING] = hash_codes(spelling.codes, max(first, stop - 2), stop)
                row[SEEN_AS] = 1
                for at in range(evidence.readings.first[kind], evidence.readings.first[kind + 1]):
                    if 20 * evidence.readings.seen[at] > evidence.seen[kind]:
                        row[SEEN_AS] = mix(row[SEEN_AS], evidence.readings.label[at])
            row[CHOICES] += 1
            if evidence.posterior[node] > top:
                top = evidence.posterior[node]
                row[BEST], row[COARSE] = label + 1, evidence.coarse[label] + 1


@kernel
def _extract(evidence: _Evidence, forest: Forest, context: np.ndarray, out: Features) -> None:
    graph, nodes, table = forest.graph, forest.nodes, evidence.table
    n_nodes, size = len(nodes.label), 0
    for sentence in range(len(graph.first_node) - 1):
        described, n_context = -1, 0
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            token = nodes.start[node]
            row = token + _MARGIN * (sentence + 1)
            if nodes.label[node] != NONE and table[row, CHOICES] > 1:
                if token != described:
                    described, n_context = token, _token_features(evidence, token, row, context)
                size = _node_features(evidence, nodes, node, context[:n_context], out.hashes, size)
            out.first[node + 1] = size
    for sentence in range(len(graph.first_node) - 1):
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            row = nodes.start[node] + _MARGIN * (sentence + 1)
            is_open = max(table[row, CHOICES], table[row + 1, CHOICES]) > 1
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                if is_open and forest.edges.rule[edge] > 0 and nodes.label[node] != NONE:
                    right = forest.edges.rule[edge] - 1
                    size = _edge_features(evidence, nodes.label[node], right, row, out.hashes, size)
                out.first[n_nodes + edge + 1] = size


@inline
def _add(evidence: _Evidence, group: int, hashes: np.ndarray, size: int) -> int:
    program, table, values = evidence.program, evidence.table, evidence.values
    return evaluate(program, group, table, values, FEATURE_MASK, hashes, size)


@inline
def _token_features(evidence: _Evidence, token: int, row: int, context: np.ndarray) -> int:
    text, values = evidence.text, evidence.values
    kind = text.types[token]
    seen, form, codes = evidence.seen[kind], text.form[kind], text.spelling.codes
    first, stop = text.spelling.first[form], text.spelling.first[form + 1]
    values[_ROW], values[_COUNT], values[_LENGTH] = row, _magnitude(seen), min(stop - first, 12)
    values[_IS_FAMILIAR], values[_IS_RARE] = seen >= _FAMILIAR, seen < _FAMILIAR
    values[_LAST_PART] = evidence.readings.parts[kind, 0]
    values[_STEM], values[_CLASS] = evidence.readings.parts[kind, 1], evidence.word_class[kind]
    suffix = prefix = 0
    for at in range(_LONGEST_AFFIX):
        if seen < _FAMILIAR and at < stop - first:
            suffix, prefix = mix(suffix, codes[stop - 1 - at]), mix(prefix, codes[first + at])
        else:
            suffix = prefix = 0
        values[_SUFFIXES + at], values[_PREFIXES + at] = suffix, prefix
    return _add(evidence, _TOKEN, context, 0)


@inline
def _node_features(
    evidence: _Evidence, nodes: Nodes, node: int, context: np.ndarray, hashes: np.ndarray, size: int
) -> int:
    label, kind, values = nodes.label[node], evidence.text.types[nodes.start[node]], evidence.values
    at = evidence.readings.first[kind]
    while evidence.readings.label[at] != label:
        at += 1
    values[_LABEL], values[_LABEL_COARSE] = label, evidence.coarse[label]
    values[_LABEL_COUNT] = _magnitude(evidence.readings.seen[at])
    values[_CONFIDENCE] = confidence(evidence.posterior[node])
    size = _add(evidence, _CANDIDATE, hashes, size)
    for part in evidence.parts[label]:
        if part < 0:
            break
        for at in range(len(context)):
            hashes[size + at] = context[at] + part
        size += len(context)
    return size


@inline
def _edge_features(
    evidence: _Evidence, left: int, right: int, row: int, hashes: np.ndarray, size: int
) -> int:
    values, parts, coarse = evidence.values, evidence.parts, evidence.coarse
    values[_ROW], values[_LABEL], values[_NEXT_LABEL] = row, left, right
    values[_LABEL_COARSE], values[_NEXT_COARSE] = coarse[left], coarse[right]
    size = _add(evidence, _PAIR, hashes, size)
    for part in parts[right, 1:]:
        if part < 0:
            break
        shared = 0
        for other in parts[left]:
            shared += other == part
        values[_PART], values[_AGREES] = part, 3 + shared
        size = _add(evidence, _AGREEMENT, hashes, size)
    return size
