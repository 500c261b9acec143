"""The tagger's `marginal` decoder, as one compiled call for a batch.

Sentence by sentence it shortlists, sums over context states, prunes, rescores and chooses. The
general decoders do the same over a `Forest`, and the tests hold the two to one answer.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import in_c_order, inline, kernel_typed_once
from spacy_infctx.kernels.scratch import PerThread
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.readings import MOST_READINGS, Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.rescorer.model import Rescorer, sum_weights
from spacy_infctx.tagger.arcs import EDGE, SOURCE, TARGET, Arcs, sum_paths
from spacy_infctx.tagger.candidates import Candidates, choose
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
from spacy_infctx.tagger.sequence import LatticePruning, PreviousWord, SequenceModel
from spacy_infctx.tagger.shortlist import Shortlist, find_emissions, shortlist
from spacy_infctx.tagger.states import Edges, Items, unfold, weigh_edges

_ROOM = 1 << 13  # enough for a sentence of 300 tokens; a longer one gets scratch of its own
_NO_LAYER = Rescorer(np.zeros(0, np.int16), 1.0, 1.0)


class _Model(NamedTuple):
    scorer: Scorer
    bigram: np.ndarray
    log_bigram: np.ndarray
    previous: PreviousWord
    tag_of: np.ndarray
    pruning: LatticePruning


class _LatticeScratch(NamedTuple):
    chosen: Shortlist
    edges: Edges
    items: Items
    arcs: Arcs
    extractor: FeatureExtractor
    hashes: np.ndarray  # int32: the features of one candidate or pair


class LatticeDecoder:
    def __init__(
        self,
        sequence: SequenceModel,
        label_set: LabelSet,
        templates: TemplateSet,
        pruning: LatticePruning,
    ) -> None:
        scorer, bigram, previous = sequence.history.scorer, sequence.bigram, sequence.previous_word
        model = _Model(scorer, bigram, np.log(bigram), previous, label_set.tag_of, pruning)
        self._model = in_c_order(model)
        self._label_set, self._templates = label_set, templates
        self._most = min(len(label_set.tag_of), MOST_READINGS)
        self._scratch = PerThread[_LatticeScratch]()

    def __call__(
        self, text: EncodedText, readings: Readings, rescorer: Rescorer | None
    ) -> Candidates:
        model, layer, emission = self._model, rescorer or _NO_LAYER, np.empty(len(readings.label))
        out, done = Candidates.allocate(len(text.types), self._most), 0
        for scratch in self._scratch.growing(self._allocate, _ROOM):
            if (done := _decode(model, layer, text, readings, emission, done, scratch, out)) < 0:
                break
        return out

    def _allocate(self, room: int) -> _LatticeScratch:
        templates, label_set = self._templates, self._label_set
        most = max(templates.count("candidate"), most_per_pair(templates, label_set))
        return _LatticeScratch(
            Shortlist.allocate(room),
            Edges(np.empty(room, np.int32), *np.empty((2, room))),
            Items(np.empty(room, np.int32), np.empty(room, np.int64), *np.empty((2, room))),
            Arcs.allocate(room),
            FeatureExtractor.allocate(templates, label_set, room // MOST_READINGS + 2 * MARGIN),
            np.empty(most, np.int32),
        )


@kernel_typed_once
def _decode(
    model: _Model,
    rescorer: Rescorer,
    text: EncodedText,
    readings: Readings,
    emission: np.ndarray,  # scratch [reading]
    done: int,
    scratch: _LatticeScratch,
    out: Candidates,
) -> int:
    """Tag the sentences from `done` on. Returns the first for which there was no room, or -1."""
    scorer, bigram, log_bigram, previous, tag_of, pruning = model
    chosen, edges, items, arcs, extractor, hashes = scratch
    first, room = chosen.first, len(arcs.weight)
    find_emissions(scorer, readings, emission)
    for sentence in range(done, len(text.starts) - 1):
        begin, end = text.starts[sentence], text.starts[sentence + 1]
        last = end - begin + 1
        if (last + 2) * MOST_READINGS > room:
            return sentence
        shortlist(bigram, readings, emission, text.types[begin:end], pruning.shortlist, chosen)
        edges.first[0] = n_edges = 0
        for at in range(last):
            n_edges += (first[at + 1] - first[at]) * (first[at + 2] - first[at + 1])
            edges.first[at + 1] = n_edges
        if n_edges > room:
            return sentence
        weigh_edges(bigram, previous, readings, emission, text.word, chosen, last, edges)
        size = unfold(scorer, log_bigram, readings, chosen, last, edges, pruning.step, items, arcs)
        if not size:
            return sentence
        sum_paths(arcs, last, size)
        # From here on the arcs join nodes, and these two arrays hold posteriors.
        of_edge, of_node = edges.local[:n_edges], edges.lookahead[: first[last + 1]]
        _prune(first, edges.first, last, pruning.edge, arcs, of_edge, of_node)
        if len(rescorer.weights):
            _rescore(rescorer, extractor, text, readings, chosen, last, of_node, hashes, arcs)
        sum_paths(arcs, last, len(of_node))

        of_node[:] = -1.0
        for arc in range(arcs.first[last]):
            node = arcs.ends[arc, SOURCE]
            of_node[node] = arcs.weight[arc] + (of_node[node] if of_node[node] > 0 else 0.0)
        for token in range(begin, end):
            at = out.first[token]
            for node in range(first[token - begin + 1], first[token - begin + 2]):
                if of_node[node] >= 0:
                    out.label[at] = readings.label[chosen.reading[node]]
                    out.posterior[at] = of_node[node]
                    at += 1
            out.first[token + 1] = at
            choose(tag_of, out.posterior, token, out)
    return -1


@inline
def _prune(
    first: np.ndarray,  # [position + 1]: its first node
    first_edge: np.ndarray,  # [position + 1]
    last: int,
    floor: float,
    arcs: Arcs,
    of_edge: np.ndarray,  # [edge]: receives its posterior
    of_node: np.ndarray,  # [node]: likewise
) -> None:
    """Keep the edges as probable as `floor`, and the best of each node that those lead to.

    Each becomes an arc, weighing its share of its node. A node that is not reached gets -1.
    """
    of_edge[:], of_node[:] = 0.0, -1.0
    for arc in range(arcs.first[last]):
        of_edge[arcs.ends[arc, EDGE]] += arcs.weight[arc]
    of_node[0], size = 0.0, 0
    for position in range(last):
        arcs.first[position] = size
        ahead, width = first[position + 1], first[position + 2] - first[position + 1]
        for node in range(first[position], ahead):
            if of_node[node] < 0:
                continue
            edge, total, best = first_edge[position] + (node - first[position]) * width, 1e-300, 0
            for step in range(width):
                total += of_edge[edge + step]
                best = step if of_edge[edge + step] > of_edge[edge + best] else best
            for step in range(width):
                if step == best or of_edge[edge + step] >= floor:
                    arcs.ends[size, SOURCE], arcs.ends[size, TARGET] = node, ahead + step
                    arcs.weight[size] = (of_edge[edge + step] + 1e-300) / total
                    of_node[node] += of_edge[edge + step]
                    of_node[ahead + step] = 0.0
                    size += 1
    arcs.first[last] = size


@inline
def _rescore(
    rescorer: Rescorer,
    extractor: FeatureExtractor,
    text: EncodedText,
    readings: Readings,
    chosen: Shortlist,
    last: int,
    of_node: np.ndarray,  # [node]: its posterior under the HPYP, or -1 if it was pruned
    hashes: np.ndarray,  # scratch [feature]
    arcs: Arcs,
) -> None:
    """Replace each arc's weight by its weight under the log-linear layer."""
    first, table, weights, label = chosen.first, extractor.table, rescorer.weights, readings.label
    for position in range(1, last):
        best, n_choices = first[position], 0
        for node in range(first[position], first[position + 1]):
            n_choices += of_node[node] >= 0
            best = node if of_node[node] > of_node[best] else best
        traits = readings.traits[chosen.type_id[position]]
        fill_row(extractor, MARGIN - 1 + position, traits, label[chosen.reading[best]], n_choices)
    table[MARGIN - 1 + last : 2 * MARGIN - 1 + last] = 0

    scores = chosen.forward  # [node]; the shortlist no longer needs it
    for position in range(last):
        row, type_id = MARGIN - 1 + position, chosen.type_id[position]
        if table[row, CHOICES] < 2 and table[row + 1, CHOICES] < 2:
            continue
        is_open, traits = table[row, CHOICES] > 1, readings.traits[type_id]
        size = context_features(extractor, text, traits, type_id, row) if is_open else 0
        for node in range(first[position], first[position + 1]):
            scores[node] = 0.0
            if is_open and of_node[node] >= 0:
                at = chosen.reading[node]
                count = candidate_features(extractor, readings, at, of_node[node], hashes, 0)
                scores[node] = sum_weights(weights, hashes, 0, count, 0)
                for part in extractor.parts[label[at]]:
                    if part < 0:
                        break
                    scores[node] += sum_weights(weights, extractor.context, 0, size, part)
        for arc in range(arcs.first[position], arcs.first[position + 1]):
            node, count = arcs.ends[arc, SOURCE], 0
            left, right = label[chosen.reading[node]], label[chosen.reading[arcs.ends[arc, TARGET]]]
            if left >= 0 and right >= 0:
                count = pair_features(extractor, row, left, right, hashes, 0)
            score = rescorer.scale * (scores[node] + sum_weights(weights, hashes, 0, count, 0))
            arcs.weight[arc] = np.exp(score + rescorer.hpyp_weight * np.log(arcs.weight[arc]))
