"""Training what follows the tagger. The layer learns on folds that are new to the proposal."""

from collections.abc import Sequence
from itertools import count as counter

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.lexicon.chunks import chunks
from spacy_infctx.linear.factors_train import initial_weights
from spacy_infctx.linear.learner import Schedule
from spacy_infctx.parser.dependencies.derivations import derive, fit_grammar
from spacy_infctx.parser.dependencies.forest import ARC
from spacy_infctx.parser.dependencies.forest_factors import find_factors
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.parser.dependencies.layer import Layer
from spacy_infctx.parser.dependencies.model import CHUNK
from spacy_infctx.parser.dependencies.syntax import ArcPruning, Proposal, Syntax
from spacy_infctx.parser.dependencies.templates import layer_templates, proposal_templates
from spacy_infctx.parser.dependencies.tokens import COMMON, KIND, TokenTable
from spacy_infctx.parser.dependencies.train_layer import TrainingForest, fit_layer
from spacy_infctx.parser.dependencies.train_proposal import (
    GoldPairs,
    fit_heads,
    fit_plausible,
    fit_relations,
)
from spacy_infctx.settings import Progress, Training
from spacy_infctx.storage.quantised import Quantised
from spacy_infctx.tagger.train import FOLDS
from spacy_infctx.tagger.train_generative import LARGE_CORPUS
from spacy_infctx.treebank.sentence import Origin

HEADS = Schedule(epochs=4, rate=0.12, damping=3.0, dropout=0.15)
RELATIONS = Schedule(epochs=4, rate=0.1, damping=0.3, dropout=0.1)
LAYER = Schedule(epochs=6, rate=0.08, damping=15.0, dropout=0.2)
_AMPLE = 25_000  # words
_MOST_SILVER = 600_000  # words for the HPYP, which takes 1 kB for each and gains little from more
_HPYP_WEIGHT = 0.15  # beside the layer's 1
# The finished proposal is made surer of itself, so that forests grow only where it is in doubt.
# The layer learns better from the wider forests of the folds' proposals as they are.
_HEAD_SHARPNESS = 1.3
_PRUNING = ArcPruning(pair=2e-3, arc=2e-3, edge=1e-3, rescored=5e-2)
# In a finished parser of a small corpus, time buys more accuracy in edges than in rare relations.
_SMALL = _PRUNING._replace(pair=3e-3, arc=1e-2, edge=5e-4)
_LARGE = _PRUNING._replace(pair=1e-3, edge=5e-4)


class SyntaxTrainer:
    def __init__(
        self,
        tokens: TokenTable,
        gold: GoldArcs,
        training: Training,
        base: Syntax | None,
        report: Progress,
    ) -> None:
        self.tokens, self.gold, self.training = tokens, gold, training
        self.base, self.report = base, report
        # Half of a large corpus makes a good proposal, and its layer can use a wider choice.
        is_large = len(gold.heads) > LARGE_CORPUS
        n_folds = (2 if is_large else FOLDS) if training.rescore else 1
        self.pruning, self.relation_sharpness = (_LARGE, 1.5) if is_large else (_SMALL, 1.75)
        self.extra_bits = is_large + (len(gold.heads) > 5 * LARGE_CORPUS)  # of room for weights
        self.folds = gold.folds(n_folds)
        self.runs = chunks(tokens.starts, CHUNK, self.folds)

    def train(self) -> Syntax:
        proposals = self.proposals()
        # The mean of the folds' weights has seen all the data, and takes no further training.
        heads = np.mean([each.heads.real() for each in proposals], axis=0)
        relations = np.mean([each.relations.real() for each in proposals], axis=0)
        if not self.base:
            heads, relations = _HEAD_SHARPNESS * heads, self.relation_sharpness * relations
        weights = (Quantised.of(each, np.int8) for each in (heads, relations))
        syntax = self.without_layer(Proposal(*proposals[0][:2], *weights))
        layer = self.base.layer if self.base and self.training.rescore else None
        if len(proposals) > 1:
            layer = self.layer([syntax._replace(proposal=each) for each in proposals], layer)
        return syntax._replace(layer=layer)

    def proposals(self) -> list[Proposal]:
        """For each fold, a proposal that has not seen it."""
        tokens, gold, folds, seed = self.tokens, self.gold, self.folds, self.training.seed
        base, wanted = self.base.proposal if self.base else None, 16 * len(gold.heads)
        templates = base.templates if base else proposal_templates()
        heads = initial_weights(wanted, 20 + self.extra_bits, base.heads.real() if base else None)
        relations = initial_weights(
            wanted, 20 + self.extra_bits, base.relations.real() if base else None
        )
        plausible = fit_plausible(tokens, gold, base.plausible if base else None)
        count = folds.max() + 1
        is_never_held_out = (gold.origins == Origin.USER) | (count == 1)
        taught = [np.flatnonzero((folds != fold) | is_never_held_out) for fold in range(count)]
        proposals = []
        for done, sentences in enumerate(taught):
            self.report("Learning to propose arcs", done, count)
            schedule = self._schedule(HEADS)
            weights = fit_heads(
                templates, heads, schedule, tokens, plausible, gold, sentences, seed
            )
            proposals.append(
                Proposal(templates, plausible, Quantised(weights), Quantised(relations))
            )
        found = (
            proposals[folds[run[0]]].pairs(tokens.sentences(*run), _PRUNING.pair)
            for run in self.runs
        )
        right = GoldPairs.among(found, gold)
        for at, sentences in enumerate(taught):
            schedule = self._schedule(RELATIONS)
            weights = fit_relations(templates, relations, schedule, tokens, right, sentences, seed)
            proposals[at] = proposals[at]._replace(relations=Quantised(weights))
        self.report("Learning to propose arcs", count, count)
        return proposals

    def without_layer(self, proposal: Proposal) -> Syntax:
        gold, base = self.gold, self.base
        known = base.grammar.rules if base else np.zeros((0, 3), np.int32)
        # Silver weights are rounded once and for all, so that only the seated trees take memory.
        is_silver = gold.origins == Origin.SILVER
        share = _MOST_SILVER / max((gold.weights * is_silver) @ np.diff(gold.starts), _MOST_SILVER)
        whole = np.diff(np.floor(share * np.cumsum(gold.weights, dtype=float)), prepend=0)
        weights = np.where(is_silver, whole, gold.weights)
        weights = weights.repeat(np.diff(gold.starts))
        used = np.flatnonzero(weights)
        kinds, words = (self.tokens.table[self.tokens.rows()[used], at] for at in (KIND, COMMON))
        head = used.searchsorted(gold.head_tokens()[used])
        rules, nodes = derive(kinds, words, head, gold.relations[used], known)
        source, weights = (base.grammar, base.history) if base else None, weights[used]
        grammar, history = fit_grammar(
            rules, nodes, weights, len(gold.names), self.training, source
        )
        frames = gold.frames(base.frames if base else None)
        pruning = base.pruning if base else self.pruning
        return Syntax(gold.names, frames, proposal, grammar, history, None, pruning)

    def forest(self, syntax: Syntax, first: int, stop: int) -> TrainingForest:
        """The forest of a run of sentences with each edge's gain."""
        tokens, gold = self.tokens.sentences(first, stop), self.gold
        pairs = syntax.proposal.pairs(tokens, _PRUNING.pair)  # again, as all would not fit
        arcs, built = syntax.build(tokens, pairs, _PRUNING)
        token = gold.starts[first] + pairs.dependents()[arcs.pair]
        is_attached = pairs.heads()[arcs.pair] == gold.heads[token]
        of_arc = is_attached * (0.5 + 0.5 * (arcs.relation == gold.relations[token]))
        child = built.forest.graph.left
        gain = of_arc[built.items_of(built.forest)[child, ARC]] * (child != NONE)
        factors = find_factors(tokens, arcs, syntax.frames.bits, built)
        return TrainingForest.of(built.forest, factors, gain, gold.weights[first:stop])

    def layer(self, held_out: Sequence[Syntax], base: Layer | None) -> Layer:
        """Train the layer on each run's forest, as its fold's syntax builds it."""
        known = base.weights * np.float32(base.scale) if base else None
        initial = initial_weights(64 * len(self.gold.heads), 22 + self.extra_bits, known)
        templates, done = base.templates if base else layer_templates(), counter(0)

        count = len(self.runs)

        def build(at: int) -> TrainingForest:
            self.report("Parsing held-out folds and fitting the layer", next(done), count)
            first, stop = self.runs[at]
            return self.forest(held_out[self.folds[first]], first, stop)

        schedule, starts = self._schedule(LAYER), self.tokens.starts
        weights = fit_layer(
            templates, initial, schedule, build, starts, self.runs, self.training.seed
        )
        self.report("Parsing held-out folds and fitting the layer", count, count)
        return Layer.of(templates, weights, _HPYP_WEIGHT)

    def _schedule(self, schedule: Schedule) -> Schedule:
        schedule = schedule.for_weights(self.gold.weights)
        share = min(max(len(self.gold.heads) / _AMPLE, 0.05), 1.0)
        if self.base:
            # Weights that a base has learned move in smaller steps, the more so with few words.
            return schedule._replace(rate=(1 + share) / 4 * schedule.rate)
        # With few words, the gradients alone would never outgrow the damping.
        return schedule._replace(damping=share * schedule.damping)
