"""Training a parser. Its layer learns from folds that neither its HPYP nor its tagger has seen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.lexicon.chunks import chunks
from spacy_infctx.linear.learner import Schedule
from spacy_infctx.parser.phrases.grammar import head_affinity, read_trees
from spacy_infctx.parser.phrases.model import CHUNK, Limits, Parser
from spacy_infctx.parser.phrases.pcfg import estimate_pcfg
from spacy_infctx.parser.phrases.templates import default_templates
from spacy_infctx.rescorer.informative_sample import fit_layer
from spacy_infctx.rescorer.model import TrainingForest
from spacy_infctx.rescorer.train import LayerSettings, untrained
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.train import TaggerTrainer
from spacy_infctx.treebank.sentence import Origin, Sentence

LAYER = LayerSettings(
    Schedule(epochs=10, rate=0.04, damping=0.1, dropout=0.3, variance=0.2, negligible=0.002),
    sharpness=3.0,
)
_LIMITS = Limits(beam=1e-2, floor=2e-4, history=1e-3)  # doubling any one costs about 0.25 F1
_MOST_WORDS = 400_000
_FEWEST_TO_ADAPT_THE_LAYER = 100  # trees; fewer teach it their own quirks


class ParserTrainer:
    def __init__(
        self,
        sentences: Sequence[Sentence],
        training: Training,
        base: Parser | None = None,
        **resources: Any,
    ) -> None:
        """Prepare to train. `resources` are the further arguments of `TaggerTrainer`."""
        sentences = [_with_tags_of_tree(sentence) for sentence in sentences]
        # A tree with an untagged word has no rule for it, so only its tags can be of use.
        parsed = [s for s in sentences if s.tree is not None and s.words and all(s.tags)]
        others = [s for s in sentences if s.tree is None or not all(s.tags)]
        if not parsed:
            raise InfctxError(
                "The training data has no fully tagged trees. Train on brackets, or on a CoNLL "
                "file with heads."
            )
        self.training, self.base, self.n_trees = training, base, len(parsed)
        self.tagging = tagging = TaggerTrainer(
            parsed + others,
            training,
            base.tagger if base else None,
            n_parsed=len(parsed),
            **resources,
        )
        trees = [sentence.tree for sentence in parsed if sentence.tree is not None]
        terminals = tagging.label_set.without_features()
        self.grammar, self.nodes = read_trees(
            trees, terminals[tagging.labels], base.grammar if base else None
        )
        # A base's weights make sense only under its own templates.
        self.templates = base.templates if base else default_templates()
        coarse = tagging.label_set.coarse[np.unique(terminals, return_index=True)[1]]
        self.affinity = head_affinity(self.grammar, self.nodes, coarse)
        if base:
            self.affinity[: len(base.head_affinity)] = base.head_affinity
        self.contexts = self.nodes.contexts(self.grammar, training.context)
        self.transitions = self.grammar.transitions(training.context)
        self.history = tagging.generative.history_estimator(
            self.contexts, self.transitions, training, base and base.history, training.context
        )

    def train(self) -> Parser:
        tagging, inherited = self.tagging, self.base.rescorer if self.base else None
        if not self.training.rescore:
            return self.without_layer(tagging.train(), tagging.weights)
        if self.n_trees < (_FEWEST_TO_ADAPT_THE_LAYER if inherited else 2):
            return self.without_layer(tagging.train(), tagging.weights)._replace(rescorer=inherited)
        tagger, held_out = tagging.train_with_folds()
        parser = self.without_layer(tagger, tagging.weights)
        forests = self.forests(held_out.taggers)
        with tagging.stage("Fitting the parser's log-linear layer"):
            initial = untrained(3 * len(tagging.labels), LAYER, inherited)
            return parser._replace(rescorer=fit_layer(forests, initial, LAYER, self.training))

    def forests(self, taggers: Sequence[Tagger]) -> list[TrainingForest]:
        """The trees' forests, each from a parser over its fold's tagger that has not seen it."""
        tagging, forests = self.tagging, []
        batch, weights, folds = tagging.batch, tagging.weights, tagging.folds[: self.n_trees]
        runs, count = chunks(batch.starts[: self.n_trees + 1], CHUNK, folds), folds.max() + 1
        # All the forests are held in memory, so those of silver trees are thinned out to fit.
        step = math.ceil(batch.starts[self.n_trees] / _MOST_WORDS)
        runs = [
            run
            for at, run in enumerate(runs)
            if at % step == 0 or tagging.origins[run[0]] != Origin.SILVER
        ]
        for fold in range(count):
            tagging.report("Parsing held-out folds", fold, count)
            parser = self.without_layer(taggers[fold], tagging.weights_without(fold))
            for first, stop in (run for run in runs if folds[run[0]] == fold):
                unscored, _ = parser.unscored(batch.sentences(first, stop), Decoding())
                gain = partial(self._gain, batch.starts[first], batch.starts[stop])
                forests.append(unscored.training_forest(gain, weights[first:stop]))
        tagging.report("Parsing held-out folds", count, count)
        return forests

    def without_layer(self, tagger: Tagger, weights: np.ndarray) -> Parser:
        """Fit a parser under weights[sentence]. Later calls may only lower the weights."""
        grammar, nodes, base = self.grammar, self.nodes, self.base
        corpus = self.tagging.generative.corpus
        weight = weights.repeat(np.diff(corpus.starts))[nodes.start]
        is_tag, n_labels = nodes.rule == NONE, len(tagger.terminal_classes)
        counts = np.bincount(nodes.rule[~is_tag], weight[~is_tag], len(grammar.rules))
        if base:
            counts[: len(base.pcfg.counts)] += base.pcfg.counts
        pcfg = estimate_pcfg(grammar, counts, n_labels)
        cell, lexicon = self.contexts.steps.cell, tagger.sequence.lexicon

        def of_rules(_: np.ndarray, rule: np.ndarray) -> np.ndarray:
            return np.exp(pcfg.log_probability[rule])

        def of_words(symbol: np.ndarray, word: np.ndarray) -> np.ndarray:
            return lexicon.base_measure(symbol // 2, word, tagger.terminals)

        rules = Events(cell[~is_tag], nodes.rule[~is_tag], weight[~is_tag], of_rules)
        words = Events(cell[is_tag], corpus.word[nodes.start[is_tag]], weight[is_tag], of_words)
        history = self.history.fit(rules, words)

        children = grammar.rules[:, 1:]
        leads_to_tag = (children != NONE) & (children % 2 == 1) & (counts > 0)[:, None]
        transition_into = np.full(n_labels, NONE, np.int32)
        transition_into[children[leads_to_tag] // 2] = self.transitions[leads_to_tag]
        limits = base.limits if base else _LIMITS
        return Parser(
            tagger,
            grammar,
            pcfg,
            history,
            transition_into,
            self.affinity,
            self.templates,
            limits,
            None,
        )

    def _gain(self, first_token: int, stop_token: int, forest: Forest) -> np.ndarray:
        """Per node: half for each right bracket or tag, less half for each wrong one."""
        gold = slice(*np.searchsorted(self.nodes.start, [first_token, stop_token]))
        span = self.nodes.start[gold] - first_token, self.nodes.end[gold] - first_token
        wanted = self._claims(self.nodes.symbol[gold], *span)
        claims = self._claims(*forest.nodes[:3])
        return ((np.isin(claims, wanted) - 0.5) * (claims != NONE)).sum(axis=1)

    def _claims(self, symbol: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """A number for each bracket or tag that each node stands for, padded with NONE."""
        is_tag = symbol % 2 == 1
        names = 2 * self.grammar.brackets[np.where(is_tag, 0, symbol // 2)].astype(np.int64)
        names[is_tag, 0] = symbol[is_tag]
        span = start.astype(np.int64) << 42 | (end - start).astype(np.int64) << 22
        return np.where(names < 0, NONE, span[:, None] | names)


def _with_tags_of_tree(sentence: Sentence) -> Sentence:
    """Fill in missing tags from the tree, where a projected one has the part of speech."""
    if sentence.tree is None or all(sentence.tags):
        return sentence
    both = zip(sentence.tags, sentence.tree.tags(), strict=True)
    return replace(sentence, tags=[tag or stand_in for tag, stand_in in both])
