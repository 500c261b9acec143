"""Training a tagger: the HPYP on all the data, and the layer on folds that an HPYP has not seen."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.history import estimator_for
from spacy_infctx.lexicon.model import EncodedText
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.vocabulary import Vocabulary
from spacy_infctx.rescorer.calibration import Calibration
from spacy_infctx.rescorer.informative_sample import fit_on_sample, informative_size
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.rescorer.problem import chunks
from spacy_infctx.rescorer.train import OptimiserSettings, TrainingForest, fit_rescorer, untrained
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.labels import LabelSet
from spacy_infctx.tagger.model import CHUNK, Tagger
from spacy_infctx.tagger.sequence import UNTAGGED, Tokens, fit_sequence_model
from spacy_infctx.treebank.sentence import Sentence

FOLDS = 5
OPTIMISER = OptimiserSettings(epochs=7, rate=0.045, variance=0.08, sharpness=12.0)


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
        base: Tagger | None,
        classes: Mapping[str, str] | None,
        progress: Progress | None,
    ) -> None:
        if "paper" in (training.recipe, base and base.training.recipe) and (base or classes):
            raise InfctxError('The recipe "paper" works with neither a base model nor classes.')
        self.sentences = [sentence for sentence in sentences if any(sentence.tags)]
        self.training, self.base = training, base
        self.report = progress or (lambda stage, done, total: None)
        if not self.sentences:
            raise InfctxError("The training data has no tags. Train on a tagged treebank.")
        self.tagset = LabelSet.fit(self.sentences, base.tagset if base else None)
        self.batch = Batch.of(sentence.words for sentence in self.sentences)
        self.respelling = Respelling.fit(
            self.batch, training.recipe == "paper", base.respelling if base else None
        )
        respelled = self.respelling.apply(self.batch)
        self.vocabulary = _vocabulary(respelled.forms, base, classes or {})
        text = EncodedText.of(respelled, self.vocabulary)
        labels = self.tagset.encode(self.sentences)
        self.tokens = Tokens(text.word[text.types], text.casing[text.types], labels, text.starts)

    def train(self) -> Tagger:
        if self.training.rescore and len(self.sentences) > 1:
            return self.finish(self.folds(len(self.sentences)))
        with self.stage("Seating the tags"):
            return self.without_rescoring()

    def finish(self, folds: Sequence[Fold]) -> Tagger:
        with self.stage("Fitting the tagger's log-linear layer"):
            rescorer = self.rescorer(
                [training_forest for fold in folds for training_forest in fold.forests]
            )
            last = folds[-1]
            batch = self.batch.sentences(last.first, last.stop)
            labels, probs = self.held_out_tagger(folds, last).tag(batch, Decoding())
            gold, tag_of = self.gold(last.first, last.stop), self.tagset.tag_of
            is_right, is_tagged = tag_of[labels] == tag_of[gold], gold != UNTAGGED
            calibration = Calibration.fit(probs[is_tagged], is_right[is_tagged])
        with self.stage("Seating the tags"):
            return self.without_rescoring()._replace(rescorer=rescorer, calibration=calibration)

    def held_out_tagger(self, folds: Sequence[Fold], unseen: Fold) -> Tagger:
        """A tagger whose HPYP and layer have both learned from the other folds alone."""
        forests = [
            training_forest
            for fold in folds
            if fold is not unseen
            for training_forest in fold.forests
        ]
        return unseen.tagger._replace(rescorer=self.rescorer(forests))

    def gold(self, first: int, stop: int) -> np.ndarray:
        return self.tokens.label[self.batch.starts[first] : self.batch.starts[stop]]

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.report(name, 0, 1)
        yield
        self.report(name, 1, 1)

    def without_rescoring(self, first: int = 0, stop: int = 0) -> Tagger:
        """A tagger with no layer, trained on all but a run of sentences."""
        sequence = fit_sequence_model(
            self.tokens.without(first, stop),
            self.vocabulary,
            self.tagset.tag_of,
            self.training,
            estimator_for(self.training, for_fold=first < stop),
            self.base.sequence if self.base else None,
        )
        return Tagger(self.training, self.tagset, self.respelling, sequence)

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
                problem.training_forest(partial(_gain, self.tagset, self.gold(begin, end)))
            )
        return forests

    def rescorer(self, forests: Sequence[TrainingForest]) -> Rescorer:
        base = self.base.rescorer if self.base else None
        mean = untrained(len(self.tokens.word), OPTIMISER, base)
        return fit_layer(forests, mean, OPTIMISER, self.training)


def fit_layer(
    forests: Sequence[TrainingForest],
    mean: Rescorer,
    optimiser: OptimiserSettings,
    training: Training,
) -> Rescorer:
    if training.candidates == "forest":
        return fit_rescorer(forests, mean, optimiser, training.seed)
    size = informative_size(forests, mean, optimiser, training.seed, training.candidates)
    return fit_on_sample(forests, mean, optimiser, training.seed, training.candidates, size)


def _gain(tagset: LabelSet, gold: np.ndarray, forest: Forest) -> np.ndarray:
    """Per node of a lattice: 1 for the right label, and half of that for the right tag alone."""
    label, wanted = forest.nodes.label, gold[forest.nodes.start]
    same_tag = tagset.tag_of[label] == tagset.tag_of[wanted]
    return (label != NONE) * (wanted != UNTAGGED) * (0.5 * same_tag + 0.5 * (label == wanted))


def _vocabulary(forms: list[str], base: Tagger | None, classes: Mapping[str, str]) -> Vocabulary:
    known = base.sequence.lexicon.vocabulary if base else Vocabulary.of(spell([]))
    classified = spell(list(classes))
    vocabulary = Vocabulary.of(known.spelling.extended(spell(forms)).extended(classified))
    if classes:
        ids = {name: at for at, name in enumerate(dict.fromkeys(classes.values()))}
        # Reversed, so that of words that differ only in case or digits the first one counts.
        words, names = vocabulary.find(classified)[::-1], reversed(list(classes.values()))
        vocabulary.word_class[words] = [ids[name] for name in names]
    else:
        vocabulary.word_class[: len(known.word_class)] = known.word_class
    return vocabulary
