"""The dependency parser's `marginal` decoder, as one compiled call for a batch.

Sentence by sentence it takes the steps of `Syntax.search` and `Search`, in scratch that it reuses.
Those serve every other decoder, and the tests hold the two ways to one answer.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.dynamic import Sums, maximise_all, sum_inside, sum_sentence
from spacy_infctx.decode.forest import NONE, Forest, prune_graph
from spacy_infctx.decode.marginal import Floors, Marginals, Workspace, fill_marginals
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import in_c_order, inline, kernel_typed_once
from spacy_infctx.kernels.scratch import PerThread
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.factors import FactorModel, variant_scores
from spacy_infctx.parser.cutting import LONGEST_SENTENCE
from spacy_infctx.parser.dependencies import pairs
from spacy_infctx.parser.dependencies.arcs import ANY_RELATION, Arcs, fill_arcs
from spacy_infctx.parser.dependencies.confidence import BY_LAYER, BY_PROPOSAL, ChosenArcs
from spacy_infctx.parser.dependencies.forest import ARC, SIBLING, WHOLE, Builder, fill_forest
from spacy_infctx.parser.dependencies.forest_factors import Factors, fill_factors
from spacy_infctx.parser.dependencies.frames import Frames
from spacy_infctx.parser.dependencies.grammar import Grammar
from spacy_infctx.parser.dependencies.layer import score_edges
from spacy_infctx.parser.dependencies.syntax import HEAD_GAIN, ArcPruning, Syntax
from spacy_infctx.parser.dependencies.tokens import (
    COARSE,
    COLUMNS,
    FIRST_ROW,
    Tabulator,
    TokenTable,
    fill_row,
)
from spacy_infctx.results import Tagged

_ROOM = 1 << 13  # edges, which is enough for nearly every sentence; the others get more
_MEMO = 1 << 8  # it is cleared for each sentence


class _Model(NamedTuple):
    words: Tabulator
    grammar: Grammar
    frames: Frames
    n_relations: int
    any_relation: np.ndarray
    hpyp_weight: float
    pruning: ArcPruning
    exact: Floors


class _Proposing(NamedTuple):
    heads: FactorModel
    relations: FactorModel
    pairs: pairs.PairScratch
    scores: np.ndarray  # float32 [pair, relation]
    arcs: Arcs


class _Building(NamedTuple):
    builder: Builder
    forest: Forest
    items: np.ndarray  # int32 [node, column]
    by_arc: np.ndarray  # float64 [arc]: local scores, and later votes
    by_pair: np.ndarray  # float64 [pair]: its posterior under the layer


class _Scoring(NamedTuple):
    layer: FactorModel
    factors: Factors  # its `tokens` are the sentence at hand
    slots: np.ndarray
    by_factor: np.ndarray
    by_edge: np.ndarray  # float64 [edge]: the layer's scores
    weights: np.ndarray  # float64 [edge]: whatever is being summed
    sums: Sums


class _Rescoring(NamedTuple):
    """What the layer leaves of the forest, and the HPYP's sums over that."""

    forest: Forest
    sources: np.ndarray  # int32 [3, room]: each node's and each edge's in the whole forest; scratch
    scorer: Scorer  # with the builder's transitions
    workspace: Workspace
    marginals: Marginals


class _ArcScratch(NamedTuple):
    proposing: _Proposing
    building: _Building
    scoring: _Scoring
    rescoring: _Rescoring


class ArcDecoder:
    def __init__(self, syntax: Syntax, words: Tabulator) -> None:
        self._syntax, self._scratch = syntax, PerThread[_ArcScratch]()
        model = _Model(
            words,
            syntax.grammar,
            syntax.frames,
            len(syntax.relations),
            ANY_RELATION,
            float(syntax.layer.hpyp_weight) if syntax.layer else 1.0,
            ArcPruning(*map(float, syntax.pruning)),
            Floors(),
        )
        self._model = in_c_order(model)
        # The weights of format 2 do not fit in a byte.
        kinds = {
            each.steps.dtype.name for each in (syntax.proposal.heads, syntax.proposal.relations)
        }
        self.is_usable = syntax.layer is not None and kinds == {"int8"}

    def __call__(self, text: EncodedText, tagged: Tagged, effort: str) -> ChosenArcs:
        """The arcs of a text in which no sentence exceeds LONGEST_SENTENCE."""
        shape, done = (2, len(text.types)), 0
        out = ChosenArcs(np.empty(shape, np.int32), np.empty(shape, np.float32))
        model = self._model
        if effort != "normal":
            model = model._replace(pruning=model.pruning.at(effort))
        for scratch in self._scratch.growing(self._allocate, _ROOM):
            if (done := _decode(model, text, tagged, done, scratch, out)) < 0:
                break
        return out

    def _allocate(self, room: int) -> _ArcScratch:
        syntax, longest = self._syntax, LONGEST_SENTENCE + 1  # an odd width suits the cache
        assert syntax.layer is not None
        last_class = int(self._model.words.by_label[:, COARSE].max())
        proposing = _Proposing(
            syntax.proposal.model(syntax.proposal.heads),
            syntax.proposal.model(syntax.proposal.relations),
            pairs.PairScratch.of_size(longest, last_class, syntax.proposal.plausible),
            variant_scores(room // 4, len(syntax.relations)),
            Arcs.allocate(pairs.Pairs.allocate(longest, room // 4), room),
        )
        builder = Builder.allocate(syntax.history.scorer, longest, room, syntax.pruning.edge)
        forest, kept = Forest.allocate(1, room, room), Forest.allocate(1, room, room)
        table = np.zeros((longest + 2 * FIRST_ROW, len(COLUMNS)), np.int64)
        factors = Factors.allocate(TokenTable(table, np.zeros(2, np.int32)), room)
        scoring = _Scoring(
            syntax.layer.model(),
            factors,
            np.empty((4 * room, 2), np.int64),
            np.empty(len(factors.scalars), np.float32),
            np.empty(room),
            np.empty(room),
            Sums.allocate(forest.graph),
        )
        rescoring = _Rescoring(
            kept,
            np.empty((3, room), np.int32),
            syntax.history.scorer._replace(transitions=builder.transitions),
            Workspace.allocate(kept.graph, room, n_remembered=_MEMO),
            Marginals(*np.empty((3, room))),
        )
        building = _Building(builder, forest, np.empty_like(builder.items), *np.empty((2, room)))
        return in_c_order(_ArcScratch(proposing, building, scoring, rescoring))


@kernel_typed_once
def _decode(
    model: _Model,
    text: EncodedText,
    tagged: Tagged,
    done: int,
    scratch: _ArcScratch,
    out: ChosenArcs,
) -> int:
    """Parse from sentence `done` on into `out`. Returns the first with no room, or -1."""
    proposing, building, scoring, rescoring = scratch
    tokens, arcs, graph = scoring.factors.tokens, proposing.arcs, building.forest.graph
    for sentence in range(done, len(text.starts) - 1):
        begin, length = text.starts[sentence], text.starts[sentence + 1] - text.starts[sentence]
        tokens.starts[1] = length
        tokens.table[FIRST_ROW : length + 2 * FIRST_ROW] = 0
        for word in range(length):
            fill_row(model.words, text, tagged, begin + word, tokens.table[FIRST_ROW + word])
        if not _build(model, tokens, proposing, building):
            return sentence
        n_nodes = graph.first_node[1]
        # Where the proposal has left one tree, there is nothing to choose.
        is_open = graph.first_edge[n_nodes] > n_nodes
        if is_open:
            _score(model, arcs, building, scoring)
            _sum_pairs(arcs, length, scoring.sums.node, building)
            if not _rescore(model, building.forest, scoring, rescoring):
                return sentence
            _choose(arcs, building, scoring, rescoring)
        for node in range(rescoring.forest.graph.first_node[1] if is_open else n_nodes):
            item = building.items[rescoring.sources[0, node] if is_open else node]
            if item[SIBLING] == WHOLE and (not is_open or scoring.sums.node[node] > 0):
                pair = arcs.pair[item[ARC]]
                factor = arcs.pairs.factors[pair]
                token, head = begin + factor[pairs.DEPENDENT] - FIRST_ROW, factor[pairs.HEAD]
                out.arcs[0, token] = head - FIRST_ROW + 1 if head >= FIRST_ROW else 0
                out.arcs[1, token] = arcs.relation[item[ARC]]
                out.support[BY_LAYER, token] = building.by_pair[pair] if is_open else 1.0
                out.support[BY_PROPOSAL, token] = arcs.pairs.posterior[pair]
    return -1


@inline
def _build(model: _Model, tokens: TokenTable, proposing: _Proposing, building: _Building) -> bool:
    """Propose arcs and make their forest. Returns whether there was room."""
    (heads, labeller, scratch, scores, arcs), floors = proposing, model.pruning
    builder, forest, items, local, _ = building
    builder.buckets[:], builder.size[0], builder.size[1] = NONE, 0, len(model.grammar.rules)
    if not (
        pairs.fill_pairs(heads, tokens, floors.pair, scratch, arcs.pairs)
        and fill_arcs(
            labeller, tokens, model.n_relations, floors.arc, model.any_relation, scores, arcs
        )
        and fill_forest(
            model.grammar, model.frames, tokens, arcs, local, floors.edge, builder, forest
        )
    ):
        return False
    for node in range(forest.graph.first_node[1]):
        for column in range(items.shape[1]):
            items[node, column] = builder.items[forest.nodes.label[node], column]
    return True


@inline
def _score(model: _Model, arcs: Arcs, building: _Building, scoring: _Scoring) -> None:
    """Leave each edge's posterior under the layer and the proposal in `scoring.sums`."""
    graph, n_slots = building.forest.graph, 64
    n_edges = graph.first_edge[graph.first_node[1]]
    while n_slots < 2 * n_edges:
        n_slots *= 2
    slots = scoring.slots[:n_slots]
    slots[:] = 0
    fill_factors(graph, building.items, arcs, model.frames.bits, slots, scoring.factors)
    score_edges(scoring.layer, graph, scoring.factors, 0, 1, scoring.by_factor, scoring.by_edge)
    for edge in range(n_edges):
        proposed = model.hpyp_weight * building.forest.edges.proposal[edge]
        scoring.weights[edge] = scoring.by_edge[edge] + proposed
    sum_sentence(graph, scoring.weights, 0, graph.first_node[1], scoring.sums)


@inline
def _sum_pairs(arcs: Arcs, length: int, posterior: np.ndarray, building: _Building) -> None:
    """Fill `building.by_pair` from posterior[node], for a sentence of `length` words."""
    building.by_pair[: arcs.pairs.first[length]] = 0.0
    for node in range(building.forest.graph.first_node[1]):
        if building.items[node, SIBLING] == WHOLE:
            building.by_pair[arcs.pair[building.items[node, ARC]]] += posterior[node]


@inline
def _rescore(model: _Model, whole: Forest, scoring: _Scoring, rescoring: _Rescoring) -> bool:
    """Prune the forest, and put the posteriors under the layer and the HPYP in `scoring.sums`.

    Returns whether there was room.
    """
    (graph, nodes, edges), sources, scorer, workspace, marginals = rescoring
    sums, floor = scoring.sums, model.pruning.rescored
    sources[2, : whole.graph.first_node[1]] = 0
    prune_graph(whole.graph, sums.edge, floor, graph, sources[0], sources[1], sources[2])
    n_nodes = graph.first_node[1]
    n_edges = graph.first_edge[n_nodes]
    for node in range(n_nodes):
        old = sources[0, node]
        nodes.word[node], nodes.word_base[node] = whole.nodes.word[old], whole.nodes.word_base[old]
        workspace.items.newest[node], marginals.inside[node] = NONE, 0.0
    for edge in range(n_edges):
        old = sources[1, edge]
        edges.rule[edge], edges.rule_base[edge] = whole.edges.rule[old], whole.edges.rule_base[old]
        edges.local[edge], edges.proposal[edge] = whole.edges.local[old], whole.edges.proposal[old]
        marginals.posterior[edge] = marginals.proposal[edge] = 0.0
    if n_edges > n_nodes:
        workspace.unfolded.memo.rows[:, 0] = NONE  # the ids of unseen rules last for one sentence
        sum_inside(graph, edges.proposal, 0, n_nodes, sums)
        forest = rescoring.forest
        if not fill_marginals(forest, scorer, sums.inside, model.exact, 0, workspace, marginals):
            return False
    for edge in range(n_edges):
        own = scoring.by_edge[sources[1, edge]]
        scoring.weights[edge] = model.hpyp_weight * marginals.proposal[edge] + own
    sum_sentence(graph, scoring.weights, 0, n_nodes, sums)
    return True


@inline
def _choose(arcs: Arcs, building: _Building, scoring: _Scoring, rescoring: _Rescoring) -> None:
    """Turn the nodes' posteriors into 1 on the tree of least Bayes risk, and 0 elsewhere."""
    graph, sources, votes = rescoring.forest.graph, rescoring.sources[0], building.by_arc
    n_tokens = scoring.factors.tokens.starts[1]
    votes[: arcs.first[arcs.pairs.first[n_tokens]]] = 0.0
    for node in range(graph.first_node[1]):
        if building.items[sources[node], SIBLING] == WHOLE:
            votes[building.items[sources[node], ARC]] += scoring.sums.node[node]
    for node in range(graph.first_node[1]):
        item, gain = building.items[sources[node]], 0.0
        if item[SIBLING] == WHOLE:
            pair = arcs.pair[item[ARC]]
            for arc in range(arcs.first[pair], arcs.first[pair + 1]):
                gain += votes[arc]
            gain = votes[item[ARC]] + HEAD_GAIN * gain
        scoring.weights[graph.first_edge[node] : graph.first_edge[node + 1]] = gain
    maximise_all(graph, scoring.weights, scoring.sums)
