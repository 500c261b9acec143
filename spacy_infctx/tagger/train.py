"""Training a tagger: the HPYP on all the data, and the layer on folds that an HPYP has not seen."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch
from spacy_infctx.chunks import chunks
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.estimation.history import estimator_for, fit_history
from spacy_infctx.hpyp.histories import Steps, TrainingContexts
from spacy_infctx.hpyp.scorer import History
from spacy_infctx.lexicon.labels import UNTAGGED, LabelSet
from spacy_infctx.lexicon.labels_train import fit_labels
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import LexiconData, fit_lexicon, fit_vocabulary
from spacy_infctx.lexicon.variants import Variants
from spacy_infctx.lexicon.variants_train import fit_variants
from spacy_infctx.lexicon.vocabulary import Counts, Vocabulary
from spacy_infctx.lexicon.wordlist import WordList
from spacy_infctx.rescorer.calibration import Calibration
from spacy_infctx.rescorer.informative_sample import fit_layer
from spacy_infctx.rescorer.model import Rescorer, TrainingForest
from spacy_infctx.rescorer.train import OptimiserSettings, untrained
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.bigram import smoothed_bigram
from spacy_infctx.tagger.events import TagEvents, Tokens, fit_previous_word, tally
from spacy_infctx.tagger.missing_features import learns_features, with_features
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.sequence import PreviousWord, Pruning, SequenceModel
from spacy_infctx.tagger.templates import default_templates
from spacy_infctx.treebank.sentence import Sentence

FOLDS = 5
CHUNK = 8000  # tokens in one training forest
PRUNING = Pruning(shortlist=1e-2, step=1e-2, edge=5e-3)
OPTIMISER = OptimiserSettings(epochs=7, rate=0.06, variance=0.2, sharpness=12.0, dropout=0.5)


class Fold(NamedTuple):
    """A run of sentences, a tagger that has not seen them, and its forests for them."""

    first: int
    stop: int
    tagger: Tagger
    forests: list[TrainingForest]


class TaggerTrainer:
    def __init__(
        self,
        sentences: Sequence[Sentence],
        training: Training,
        base: Tagger | None = None,
        classes: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        word_list: WordList | None = None,
    ) -> None:
        if base and base.training.recipe != training.recipe:
            raise InfctxError(
                f'A model with the recipe "{base.training.recipe}" cannot be adapted.'
            )
        self.sentences = [sentence for sentence in sentences if any(sentence.tags)]
        self.training, self.base = training, base
        self.report = progress or (lambda stage, done, total: None)
        if not self.sentences:
            raise InfctxError("The training data has no tags. Train on a tagged treebank.")
        morphology = learns_features(self.sentences, training, base)
        annotated = [sentence for sentence in self.sentences if sentence.morphs is not None]
        if morphology and len(annotated) < len(self.sentences):
            # Else the model would learn that those sentences' words have no features.
            model = base or type(self)(annotated, replace(training, rescore=False)).train()
            self.sentences = with_features(self.sentences, model)
        self.label_set, labels = fit_labels(
            self.sentences, morphology, base.label_set if base else None
        )
        self.word_list = word_list or (
            base.sequence.lexicon.sources.word_list if base else WordList.empty()
        )
        self.batch = Batch.of(sentence.words for sentence in self.sentences)
        self.respelling = Respelling.fit(self.batch, base.respelling if base else None)
        # A base's weights make sense only under its own templates.
        self.templates = base.templates if base else default_templates()
        self.vocabulary, text = self.index_words(self.respelling.apply(self.batch), classes or {})
        self.tokens = Tokens(text.word[text.types], text.casing[text.types], labels, text.starts)

    def train(self) -> Tagger:
        if self.training.rescore and len(self.sentences) > 1:
            return self.finish(self.folds(len(self.sentences)))
        with self.stage("Seating the tags"):
            return self.without_rescoring()

    def finish(self, folds: Sequence[Fold]) -> Tagger:
        with self.stage("Fitting the tagger's log-linear layer"):
            rescorer = self.rescorer([forest for fold in folds for forest in fold.forests])
            calibration = self._calibration(folds)
        with self.stage("Seating the tags"):
            return replace(self.without_rescoring(), rescorer=rescorer, calibration=calibration)

    def _calibration(self, folds: Sequence[Fold]) -> Calibration:
        """On every fold, as domains differ: each half of them under the other half's layer."""
        results = []
        for seen, unseen in (folds[::2], folds[1::2]), (folds[1::2], folds[::2]):
            rescorer = self.rescorer([forest for fold in seen for forest in fold.forests])
            for first, stop, tagger, _ in unseen:
                tagger = replace(tagger, rescorer=rescorer)
                results.append(
                    (
                        *tagger.tag(self.batch.sentences(first, stop), Decoding()),
                        self.gold(first, stop),
                    )
                )
        labels, probs, gold = map(np.concatenate, zip(*results, strict=True))
        tag_of, is_tagged = self.label_set.tag_of, gold != UNTAGGED
        return Calibration.fit(probs[is_tagged], (tag_of[labels] == tag_of[gold])[is_tagged])

    def held_out_tagger(self, folds: Sequence[Fold], unseen: Fold) -> Tagger:
        """A tagger whose HPYP and layer have both learned from the other folds alone."""
        forests = [forest for fold in folds if fold is not unseen for forest in fold.forests]
        return replace(unseen.tagger, rescorer=self.rescorer(forests))

    def gold(self, first: int, stop: int) -> np.ndarray:
        return self.tokens.label[self.batch.starts[first] : self.batch.starts[stop]]

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.report(name, 0, 1)
        yield
        self.report(name, 1, 1)

    def without_rescoring(self, first: int = 0, stop: int = 0) -> Tagger:
        """A tagger with no layer, trained on all but a run of sentences."""
        tokens, estimator = (
            self.tokens.without(first, stop),
            estimator_for(self.training, first < stop),
        )
        base = self.base and self.base.sequence
        # The infinite contexts are adapted from the base's. All other counts are pooled with its.
        counted = np.stack([tokens.word, tokens.label, tokens.casing])[:, tokens.label != UNTAGGED]
        events = TagEvents.of(tokens)
        pairs = events.neighbours
        if base:
            counted = np.c_[base.lexicon.counts.tokens(), counted]
            pairs = np.r_[np.repeat(base.neighbours[:, :4], base.neighbours[:, 4], 0), pairs]
        counts = Counts.of(counted[0], counted[1], counted[2], len(self.vocabulary.word_class))
        lexicon = self.fit_lexicon(
            LexiconData(self.label_set, self.vocabulary, counts, self.word_list)
        )
        bigram = smoothed_bigram(pairs[:, 0], pairs[:, 2], self.label_set)
        rules = Events(events.deciding, events.neighbours[:, 2], lambda a, b: bigram[a, b])
        history = self.fit_tag_history(events, rules, lexicon, estimator)
        previous = self.fit_previous_word(pairs, estimator)
        return self.assemble(SequenceModel(lexicon, history, bigram, previous, tally(pairs)))

    # The steps that another recipe may take in its own way.

    def index_words(
        self, batch: Batch, classes: Mapping[str, str]
    ) -> tuple[Vocabulary, EncodedText]:
        known = self.base.sequence.lexicon.vocabulary if self.base else None
        vocabulary = fit_vocabulary(batch.forms, known, classes)
        return vocabulary, EncodedText.of(batch, batch.forms.derive(spell), vocabulary)

    def fit_lexicon(self, data: LexiconData) -> Lexicon:
        return fit_lexicon(data, self.training.seed)

    def fit_tag_history(
        self, events: TagEvents, rules: Events, lexicon: Lexicon, estimator: Estimator
    ) -> History:
        seen = TrainingContexts(events.histories, Steps.of_sequences(events.histories))
        words = Events(events.emitting, events.emitted, lambda r, w: lexicon.base_measure(r - 1, w))
        transitions = np.arange(len(self.label_set.pos) + 1).repeat(2).reshape(-1, 2)
        base = self.base.sequence.history if self.base else None
        return self.fit_history(seen, rules, words, transitions, estimator, base)

    def fit_history(
        self,
        seen: TrainingContexts,
        rules: Events,
        words: Events,
        transitions: np.ndarray,
        estimator: Estimator,
        base: History | None,
    ) -> History:
        """A parser's too."""
        return fit_history(
            seen, rules, words, transitions, self.training.max_context, estimator, base
        )

    def fit_previous_word(self, pairs: np.ndarray, estimator: Estimator) -> PreviousWord:
        return fit_previous_word(pairs, len(self.label_set.pos) + 1, estimator)

    def fit_variants(self, lexicon: Lexicon) -> Variants | None:
        return fit_variants(lexicon)

    def assemble(self, sequence: SequenceModel) -> Tagger:
        return Tagger(
            self.training,
            self.label_set,
            self.respelling,
            sequence,
            self.templates,
            PRUNING,
            variants=self.fit_variants(sequence.lexicon),
        )

    # Held-out folds.

    def folds(self, n_sentences: int) -> list[Fold]:
        """Of the first sentences, and contiguous: else a document's words would seem familiar."""
        count = min(FOLDS, n_sentences)
        folds: list[Fold] = []
        for first, stop in pairwise(n_sentences * at // count for at in range(count + 1)):
            self.report("Tagging held-out folds", len(folds), count)
            tagger = self.without_rescoring(first, stop)
            folds.append(Fold(first, stop, tagger, self.forests(first, stop, tagger)))
        self.report("Tagging held-out folds", count, count)
        return folds

    def chunks(self, first: int, stop: int, size: int) -> list[tuple[int, int]]:
        runs = chunks(self.batch.starts[first : stop + 1], size)
        return [(first + begin, first + end) for begin, end in runs]

    def forests(self, first: int, stop: int, model: Tagger) -> list[TrainingForest]:
        forests = []
        for begin, end in self.chunks(first, stop, CHUNK):
            problem = model.problem(*model.read(self.batch.sentences(begin, end)))
            forests.append(
                problem.training_forest(partial(_gain, self.label_set, self.gold(begin, end)))
            )
        return forests

    def rescorer(self, forests: Sequence[TrainingForest]) -> Rescorer:
        base = self.base.rescorer if self.base else None
        mean = untrained(len(self.tokens.word) // 2, OPTIMISER, base)
        return fit_layer(forests, mean, OPTIMISER, self.training)


def _gain(label_set: LabelSet, gold: np.ndarray, forest: Forest) -> np.ndarray:
    """Per node of a lattice: 1 for the right label, and half of that for the right tag alone."""
    label, wanted = forest.nodes.label, gold[forest.nodes.start]
    same_tag = label_set.tag_of[label] == label_set.tag_of[wanted]
    return (label != NONE) * (wanted != UNTAGGED) * (0.5 * same_tag + 0.5 * (label == wanted))
