"""From tagged words to labelled arcs: the proposal, the layer and the HPYP in turn."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.decoders import Beliefs, minimum_risk
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import Forest, prune
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.hpyp.scorer import History
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.linear.factors import SPARE, FactorModel
from spacy_infctx.linear.templates import TemplateSet, Terms
from spacy_infctx.parser.dependencies import forest_factors, pairs
from spacy_infctx.parser.dependencies.arcs import ANY_RELATION, Arcs, label_pairs
from spacy_infctx.parser.dependencies.confidence import ChosenArcs
from spacy_infctx.parser.dependencies.forest import ARC, SIBLING, WHOLE, Lexicalised, build_forest
from spacy_infctx.parser.dependencies.frames import Frames
from spacy_infctx.parser.dependencies.grammar import KINDS, STOP, Grammar
from spacy_infctx.parser.dependencies.layer import Layer
from spacy_infctx.parser.dependencies.tokens import TokenTable
from spacy_infctx.rescorer.decoding import Thresholds, UnscoredForest
from spacy_infctx.settings import Decoding
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.quantised import Quantised


class ArcPruning(NamedTuple):
    """The posteriors below which to prune: three under the proposal, and one under the layer."""

    pair: float
    arc: float
    edge: float
    rescored: float

    def at(self, effort: str) -> "ArcPruning":
        return ArcPruning(*map(max, self, _FAST)) if effort == "fast" else self


_FAST = ArcPruning(pair=2e-2, arc=3e-2, edge=1e-2, rescored=0.5)
PRUNING_FOR_LISTS = ArcPruning(pair=1e-5, arc=1e-6, edge=2e-5, rescored=1e-7)
HEAD_GAIN = 0.5  # what a right head is worth, where a right labelled arc is worth 1 more
# The HPYP drops no edge, since the layer's scores are by the edges' places.
_EXACT = Thresholds(Floors(), 0.0)


class Proposal(NamedTuple):
    templates: TemplateSet
    plausible: np.ndarray  # see `fit_plausible`
    heads: Quantised  # weights
    relations: Quantised

    def model(self, weights: Quantised) -> FactorModel:
        return FactorModel.of(self.templates, weights.steps, scale=weights.scale)

    def pairs(self, tokens: TokenTable, floor: float) -> pairs.Pairs:
        return pairs.propose_pairs(self.model(self.heads), self.plausible, tokens, floor)


class _Weighing(NamedTuple):
    """Adds the layer's scores of edges to the weighted scores of the HPYP and the proposal."""

    hpyp_weight: float

    def apply(self, forest: Forest, features: np.ndarray) -> Forest:
        graph, proposal = forest.graph, self.hpyp_weight * forest.edges.proposal + features
        # Shifting each node's sum to 0 changes no tree's probability. It lets A* compare
        # hypotheses that have other nodes still open, as the local heuristic assumes.
        inside = np.append(inside_outside(graph, proposal).inside, 0.0)
        shift = inside[graph.left] + inside[graph.right] - inside[edge_parents(graph)]
        local = self.hpyp_weight * forest.edges.local + features
        return forest.scored(local=local + shift, proposal=proposal + shift)


class Search(NamedTuple):
    """The candidate trees of some sentences, ready for a decoder."""

    arcs: Arcs
    built: Lexicalised
    unscored: UnscoredForest
    weighing: _Weighing
    posterior: np.ndarray  # [node of `built`]: under any layer and the proposal
    kept: np.ndarray  # [edge of `unscored`]: its place in `built`

    def solve(self, decoding: Decoding) -> tuple[Forest, Beliefs]:
        # Whether the layer counts was settled when the search was made.
        return self.unscored.solve(self.weighing, replace(decoding, rescore=True))

    def arc_votes(self, forest: Forest, votes: np.ndarray) -> np.ndarray:
        """Each arc's total of the `votes`, which are per node of the forest."""
        items = self.built.items_of(forest)
        is_whole = items[:, SIBLING] == WHOLE
        return np.bincount(items[is_whole, ARC], votes[is_whole], len(self.arcs.pair))

    def choose(self, forest: Forest, votes: np.ndarray) -> np.ndarray:
        """int32 [2, token]: heads and relations of least Bayes risk, given the `votes` of nodes."""
        arcs = self.arcs
        items = self.built.items_of(forest)
        labelled = self.arc_votes(forest, votes)
        arc, is_whole = items[:, ARC], items[:, SIBLING] == WHOLE
        unlabelled = np.add.reduceat(labelled, arcs.first[:-1])[arcs.pair]
        gain = (labelled + HEAD_GAIN * unlabelled)[arc] * is_whole
        chosen = np.sort(arc[minimum_risk(forest.graph, gain) & is_whole])
        return np.array([arcs.pairs.heads()[arcs.pair[chosen]], arcs.relation[chosen]], np.int32)

    def pair_votes(self, forest: Forest, votes: np.ndarray) -> np.ndarray:
        """As `arc_votes`, for each pair of a word and a head."""
        return np.add.reduceat(self.arc_votes(forest, votes), self.arcs.first[:-1])

    def supported(self, chosen: np.ndarray) -> ChosenArcs:
        """Arcs like those from `choose`, with their support. A head that was pruned has none."""
        found, support = self.arcs.pairs, np.zeros(chosen.shape, np.float32)
        word = found.dependents()
        own = found.heads() == chosen[0, word]
        by_layer = self.pair_votes(self.built.forest, self.posterior)
        support[:, word[own]] = by_layer[own], found.posterior[own]
        return ChosenArcs(chosen, support)


class Syntax(NamedTuple):
    relations: list[str]
    frames: Frames
    proposal: Proposal
    grammar: Grammar
    history: History
    layer: Layer | None
    pruning: ArcPruning
    calibration: Calibration | None = None  # of `head_prob`, if the usual one was refitted

    def to_fields(self) -> Fields:
        return {
            "relations": self.relations,
            "frame_bits": self.frames.bits,
            "single_bits": self.frames.single,
            "pruning": self.pruning._asdict(),
            "proposal": _with_saved_templates(self.proposal)
            | {name: getattr(self.proposal, name)._asdict() for name in ("heads", "relations")},
            "rules": self.grammar.rules,
            "rule_counts": self.grammar.counts,
            "history": self.history.to_fields(),
            "layer": self.layer and _with_saved_templates(self.layer),
            "calibration": self.calibration and self.calibration.weights,
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "Syntax":
        relations, rules, proposed, saved = (
            fields[name] for name in ("relations", "rules", "proposal", "layer")
        )
        require(1 < len(relations) < SPARE and all(relations), "relations")
        require(len(rules) and rules.max() < KINDS * len(relations), "rules")
        require(rules[:, 1].max() <= STOP and len(np.unique(rules, axis=0)) == len(rules), "rules")
        weights = {name: Quantised(**proposed[name]) for name in ("heads", "relations")}
        tables = [each.steps for each in weights.values()] + ([saved["weights"]] if saved else [])
        require(all(max(len(each) - SPARE, 0).bit_count() == 1 for each in tables), "weights")
        return cls(
            relations,
            Frames(fields["frame_bits"], fields["single_bits"]),
            Proposal(**_with_templates(pairs.TERMS, proposed | weights)),
            Grammar.of(rules, fields["rule_counts"], len(relations)),
            History.from_fields(fields["history"]),
            Layer(**_with_templates(forest_factors.TERMS, saved)) if saved else None,
            ArcPruning(**fields["pruning"]),
            None if fields["calibration"] is None else Calibration(fields["calibration"].copy()),
        )

    def search(
        self,
        tokens: TokenTable,
        pruning: ArcPruning,
        rescore: bool,
        allowed: np.ndarray = ANY_RELATION,
    ) -> Search:
        """Build the candidate trees. With `allowed`, as for `label_pairs`, no pair is pruned."""
        found = self.proposal.pairs(tokens, 0.0 if len(allowed) else pruning.pair)
        arcs, built = self.build(tokens, found, pruning, allowed)
        forest, layer = built.forest, self.layer if rescore else None
        scores, weight = np.zeros(len(forest.graph.left)), layer.hpyp_weight if layer else 1.0
        if layer:
            factors = forest_factors.find_factors(tokens, arcs, self.frames.bits, built)
            scores = layer.scores(forest.graph, factors)
        sums = inside_outside(forest.graph, scores + weight * forest.edges.proposal)
        kept = np.arange(len(scores))
        if layer:
            # The layer goes first, as it leaves the HPYP far fewer histories to tell apart.
            forest, kept = prune(forest, sums.edge, pruning.rescored)
            scores = scores[kept]
        unscored = UnscoredForest(forest, built.scorer, _EXACT, lambda *_: scores)
        return Search(arcs, built, unscored, _Weighing(weight), sums.node, kept)

    def build(
        self,
        tokens: TokenTable,
        found: pairs.Pairs,
        pruning: ArcPruning,
        allowed: np.ndarray = ANY_RELATION,
    ) -> tuple[Arcs, Lexicalised]:
        labeller = self.proposal.model(self.proposal.relations)
        arcs = label_pairs(labeller, tokens, found, len(self.relations), pruning.arc, allowed)
        scorer = self.history.scorer
        return arcs, build_forest(self.grammar, scorer, self.frames, tokens, arcs, pruning.edge)


def _with_saved_templates(model: Proposal | Layer) -> Fields:
    return model._asdict() | {"templates": model.templates.to_fields()}


def _with_templates(terms: Terms, fields: Fields) -> Fields:
    return fields | {"templates": TemplateSet.from_fields(terms, fields["templates"])}
