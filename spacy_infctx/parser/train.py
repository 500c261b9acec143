"""Training a parser. Its layer learns from folds that neither its HPYP nor its tagger has seen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.history import estimator_for
from spacy_infctx.lexicon.wordlist import WordList
from spacy_infctx.parser.grammar import head_affinity, read_trees
from spacy_infctx.parser.model import CHUNK, Limits, Parser
from spacy_infctx.parser.pcfg import estimate_pcfg
from spacy_infctx.parser.templates import default_templates
from spacy_infctx.rescorer.informative_sample import fit_layer
from spacy_infctx.rescorer.model import Rescorer, TrainingForest
from spacy_infctx.rescorer.train import OptimiserSettings, untrained
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import trainer_for
from spacy_infctx.treebank.sentence import Sentence

OPTIMISER = OptimiserSettings(epochs=10, rate=0.04, variance=0.2, sharpness=3.0, dropout=0.3)
_LIMITS = Limits(beam=1e-2, floor=2e-4, history=1e-3)  # doubling any one costs about 0.25 F1
_FEWEST_TO_ADAPT_THE_LAYER = 100  # trees; fewer teach it their own quirks


class ParserTrainer:
    def __init__(
        self,
        sentences: Sequence[Sentence],
        training: Training,
        base: Parser | None = None,
        classes: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        word_list: WordList | None = None,
    ) -> None:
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
        self.tagging = trainer_for(training)(
            parsed + others, training, base.tagger if base else None, classes, progress, word_list
        )
        trees = [sentence.tree for sentence in parsed if sentence.tree is not None]
        terminals = self.tagging.label_set.without_features()
        self.grammar, self.nodes = read_trees(
            trees, terminals[self.tagging.tokens.label], base.grammar if base else None
        )
        # A base's weights make sense only under its own templates.
        self.templates = base.templates if base else default_templates()
        coarse = self.tagging.label_set.coarse[np.unique(terminals, return_index=True)[1]]
        self.affinity = head_affinity(self.grammar, self.nodes, coarse)
        if base:
            self.affinity[: len(base.head_affinity)] = base.head_affinity

    def train(self) -> Parser:
        if not self.training.rescore or self.n_trees < 2:
            return self.without_rescoring(self.tagging.train())
        if self.base and self.base.rescorer and self.n_trees < _FEWEST_TO_ADAPT_THE_LAYER:
            return self.without_rescoring(self.tagging.train())._replace(
                rescorer=self.base.rescorer
            )
        tagger, forests = self.forests()
        with self.tagging.stage("Fitting the parser's log-linear layer"):
            return self.without_rescoring(tagger)._replace(rescorer=self.rescorer(forests))

    def forests(self) -> tuple[Tagger, list[TrainingForest]]:
        """The finished tagger, and the parser's forests."""
        tagging = self.tagging
        folds, forests = tagging.folds(self.n_trees), []
        for done, fold in enumerate(folds):
            tagging.report("Parsing held-out folds", done, len(folds))
            parser = self.without_rescoring(
                tagging.held_out_tagger(folds, fold), fold.first, fold.stop
            )
            chunks = tagging.chunks(fold.first, fold.stop, CHUNK)
            forests += [self.training_forest(parser, *chunk) for chunk in chunks]
        tagging.report("Parsing held-out folds", len(folds), len(folds))
        return tagging.finish(folds), forests

    def without_rescoring(self, tagger: Tagger, first: int = 0, stop: int = 0) -> Parser:
        """A parser with no layer, trained on all but a run of sentences."""
        grammar, base, tokens = self.grammar, self.base, self.tagging.tokens
        nodes = self.nodes.without(tokens.starts[first], tokens.starts[stop])
        is_tag, n_labels = nodes.rule == NONE, len(tagger.terminal_classes)
        counts = np.bincount(nodes.rule[~is_tag], minlength=len(grammar.rules))
        if base:
            counts[: len(base.pcfg.counts)] += base.pcfg.counts
        pcfg = estimate_pcfg(grammar, counts, n_labels)
        contexts, transitions = (
            nodes.contexts(grammar, self.training.context),
            grammar.transitions(self.training.context),
        )
        cell, lexicon = contexts.steps.cell, tagger.sequence.lexicon
        history = self.tagging.fit_history(
            contexts,
            Events(
                cell[~is_tag], nodes.rule[~is_tag], lambda _, r: np.exp(pcfg.log_probability[r])
            ),
            Events(
                cell[is_tag],
                tokens.word[nodes.start[is_tag]],
                lambda s, w: lexicon.base_measure(s // 2, w, tagger.terminals),
            ),
            transitions,
            estimator_for(self.training, for_fold=first < stop),
            base.history if base else None,
        )
        children = grammar.rules[:, 1:]
        leads_to_tag = (children != NONE) & (children % 2 == 1) & (counts > 0)[:, None]
        transition_into = np.full(n_labels, NONE, np.int32)
        transition_into[children[leads_to_tag] // 2] = transitions[leads_to_tag]
        return Parser(
            tagger,
            grammar,
            pcfg,
            history,
            transition_into,
            self.affinity,
            self.templates,
            base.limits if base else _LIMITS,
            None,
        )

    def training_forest(self, parser: Parser, first: int, stop: int) -> TrainingForest:
        batch = self.tagging.batch
        problem, _ = parser.problem(batch.sentences(first, stop), Decoding())
        return problem.training_forest(partial(self._gain, batch.starts[first], batch.starts[stop]))

    def rescorer(self, forests: Sequence[TrainingForest]) -> Rescorer:
        base = self.base.rescorer if self.base else None
        mean = untrained(3 * len(self.tagging.tokens.word), OPTIMISER, base)
        return fit_layer(forests, mean, OPTIMISER, self.training)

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
    """Where a tag is missing, a projected tree has the word's part of speech."""
    if sentence.tree is None or all(sentence.tags):
        return sentence
    both = zip(sentence.tags, sentence.tree.tags(), strict=True)
    return replace(sentence, tags=[tag or stand_in for tag, stand_in in both])
