"""Training what follows the tagger. The layer learns on folds that are new to the proposal."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spacy_infctx.chunks import chunks
from spacy_infctx.decode.forest import NONE
from spacy_infctx.parser.dependencies.derivations import derive, fit_grammar
from spacy_infctx.parser.dependencies.forest import ARC
from spacy_infctx.parser.dependencies.forest_parts import find_parts
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.parser.dependencies.layer import Layer
from spacy_infctx.parser.dependencies.learner import Schedule, initial_weights, mean_weights
from spacy_infctx.parser.dependencies.model import CHUNK
from spacy_infctx.parser.dependencies.pairs import Pairs
from spacy_infctx.parser.dependencies.syntax import PRUNING, Proposal, Syntax
from spacy_infctx.parser.dependencies.templates import layer_templates, proposal_templates
from spacy_infctx.parser.dependencies.tokens import Tokens
from spacy_infctx.parser.dependencies.train_layer import TrainingForest, fit_layer
from spacy_infctx.parser.dependencies.train_proposal import (
    GoldPairs,
    fit_heads,
    fit_plausible,
    fit_relations,
)
from spacy_infctx.settings import Progress, Training

FOLDS = 5
HEADS = Schedule(epochs=3, rate=0.07, damping=3.0, dropout=0.0)
RELATIONS = Schedule(epochs=4, rate=0.1, damping=0.3, dropout=0.1)
LAYER = Schedule(epochs=5, rate=0.08, damping=15.0, dropout=0.2)
_AMPLE = 25_000  # words
_HPYP_WEIGHT = 0.15  # beside the layer's 1
# The layer learns as well from narrower forests than it is later given.
_PRUNING = PRUNING._replace(edge=1e-3)

Run = tuple[int, int]  # the first sentence, and one past the last


class SyntaxTrainer:
    def __init__(
        self,
        tokens: Tokens,
        gold: GoldArcs,
        training: Training,
        base: Syntax | None,
        report: Progress,
    ) -> None:
        self.tokens, self.gold, self.training = tokens, gold, training
        self.base, self.report = base, report
        self.n_sentences = len(tokens.starts) - 1

    def train(self) -> Syntax:
        count = min(FOLDS, self.n_sentences) if self.training.rescore else 1
        folds = list(pairwise(self.n_sentences * at // count for at in range(count + 1)))
        proposals, found = self.proposals(folds)
        # The mean of the folds' weights has seen all the data, and takes no further training.
        heads = mean_weights([each.heads for each in proposals])
        relations = mean_weights([each.relations for each in proposals])
        syntax = self.without_layer(proposals[0]._replace(heads=heads, relations=relations))
        layer = self.base.layer if self.base and self.training.rescore else None
        if count > 1:
            forests = []
            for done, (fold, proposal) in enumerate(zip(folds, proposals, strict=True)):
                self.report("Parsing held-out folds", done, count)
                forests += self.forests(syntax._replace(proposal=proposal), fold, found[done])
            self.report("Parsing held-out folds", count, count)
            self.report("Fitting the parser's log-linear layer", 0, 1)
            layer = self.layer(forests, layer)
            self.report("Fitting the parser's log-linear layer", 1, 1)
        return syntax._replace(layer=layer)

    def proposals(self, folds: Sequence[Run]) -> tuple[list[Proposal], list[list[Pairs]]]:
        """For each fold: a proposal that has not seen it, and its pairs for each chunk of it."""
        tokens, gold, seed = self.tokens, self.gold, self.training.seed
        base, wanted = self.base.proposal if self.base else None, 16 * len(gold.heads)
        templates = base.templates if base else proposal_templates()
        heads = initial_weights(wanted, 20, base.heads if base else None)
        relations = initial_weights(wanted, 20, base.relations if base else None)
        plausible = fit_plausible(tokens, gold, base.plausible if base else None)
        # A lone fold is not held out.
        taught = [np.r_[:first, stop : self.n_sentences] for first, stop in folds]
        taught = taught if len(folds) > 1 else [np.arange(self.n_sentences)]
        proposals, found = [], []
        for done, (fold, sentences) in enumerate(zip(folds, taught, strict=True)):
            self.report("Learning to propose arcs", done, len(folds))
            schedule = self._schedule(HEADS)
            weights = fit_heads(
                templates, heads, schedule, tokens, plausible, gold.heads, sentences, seed
            )
            proposals.append(proposal := Proposal(templates, plausible, weights, relations))
            runs = self._chunks(fold)
            found.append([proposal.pairs(tokens.sentences(*run), PRUNING.pair) for run in runs])
        right = GoldPairs.among([each for own in found for each in own], gold)
        for at, sentences in enumerate(taught):
            schedule = self._schedule(RELATIONS)
            weights = fit_relations(templates, relations, schedule, tokens, right, sentences, seed)
            proposals[at] = proposals[at]._replace(relations=weights)
        self.report("Learning to propose arcs", len(folds), len(folds))
        return proposals, found

    def without_layer(self, proposal: Proposal) -> Syntax:
        gold, base = self.gold, self.base
        known = base.grammar.rules if base else np.zeros((0, 3), np.int32)
        rules, nodes = derive(self.tokens, gold.head_tokens(), gold.relations, known)
        source = (base.grammar, base.history) if base else None
        grammar, history = fit_grammar(rules, nodes, len(gold.names), self.training, source)
        frame_bits = gold.frame_bits(base.frame_bits if base else None)
        return Syntax(gold.names, frame_bits, proposal, grammar, history, None)

    def forests(self, syntax: Syntax, fold: Run, found: Sequence[Pairs]) -> list[TrainingForest]:
        forests = []
        for run, pairs in zip(self._chunks(fold), found, strict=True):
            tokens = self.tokens.sentences(*run)
            arcs, built = syntax.build(tokens, pairs, _PRUNING)
            token = self.tokens.starts[run[0]] + pairs.dependents()[arcs.pair]
            is_attached = pairs.heads()[arcs.pair] == self.gold.heads[token]
            of_arc = is_attached * (0.5 + 0.5 * (arcs.relation == self.gold.relations[token]))
            child = built.forest.graph.left
            gain = of_arc[built.items_of(built.forest)[child, ARC]] * (child != NONE)
            parts = find_parts(tokens, arcs, syntax.frame_bits, built)
            forests.append(TrainingForest.of(built.forest, parts, gain))
        return forests

    def layer(self, forests: Sequence[TrainingForest], base: Layer | None) -> Layer:
        known = base.weights * np.float32(base.scale) if base else None
        initial = initial_weights(64 * len(self.gold.heads), 22, known)
        templates = base.templates if base else layer_templates()
        weights = fit_layer(templates, initial, self._schedule(LAYER), forests, self.training.seed)
        return Layer.of(templates, weights, _HPYP_WEIGHT)

    def _chunks(self, run: Run) -> list[Run]:
        first, stop = run
        inner = chunks(self.tokens.starts[first : stop + 1], CHUNK)
        return [(first + begin, first + end) for begin, end in inner]

    def _schedule(self, schedule: Schedule) -> Schedule:
        share = min(max(len(self.gold.heads) / _AMPLE, 0.05), 1.0)
        if self.base:
            # Weights that a base has learned move in smaller steps, the more so with few words.
            return schedule._replace(rate=(1 + share) / 4 * schedule.rate)
        # With few words, the gradients alone would never outgrow the damping.
        return schedule._replace(damping=share * schedule.damping)
