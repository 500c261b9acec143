"""Training all that follows the tagger. The layer learns from folds that the rest has not seen."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spacy_infctx.chunks import chunks
from spacy_infctx.decode.forest import NONE
from spacy_infctx.hpyp.estimation.history import estimator_for
from spacy_infctx.parser.dependencies.derivations import derive, fit_grammar
from spacy_infctx.parser.dependencies.forest import ARC
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.parser.dependencies.layer import Layer
from spacy_infctx.parser.dependencies.learner import Schedule, initial_weights, mean_weights
from spacy_infctx.parser.dependencies.model import CHUNK
from spacy_infctx.parser.dependencies.pairs import Pairs
from spacy_infctx.parser.dependencies.syntax import PRUNING, Proposal, Syntax
from spacy_infctx.parser.dependencies.templates import layer_templates, proposal_templates
from spacy_infctx.parser.dependencies.tokens import Tokens
from spacy_infctx.parser.dependencies.train_layer import TrainingForest, fit_layer
from spacy_infctx.parser.dependencies.train_proposal import GoldPairs, fit_heads, fit_relations
from spacy_infctx.settings import Progress, Training

FOLDS = 5
HEADS = Schedule(epochs=3, rate=0.06, damping=0.3, dropout=0.0)
RELATIONS = Schedule(epochs=4, rate=0.1, damping=0.3, dropout=0.1)
LAYER = Schedule(epochs=6, rate=0.02, damping=0.3, dropout=0.2)
MARGIN = 3.0  # by which a right labelled arc should beat one with the wrong head
_HPYP_WEIGHT = 0.3  # where it starts
_ADAPTED_DAMPING = 2.0  # weights that a base has learned already are moved in smaller steps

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
        self.frame_bits = gold.frame_bits(base.frame_bits if base else None)
        known = base.grammar.rules if base else np.zeros((0, 3), np.int32)
        self.rules, self.derivations = derive(tokens, gold.head_tokens(), gold.relations, known)
        self.n_sentences = len(tokens.starts) - 1

    def train(self) -> Syntax:
        count = min(FOLDS, self.n_sentences) if self.training.rescore else 1
        folds = list(pairwise(self.n_sentences * at // count for at in range(count + 1)))
        proposals, found = self.proposals(folds)
        layer = self.base.layer if self.base and self.training.rescore else None
        if count > 1:
            forests = []
            for done, (fold, proposal) in enumerate(zip(folds, proposals, strict=True)):
                self.report("Parsing held-out folds", done, count)
                forests += self.forests(self.without_layer(proposal, fold), fold, found[done])
            self.report("Parsing held-out folds", count, count)
            self.report("Fitting the parser's log-linear layer", 0, 1)
            layer = self.layer(forests, layer)
            self.report("Fitting the parser's log-linear layer", 1, 1)
        # The mean of the folds' weights has seen all the data, and takes no further training.
        heads = mean_weights([each.heads for each in proposals])
        relations = mean_weights([each.relations for each in proposals])
        proposal = Proposal(proposals[0].templates, heads, relations)
        return self.without_layer(proposal, (0, 0))._replace(layer=layer)

    def proposals(self, folds: Sequence[Run]) -> tuple[list[Proposal], list[list[Pairs]]]:
        """For each fold: a proposal that has not seen it, and its pairs for each chunk of it."""
        tokens, gold, seed = self.tokens, self.gold, self.training.seed
        base, wanted = self.base.proposal if self.base else None, 16 * len(gold.heads)
        templates = base.templates if base else proposal_templates()
        heads = initial_weights(wanted, 20, base.heads if base else None)
        relations = initial_weights(wanted, 20, base.relations if base else None)
        # A lone fold is not held out.
        taught = [np.r_[:first, stop : self.n_sentences] for first, stop in folds]
        taught = taught if len(folds) > 1 else [np.arange(self.n_sentences)]
        proposals, found = [], []
        for done, (fold, sentences) in enumerate(zip(folds, taught, strict=True)):
            self.report("Learning to propose arcs", done, len(folds))
            schedule = self._schedule(HEADS)
            weights = fit_heads(templates, heads, schedule, tokens, gold.heads, sentences, seed)
            proposals.append(proposal := Proposal(templates, weights, relations))
            runs = self._chunks(fold)
            found.append([proposal.pairs(tokens.sentences(*run), PRUNING.pair) for run in runs])
        right = GoldPairs.among([each for own in found for each in own], gold)
        for at, sentences in enumerate(taught):
            schedule = self._schedule(RELATIONS)
            weights = fit_relations(templates, relations, schedule, tokens, right, sentences, seed)
            proposals[at] = proposals[at]._replace(relations=weights)
        self.report("Learning to propose arcs", len(folds), len(folds))
        return proposals, found

    def without_layer(self, proposal: Proposal, unseen: Run) -> Syntax:
        base, (first, stop) = self.base, unseen
        grammar, history = fit_grammar(
            self.rules,
            self.derivations.without(self.tokens.starts[first], self.tokens.starts[stop]),
            len(self.gold.names),
            self.training,
            estimator_for(self.training, for_fold=first < stop),
            (base.grammar, base.history) if base else None,
        )
        return Syntax(self.gold.names, self.frame_bits, proposal, grammar, history, None)

    def forests(self, syntax: Syntax, fold: Run, found: Sequence[Pairs]) -> list[TrainingForest]:
        forests = []
        for run, pairs in zip(self._chunks(fold), found, strict=True):
            arcs, built, problem = syntax.search(self.tokens.sentences(*run), PRUNING, pairs)
            forest, posterior = problem.refined()
            token = self.tokens.starts[run[0]] + pairs.dependents()[arcs.pair]
            is_attached = pairs.heads()[arcs.pair] == self.gold.heads[token]
            of_arc = is_attached * (0.5 + 0.5 * (arcs.relation == self.gold.relations[token]))
            child = forest.graph.left
            gain = of_arc[built.items_of(forest)[child, ARC]] * (child != NONE)
            forests.append(TrainingForest.of(forest, problem.describe(forest, posterior), gain))
        return forests

    def layer(self, forests: Sequence[TrainingForest], base: Layer | None) -> Layer:
        weights = initial_weights(64 * len(self.gold.heads), 22, base.weights if base else None)
        initial = (
            base._replace(weights=weights)
            if base
            else Layer(layer_templates(), weights, _HPYP_WEIGHT)
        )
        return fit_layer(forests, initial, self._schedule(LAYER), MARGIN, self.training.seed)

    def _chunks(self, run: Run) -> list[Run]:
        first, stop = run
        inner = chunks(self.tokens.starts[first : stop + 1], CHUNK)
        return [(first + begin, first + end) for begin, end in inner]

    def _schedule(self, schedule: Schedule) -> Schedule:
        return schedule._replace(damping=_ADAPTED_DAMPING) if self.base else schedule
