"""The layer's features for each node and edge of a tag forest."""

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.readings import Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.rescorer.model import Features
from spacy_infctx.tagger.features import (
    CHOICES,
    MARGIN,
    FeatureExtractor,
    candidate_features,
    context_features,
    fill_row,
    most_per_pair,
    pair_features,
)


def tag_features(
    templates: TemplateSet,
    label_set: LabelSet,
    text: EncodedText,
    readings: Readings,
    forest: Forest,
    posterior: np.ndarray,
) -> Features:
    n_rows = len(text.types) + MARGIN * len(text.starts)
    extractor = FeatureExtractor.allocate(templates, label_set, n_rows)
    per_node = templates.count("candidate") + label_set.parts.shape[1] * templates.count("token")
    room = per_node * len(posterior) + most_per_pair(templates, label_set) * len(forest.graph.left)
    features = Features.allocate(forest.graph, room)
    _extract(extractor, text, readings, forest, posterior, features)
    return features.trimmed()


@kernel
def _extract(
    extractor: FeatureExtractor,
    text: EncodedText,
    readings: Readings,
    forest: Forest,
    posterior: np.ndarray,  # [node], under the HPYP
    out: Features,
) -> None:
    """Fill `out` with the features of the nodes and edges where the tagger has a choice."""
    graph, nodes, table, hashes = forest.graph, forest.nodes, extractor.table, out.hashes
    n_nodes, size, n_context = len(nodes.label), 0, 0
    for sentence in range(len(graph.first_node) - 1):
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        described, top = -1, 0.0
        for node in range(root, end):
            token, best = nodes.start[node], nodes.label[node]
            if best != NONE:
                row = token + MARGIN * (sentence + 1)
                table[row, CHOICES] += 1
                if table[row, CHOICES] == 1 or posterior[node] > top:
                    top, traits = posterior[node], readings.traits[text.types[token]]
                    fill_row(extractor, row, traits, best, table[row, CHOICES])
        for node in range(root, end):
            token, label = nodes.start[node], nodes.label[node]
            type_id, row = text.types[token], token + MARGIN * (sentence + 1)
            if label != NONE and table[row, CHOICES] > 1:
                if token != described:
                    described, traits = token, readings.traits[type_id]
                    n_context = context_features(extractor, text, traits, type_id, row)
                at = readings.first[type_id]
                while readings.label[at] != label:
                    at += 1
                size = candidate_features(extractor, readings, at, posterior[node], hashes, size)
                size = _cross(extractor.context[:n_context], extractor.parts[label], hashes, size)
            out.first[node + 1] = size
    for sentence in range(len(graph.first_node) - 1):
        for node in range(graph.first_node[sentence], graph.first_node[sentence + 1]):
            row, label = nodes.start[node] + MARGIN * (sentence + 1), nodes.label[node]
            is_open = label != NONE and (table[row, CHOICES] > 1 or table[row + 1, CHOICES] > 1)
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                if is_open and forest.edges.rule[edge] > 0:
                    right = forest.edges.rule[edge] - 1
                    size = pair_features(extractor, row, label, right, hashes, size)
                out.first[n_nodes + edge + 1] = size


@inline
def _cross(context: np.ndarray, parts: np.ndarray, hashes: np.ndarray, size: int) -> int:
    """Append each context feature, crossed with each part, to hashes[:size]. Returns the size."""
    for part in parts:
        if part < 0:
            break
        for at in range(len(context)):
            hashes[size + at] = context[at] + part
        size += len(context)
    return size
