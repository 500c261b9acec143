"""Mending arcs: the proposal is made to offer the right ones, and the layer to choose them."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from spacy_infctx.correction.steps import (
    Contrast,
    Costs,
    contrast_in_forest,
    contrast_in_list,
)
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import NONE, Graph
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.linear.factors import VARIANT, FactorModel, feature_places
from spacy_infctx.parser.dependencies.arcs import ROOT, label_pairs
from spacy_infctx.parser.dependencies.forest import ARC
from spacy_infctx.parser.dependencies.forest_factors import N_GROUPS, find_factors
from spacy_infctx.parser.dependencies.layer import Layer
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.pairs import HEADS, RELATIONS, Pairs
from spacy_infctx.parser.dependencies.syntax import Syntax
from spacy_infctx.parser.dependencies.tokens import TokenTable
from spacy_infctx.storage.quantised import Quantised

# The log odds under the proposal from which the layer can do the rest: for the marked word's arc,
# and for the others.
_OFFERED, _KEPT = 0.5, -3.0


class _Costs(NamedTuple):
    """Each weight's, in the three models."""

    heads: Costs
    relations: Costs
    layer: Costs


class _LayerView(NamedTuple):
    """A sentence's forest as the layer sees it."""

    graph: Graph
    scores: np.ndarray  # [edge]
    arcs: np.ndarray  # [edge, 3]: the token, head and relation that it attaches, or NONE
    factors: np.ndarray  # [edge, slot]
    features: csr_array  # [factor, weight]

    def by_factor(self, by_edge: np.ndarray) -> np.ndarray:
        values = by_edge.repeat(self.factors.shape[1])
        return np.bincount(self.factors.ravel(), values, self.features.shape[0])


class ArcCorrector:
    def __init__(self, parser: DependencyParser, sample: Batch) -> None:
        """`sample` is text in which as little as possible should change."""
        self._original, self._sample = parser, sample

    def corrected(
        self, syntax: Syntax, tokens: TokenTable, wanted: np.ndarray, token: int, goal: float
    ) -> Syntax:
        """The syntax with the log odds of a token's arc at `goal`.

        `tokens` has one sentence, and `wanted` its tree, as `Search.choose` gives it.
        """
        # Pruning any other arc of the tree could keep it out of the forest.
        for word, (head, relation) in enumerate(wanted.T.tolist()):
            odds = _KEPT if word != token else _OFFERED if syntax.layer else goal
            syntax = self._offering(syntax, tokens, word, head, relation, odds)
        if (layer := syntax.layer) is None:
            return syntax
        view = _layer_view(syntax, layer, tokens)
        is_right = (view.arcs == [token, *wanted[:, token]]).all(axis=1)
        if found := contrast_in_forest(view.graph, view.scores, is_right):
            contrast = Contrast(view.by_factor(found[0].edge), found[1])
            weights = Quantised(layer.weights, layer.scale)
            weights = self._costs.layer.step(weights, view.features, contrast, goal)
            syntax = syntax._replace(layer=layer._replace(weights=weights.steps))
        return syntax

    def _offering(
        self, syntax: Syntax, tokens: TokenTable, word: int, head: int, relation: int, odds: float
    ) -> Syntax:
        """The syntax whose proposal gives a word's head, and its relation, these log odds."""
        proposal, found = syntax.proposal, syntax.proposal.pairs(tokens, 0.0)
        own = slice(*found.first[word : word + 2])
        if not len(right := np.flatnonzero(found.heads()[own] == head)):
            return syntax
        contrast = contrast_in_list(found.posterior[own], right[0])
        if contrast.odds < odds:
            features = _features(proposal.model(proposal.heads), HEADS, tokens, found.factors[own])
            heads = self._costs.heads.step(proposal.heads, features, contrast, odds)
            proposal = proposal._replace(heads=heads)
        pair = [own.start + right[0]]
        first = (np.arange(len(found.first)) > word).astype(np.int32)
        one = Pairs(first, found.factors[pair], found.weight[pair], np.ones(1))
        features, relations, shares = _labelled(syntax, tokens, one, 0.0)
        if relation != ROOT and relation in relations:
            contrast = contrast_in_list(shares, relations.tolist().index(relation))
            if contrast.odds < odds:
                weights = self._costs.relations.step(proposal.relations, features, contrast, odds)
                proposal = proposal._replace(relations=weights)
        return syntax._replace(proposal=proposal)

    @cached_property
    def _costs(self) -> _Costs:
        syntax, everything = self._original.syntax, self._original.tabulate(self._sample)
        proposal, layer = syntax.proposal, syntax.layer
        sizes = proposal.heads.steps, proposal.relations.steps, layer.weights if layer else ()
        costs = _Costs(*(Costs(len(each)) for each in sizes))
        heads = proposal.model(proposal.heads)
        for sentence in range(len(everything.starts) - 1):
            tokens = everything.sentences(sentence, sentence + 1)
            found = proposal.pairs(tokens, syntax.pruning.pair)
            costs.heads.add(_features(heads, HEADS, tokens, found.factors), found.posterior)
            features, _, shares = _labelled(syntax, tokens, found, syntax.pruning.arc)
            costs.relations.add(features, shares)
            if layer:
                view = _layer_view(syntax, layer, tokens)
                posterior = view.by_factor(inside_outside(view.graph, view.scores).edge)
                costs.layer.add(view.features, posterior)
        return costs


def _labelled(
    syntax: Syntax, tokens: TokenTable, found: Pairs, floor: float
) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """The features, the relation and the posterior of each arc that the pairs are given."""
    model = syntax.proposal.model(syntax.proposal.relations)
    arcs = label_pairs(model, tokens, found, len(syntax.relations), floor)
    factors = found.factors[arcs.pair]
    factors[:, VARIANT] = arcs.relation
    features = _features(model, RELATIONS, tokens, factors, has_shared=False)
    return features, arcs.relation, arcs.share * found.posterior[arcs.pair]


def _layer_view(syntax: Syntax, layer: Layer, tokens: TokenTable) -> _LayerView:
    found = syntax.proposal.pairs(tokens, syntax.pruning.pair)
    arcs, built = syntax.build(tokens, found, syntax.pruning)
    graph, model = built.forest.graph, layer.model()
    factors = find_factors(tokens, arcs, syntax.frames.bits, built)
    scores = layer.scores(graph, factors) + layer.hpyp_weight * built.forest.edges.proposal
    rows = np.c_[found.dependents()[arcs.pair], found.heads()[arcs.pair], arcs.relation]
    attached = rows[built.items_of(built.forest)[graph.left, ARC]]
    attached[graph.left == NONE] = NONE
    groups = [csr_array((1, len(layer.weights)), dtype=np.int8)]  # NO_FACTOR has no features
    for group, (first, stop) in enumerate(pairwise(factors.first[: N_GROUPS + 1])):
        groups.append(_features(model, group, tokens, factors.scalars[first:stop]))
    return _LayerView(graph, scores, attached, factors.of_edge, vstack(groups, "csr"))


def _features(
    model: FactorModel, group: int, tokens: TokenTable, factors: np.ndarray, has_shared: bool = True
) -> csr_array:
    """[factor, weight]: the weights of each one's variant, and any that all variants share."""
    shared = feature_places(model, group, tokens.table, factors)
    own = (shared + 1 + factors[:, [VARIANT]]) * (shared != 0)
    places = np.c_[shared, own] if has_shared else own
    first, places = np.r_[0, np.count_nonzero(places, axis=1).cumsum()], places[places != 0]
    shape = len(factors), len(model.weights)
    return csr_array((np.ones(len(places), np.int8), places, first), shape)
