"""Mending one token's label: by seating its word, and then by a step in the layer's weights."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from spacy_infctx.correction.seating import with_customers
from spacy_infctx.correction.steps import Contrast, Costs, contrast_in_forest, goal_in
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import Forest
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.settings import Decoding
from spacy_infctx.storage.quantised import Quantised
from spacy_infctx.tagger.model import Tagger

_CUSTOMERS = [0.0, *(3.0 * 2**n for n in range(10))]  # the numbers that are tried in turn
# A few customers carry a correction over to other sentences with the word. Many would outweigh the
# word's other uses, and in later rounds two examples of one word would outbid each other for ever.
_FEW = 12
_LIKELY, _IN_REACH = 0.55, 0.003  # posteriors under the HPYP


class TagCorrector:
    def __init__(self, tagger: Tagger, sample: Batch) -> None:
        """`sample` is text in which as little as possible should change."""
        self._original, self._sample = tagger, sample

    def corrected(
        self, tagger: Tagger, batch: Batch, token: int, labels: list[int], done: int
    ) -> Tagger:
        """The tagger that prefers labels[token], after `done` rounds. The batch is one sentence."""
        has_layer = tagger.rescorer is not None and len(batch.tokens) > 1
        tagger = _seated(tagger, batch, token, labels, _FEW * (not done) if has_layer else np.inf)
        if (layer := tagger.rescorer) is None:
            return tagger
        forest, features = _rescored(tagger, layer, batch)
        is_right = (forest.nodes.start == token) & (forest.nodes.label == labels[token])
        graph = forest.graph
        if found := contrast_in_forest(graph, forest.edges.proposal, is_right[edge_parents(graph)]):
            contrast = Contrast(np.r_[found[0].node, found[0].edge], found[1])
            weights = self._costs.step(Quantised(*layer[:2]), features, contrast, goal_in(done))
            tagger = replace(tagger, rescorer=layer._replace(weights=weights.steps))
        return tagger

    @cached_property
    def _costs(self) -> Costs:
        layer = self._original.rescorer
        assert layer is not None
        forest, features = _rescored(self._original, layer, self._sample)
        sums = inside_outside(forest.graph, forest.edges.proposal)
        costs = Costs(len(layer.weights))
        costs.add(features, np.r_[sums.node, sums.edge])
        return costs


def _seated(
    tagger: Tagger, batch: Batch, token: int, labels: list[int], most_for_likely: float
) -> Tagger:
    """The tagger with enough customers to make a label likely under the HPYP.

    If that takes over `most_for_likely` of them, it gets enough to bring it in the layer's reach.
    """
    (text, readings), label = tagger.read(batch), labels[token]
    own = slice(*readings.first[text.types[token] :][:2])
    is_seen = readings.seen[own][readings.label[own] == label].any()
    for n in _CUSTOMERS[not is_seen :]:
        seated = with_customers(tagger, text, labels, token, n) if n else tagger
        if _posterior(seated, batch, token, label) >= (
            _LIKELY if n < most_for_likely else _IN_REACH
        ):
            return seated
    return tagger


def _posterior(tagger: Tagger, batch: Batch, token: int, label: int) -> float:
    found = tagger.candidates(*tagger.read(batch), Decoding(rescore=False))
    own = slice(*found.first[token : token + 2])
    return float(found.posterior[own] @ (found.label[own] == label))


def _rescored(tagger: Tagger, layer: Rescorer, batch: Batch) -> tuple[Forest, csr_array]:
    """A batch's lattice under the layer, and the features of its nodes and then of its edges."""
    unscored = tagger.unscored(*tagger.read(batch))
    forest, posterior = unscored.refined()
    features = unscored.describe(forest, posterior)
    places = features.hashes & len(layer.weights) - 1
    shape = len(features.first) - 1, len(layer.weights)
    matrix = csr_array((np.ones(len(places), np.int8), places, features.first), shape)
    return layer.apply(forest, features), matrix
