"""From tagged words to labelled arcs: the proposal, the HPYP and the layer in turn."""

from functools import partial
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.decoders import minimum_risk
from spacy_infctx.decode.forest import Forest
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.hpyp.scorer import History
from spacy_infctx.parser.dependencies import layer, pairs
from spacy_infctx.parser.dependencies.arcs import Arcs, label_pairs
from spacy_infctx.parser.dependencies.forest import ARC, SIBLING, WHOLE, Lexicalised, build_forest
from spacy_infctx.parser.dependencies.grammar import KINDS, STOP, Grammar
from spacy_infctx.parser.dependencies.layer import Layer, arc_votes, find_parts
from spacy_infctx.parser.dependencies.parts import SPARE, LinearModel
from spacy_infctx.parser.dependencies.tokens import Tokens
from spacy_infctx.rescorer.problem import Problem, Thresholds
from spacy_infctx.rescorer.templates import TemplateSet, Terms
from spacy_infctx.storage.fields import Fields, require


class Pruning(NamedTuple):
    """The least posteriors, under the proposal, of what is kept."""

    pair: float
    arc: float
    edge: float


PRUNING = Pruning(pair=2e-3, arc=3e-3, edge=5e-4)
PRUNING_FOR_LISTS = Pruning(pair=1e-5, arc=1e-6, edge=2e-5)
THRESHOLDS = Thresholds(Floors(step=1e-7, history=1e-3), 1e-7)
TRUST = 1.0  # the power of the proposal's probability in a tree's score
HEAD_GAIN = 0.5  # what a right head is worth, where a right labelled arc is worth 1 more


class Proposal(NamedTuple):
    templates: TemplateSet
    heads: np.ndarray  # weights
    relations: np.ndarray

    def pairs(self, tokens: Tokens, floor: float) -> pairs.Pairs:
        return pairs.propose_pairs(LinearModel.of(self.templates, self.heads), tokens, floor)


class Search(NamedTuple):
    """The trees that are open for some sentences."""

    arcs: Arcs
    built: Lexicalised
    problem: Problem

    def choose(self, forest: Forest, votes: np.ndarray) -> np.ndarray:
        """Each word's arc in the trees of least Bayes risk, given the `votes` of nodes."""
        items = self.built.items_of(forest)
        labelled, unlabelled = arc_votes(self.arcs, items, votes)
        arc, is_whole = items[:, ARC], items[:, SIBLING] == WHOLE
        gain = (labelled + HEAD_GAIN * unlabelled)[arc] * is_whole
        return np.sort(arc[minimum_risk(forest.graph, gain) & is_whole])


class Syntax(NamedTuple):
    relations: list[str]
    frame_bits: np.ndarray  # int32 [relation]: its bit in a head's frame, or 0
    proposal: Proposal
    grammar: Grammar
    history: History
    layer: Layer | None

    def to_fields(self) -> Fields:
        return {
            "relations": self.relations,
            "frame_bits": self.frame_bits,
            "proposal": _with_saved_templates(self.proposal),
            "rules": self.grammar.rules,
            "rule_counts": self.grammar.counts,
            "history": self.history.to_fields(),
            "layer": self.layer and _with_saved_templates(self.layer),
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "Syntax":
        relations, rules, proposed, saved = (
            fields[name] for name in ("relations", "rules", "proposal", "layer")
        )
        require(1 < len(relations) < SPARE and all(relations), "relations")
        require(len(rules) and rules.max() < KINDS * len(relations), "rules")
        require(rules[:, 1].max() <= STOP and len(np.unique(rules, axis=0)) == len(rules), "rules")
        for weights in (
            proposed["heads"],
            proposed["relations"],
            *([saved["weights"]] if saved else []),
        ):
            require(len(weights) > SPARE and (len(weights) - SPARE).bit_count() == 1, "weights")
        return cls(
            relations,
            fields["frame_bits"],
            Proposal(**_with_templates(pairs.TERMS, proposed)),
            Grammar.of(rules, fields["rule_counts"], len(relations)),
            History.from_fields(fields["history"]),
            Layer(**_with_templates(layer.TERMS, saved)) if saved else None,
        )

    def search(self, tokens: Tokens, pruning: Pruning, found: pairs.Pairs | None = None) -> Search:
        """The pairs may have been `found` already."""
        found = found or self.proposal.pairs(tokens, pruning.pair)
        labeller = LinearModel.of(self.proposal.templates, self.proposal.relations)
        arcs = label_pairs(labeller, tokens, found, len(self.relations), pruning.arc)
        built = build_forest(
            self.grammar, self.history.scorer, self.frame_bits, tokens, arcs, TRUST, pruning.edge
        )
        describe = partial(find_parts, tokens, arcs, self.frame_bits, built)
        return Search(arcs, built, Problem(built.forest, built.scorer, THRESHOLDS, describe))


def _with_saved_templates(model: Proposal | Layer) -> Fields:
    return model._asdict() | {"templates": model.templates.to_fields()}


def _with_templates(terms: Terms, fields: Fields) -> Fields:
    return fields | {"templates": TemplateSet.from_fields(terms, fields["templates"])}
