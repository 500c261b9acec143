"""What the log-linear layer sees of a tag lattice.

A token's cues are hashed once. A feature is a cue plus the id of one part of a label, so the
weights for one cue lie side by side in memory. Saved weights depend on every template here.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.model import EncodedText, Lexicon, Readings
from spacy_infctx.lexicon.spelling import hash_codes
from spacy_infctx.rescorer.model import FEATURE_MASK, Features, confidence
from spacy_infctx.tagger.labels import MOST_PARTS, LabelSet

_MOST_CUES = 64
_FAMILIAR = 20  # a word seen this often needs no cues from its letters

# Columns of the table of tokens. Each sentence has _MARGIN blank rows on both sides.
WORD, SHAPE, ENDING, SEEN_AS, BEST, COARSE, CHOICES = range(7)
_COLUMNS, _MARGIN = 7, 3


class _Evidence(NamedTuple):
    seen: np.ndarray  # per type: its word's count, and its induced class
    word_class: np.ndarray
    parts: np.ndarray  # per label
    coarse: np.ndarray
    text: EncodedText
    readings: Readings
    posterior: np.ndarray  # per node, under the HPYP
    table: np.ndarray


def tag_features(
    lexicon: Lexicon,
    tagset: LabelSet,
    text: EncodedText,
    readings: Readings,
    forest: Forest,
    posterior: np.ndarray,
) -> Features:
    table = np.zeros((len(text.types) + _MARGIN * len(text.starts), _COLUMNS), np.int64)
    seen, classes = lexicon.counts.total[text.word], lexicon.vocabulary.word_class
    word_class = np.where(text.word < len(classes), classes.take(text.word, mode="clip"), -1)
    evidence = _Evidence(
        seen, word_class, tagset.parts, tagset.coarse, text, readings, posterior, table
    )
    _tabulate(evidence, forest)
    room = 48 * len(forest.graph.left) + 1024
    while True:
        features = Features.allocate(forest.graph, room)
        if _extract(evidence, forest, np.empty(_MOST_CUES, np.int64), features):
            return features.trimmed()
        room *= 3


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
def _extract(evidence: _Evidence, forest: Forest, cues: np.ndarray, out: Features) -> bool:
    """Returns whether there was room."""
    graph, nodes, table = forest.graph, forest.nodes, evidence.table
    n_nodes, size = len(nodes.label), 0
    full = len(out.hashes) - (_MOST_CUES + 8) * MOST_PARTS
    for sentence in range(len(graph.first_node) - 1):
        described, n_cues = -1, 0
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            token = nodes.start[node]
            row = token + _MARGIN * (sentence + 1)
            if size > full:
                return False
            if nodes.label[node] != NONE and table[row, CHOICES] > 1:
                if token != described:
                    described, n_cues = token, _token_cues(evidence, token, row, cues)
                size = _node_features(evidence, nodes, node, cues, n_cues, out.hashes, size)
            out.first[node + 1] = size
    for sentence in range(len(graph.first_node) - 1):
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            row = nodes.start[node] + _MARGIN * (sentence + 1)
            is_open = max(table[row, CHOICES], table[row + 1, CHOICES]) > 1
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                if size > full:
                    return False
                if is_open and forest.edges.rule[edge] > 0 and nodes.label[node] != NONE:
                    labels = nodes.label[node], forest.edges.rule[edge] - 1
                    size = _edge_features(
                        table, evidence.parts, evidence.coarse, labels, row, out.hashes, size
                    )
                out.first[n_nodes + edge + 1] = size
    return True


@inline
def _token_cues(evidence: _Evidence, token: int, row: int, cues: np.ndarray) -> int:
    text, table = evidence.text, evidence.table
    here, before, after = table[row], table[row - 1], table[row + 1]
    two_before, two_after = table[row - 2], table[row + 2]
    kind = text.types[token]
    seen = evidence.seen[kind]
    cues[0] = mix(here[SHAPE], _magnitude(seen))
    cues[1] = here[WORD]
    cues[2] = before[WORD]
    cues[3] = after[WORD]
    cues[4] = two_before[WORD]
    cues[5] = two_after[WORD]
    cues[6] = mix(before[WORD], here[WORD])
    cues[7] = mix(here[WORD], after[WORD])
    cues[8] = before[ENDING]
    cues[9] = after[ENDING]
    cues[10] = mix(mix(before[SHAPE], here[SHAPE]), after[SHAPE])
    cues[11] = mix(here[SEEN_AS], _magnitude(seen))
    cues[12] = after[SEEN_AS]
    cues[13] = mix(before[COARSE], after[COARSE])
    cues[14] = mix(after[COARSE], two_after[COARSE])
    cues[15] = mix(before[COARSE], two_before[COARSE])
    cues[16] = two_before[BEST]
    cues[17] = mix(here[SEEN_AS], after[WORD])
    cues[18] = mix(here[SEEN_AS], before[WORD])
    if seen >= _FAMILIAR:
        cues[19] = mix(here[WORD], here[SHAPE])
        cues[20] = mix(here[WORD], cues[13])
        cues[21] = mix(here[WORD], cues[14])
        cues[22] = mix(here[WORD], cues[15])
        cues[23] = mix(here[WORD], two_after[COARSE])
        cues[24] = mix(here[WORD], two_before[COARSE])
        cues[25] = mix(here[WORD], table[row + 3, COARSE])
        cues[26] = mix(here[WORD], table[row - 3, COARSE])
        for at in range(27):
            cues[at] = mix(cues[at], at)
        return 27

    form, codes = text.form[kind], text.spelling.codes
    first, stop = text.spelling.first[form], text.spelling.first[form + 1]
    tail, root = evidence.readings.parts[kind, 0], evidence.readings.parts[kind, 1]
    cues[19] = tail
    cues[20] = mix(root, here[ENDING])
    cues[21] = mix(here[SHAPE], min(stop - first, 12))
    cues[22] = mix(here[ENDING], before[COARSE])
    cues[23] = mix(here[ENDING], after[COARSE])
    cues[24] = mix(here[SHAPE], before[WORD])
    cues[25] = evidence.word_class[kind]
    size, suffix, prefix = 26, 0, 0
    for length in range(1, min(stop - first, 5) + 1):
        suffix, prefix = mix(suffix, codes[stop - length]), mix(prefix, codes[first + length - 1])
        cues[size], cues[size + 1] = suffix, prefix
        size += 2 if length < 4 else 1
    for at in range(size):
        cues[at] = mix(cues[at], at if at < 19 else 100 + at)
    return size


@inline
def _node_features(
    evidence: _Evidence,
    nodes: Nodes,
    node: int,
    cues: np.ndarray,
    n_cues: int,
    hashes: np.ndarray,
    size: int,
) -> int:
    label, kind = nodes.label[node], evidence.text.types[nodes.start[node]]
    at = evidence.readings.first[kind]
    while evidence.readings.label[at] != label:
        at += 1
    seen = _magnitude(evidence.seen[kind])
    familiarity = mix(mix(200, seen), _magnitude(evidence.readings.seen[at]))
    hashes[size] = mix(mix(201, seen), confidence(evidence.posterior[node])) & FEATURE_MASK
    hashes[size + 1] = familiarity & FEATURE_MASK
    hashes[size + 2] = mix(familiarity, evidence.coarse[label]) & FEATURE_MASK
    size += 3
    for part in evidence.parts[label]:
        if part < 0:
            break
        for cue in range(n_cues):
            hashes[size + cue] = (cues[cue] & FEATURE_MASK) + part
        size += n_cues
    return size


@inline
def _edge_features(
    table: np.ndarray,
    parts: np.ndarray,
    coarse: np.ndarray,
    labels: tuple[int, int],
    row: int,
    hashes: np.ndarray,
    size: int,
) -> int:
    left, right = labels
    classes = mix(mix(300, coarse[left]), coarse[right])
    hashes[size] = mix(mix(301, left), right) & FEATURE_MASK
    hashes[size + 1] = mix(mix(mix(302, left), coarse[right]), table[row, WORD]) & FEATURE_MASK
    hashes[size + 2] = mix(mix(mix(303, right), coarse[left]), table[row + 1, WORD]) & FEATURE_MASK
    hashes[size + 3] = mix(mix(classes, 1), table[row - 1, COARSE]) & FEATURE_MASK
    hashes[size + 4] = mix(mix(classes, 2), table[row + 2, COARSE]) & FEATURE_MASK
    size += 5
    # Agreement: which parts of the right label the left one shares.
    for part in parts[right, 1:]:
        if part < 0:
            break
        shared = 0
        for other in parts[left]:
            shared += other == part
        hashes[size] = mix(mix(classes, 3 + shared), part) & FEATURE_MASK
        size += 1
    return size
