"""Training a tagger: the HPYP on all the data, and the layer on folds that an HPYP has not seen."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.chunks import chunks
from spacy_infctx.lexicon.labels import UNTAGGED, LabelSet
from spacy_infctx.lexicon.labels_train import fit_labels
from spacy_infctx.lexicon.train import find_lemma_endings
from spacy_infctx.lexicon.wordlist.model import WordList
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.linear.learner import Schedule
from spacy_infctx.rescorer.informative_sample import fit_layer
from spacy_infctx.rescorer.model import Rescorer, TrainingForest
from spacy_infctx.rescorer.train import LayerSettings, untrained
from spacy_infctx.results import Tagged
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.confidence import N_MEASURES, PRECISION, UNCALIBRATED
from spacy_infctx.tagger.missing_features import learns_features, with_features
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.paper.train import PaperEstimator
from spacy_infctx.tagger.swapped_homographs import swap_homographs
from spacy_infctx.tagger.swapped_names import swap_names
from spacy_infctx.tagger.train_generative import GenerativeEstimator
from spacy_infctx.treebank.sentence import Origin, Sentence

FOLDS = 5
CHUNK = 8000  # tokens in one training forest
LAYER = LayerSettings(
    Schedule(epochs=7, rate=0.06, damping=0.1, dropout=0.5, variance=0.2, negligible=0.002),
    sharpness=12.0,
)


class HeldOut(NamedTuple):
    """Models that have not seen their own fold, and the tags that they give it."""

    taggers: list[Tagger]  # per fold: one that has learned from other folds alone
    tagged: Tagged  # their tags for every token, which are as faulty as those of new text


class TaggerTrainer:
    def __init__(
        self,
        sentences: Sequence[Sentence],
        training: Training,
        base: Tagger | None = None,
        classes: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        word_list: WordList | None = None,
        n_parsed: int = 0,
    ) -> None:
        """The first `n_parsed` sentences have trees. Each fold gets its share of them."""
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
        label_set, labels = fit_labels(self.sentences, morphology, base.label_set if base else None)
        self.label_set, self.labels = label_set, labels
        self.batch = Batch.of(sentence.words for sentence in self.sentences)
        self.weights = np.array([sentence.weight for sentence in self.sentences], np.float32)
        self.origins = np.array([sentence.origin for sentence in self.sentences])
        is_parsed = np.arange(len(self.sentences)) < n_parsed
        self.folds = split_folds(2 * self.origins + is_parsed, FOLDS)
        estimator = PaperEstimator if training.recipe == "paper" else GenerativeEstimator
        self.generative = estimator(
            self.batch,
            label_set,
            labels,
            training,
            base,
            classes or {},
            word_list,
            find_lemma_endings(self.sentences),
        )

    def train(self) -> Tagger:
        return self.train_with_folds()[0] if self.training.rescore else self.without_layer()

    def train_with_folds(self) -> tuple[Tagger, HeldOut]:
        """The finished tagger, and the held-out ones that a parser learns from."""
        tagger = self.without_layer()
        if not self.folds.any():
            return tagger, HeldOut([tagger], tagger.tag(self.batch, Decoding()))
        taggers = self.fold_taggers()
        self.generative.finish()
        if not self.training.rescore:
            return tagger, HeldOut(taggers, self._tag_folds(taggers))
        forests = self.forests(taggers)
        with self.stage("Fitting the tagger's log-linear layer"):
            # One layer for each half of the folds serves the other half nearly as well as one for
            # each fold would, at a quarter of the cost.
            halves = [self.rescorer(list(chain(*forests[half::2]))) for half in (1, 0)]
            taggers = [replace(each, rescorer=halves[at % 2]) for at, each in enumerate(taggers)]
            calibration = self._calibration(taggers)
            tagged = self._tag_folds([replace(each, calibration=calibration) for each in taggers])
            rescorer = self.rescorer(list(chain(*forests)))
        tagger = replace(tagger, rescorer=rescorer, calibration=calibration)
        return tagger, HeldOut(taggers, tagged)

    def without_layer(self) -> Tagger:
        """The generative tagger of all the sentences. It must come before `fold_taggers`."""
        with self.stage("Seating the tags"):
            return self.generative.fit(self.weights)

    def fold_taggers(self) -> list[Tagger]:
        """For each fold, the generative tagger of the other folds' sentences."""
        taggers, count = [], self.folds.max() + 1
        for fold in range(count):
            self.report("Holding out each fold", fold, count)
            taggers.append(self.generative.fit(self.weights_without(fold)))
        self.report("Holding out each fold", count, count)
        return taggers

    def weights_without(self, fold: int) -> np.ndarray:
        """The sentences' weights for a model that holds out a fold."""
        return self.weights * ((self.folds != fold) | (self.origins == Origin.USER))

    def forests(self, taggers: Sequence[Tagger]) -> list[list[TrainingForest]]:
        """For each fold, the lattices that its own tagger makes of its sentences."""
        forests: list[list[TrainingForest]] = [[] for _ in taggers]
        sources = [(self.batch, self.labels, self.folds, self.weights)]
        if self.training.recipe != "paper" and not self.base:
            seed, weights = self.training.seed, self.weights.clip(max=1)
            for swapped, kept in (
                swap_names(self.batch, self.labels, self.label_set, seed),
                swap_homographs(self.batch, self.labels, taggers[0].sequence.lexicon, seed),
            ):
                tokens = kept.repeat(np.diff(swapped.starts))
                sources.append(
                    (swapped.only(tokens), self.labels[tokens], self.folds[kept], weights[kept])
                )
        for batch, labels, folds, weights in sources:
            for first, stop in chunks(batch.starts, CHUNK, folds):
                tagger = taggers[folds[first]]
                unscored = tagger.unscored(*tagger.read(batch.sentences(first, stop)))
                gain = partial(_gain, self.label_set, labels[slice(*batch.starts[[first, stop]])])
                forests[folds[first]].append(unscored.training_forest(gain, weights[first:stop]))
        return forests

    def rescorer(self, forests: Sequence[TrainingForest]) -> Rescorer:
        initial = untrained(len(self.labels) // 2, LAYER, self.base.rescorer if self.base else None)
        schedule = LAYER.schedule.for_weights(self.weights)
        if self.generative.is_large:
            schedule = schedule._replace(dropout=0.4, variance=1.0)
        return fit_layer(forests, initial, LAYER._replace(schedule=schedule), self.training)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.report(name, 0, 1)
        yield
        self.report(name, 1, 1)

    def _tag_folds(self, taggers: Sequence[Tagger]) -> Tagged:
        pieces = [
            taggers[self.folds[first]].tag(self.batch.sentences(first, stop), Decoding())
            for first, stop in chunks(self.batch.starts, CHUNK, self.folds)
        ]
        return Tagged(*map(np.concatenate, zip(*pieces, strict=True)))

    def _calibration(self, taggers: Sequence[Tagger]) -> Calibration:
        """Fit `tag_prob` to how each fold's tagger does on that fold's gold sentences."""
        tag_of, starts = self.label_set.tag_of, self.batch.starts
        weights = (self.weights * (self.origins == Origin.GOLD)).repeat(np.diff(starts))
        weights *= self.labels != UNTAGGED
        found = [(np.zeros((0, N_MEASURES)), np.zeros(0, bool))]
        for first, stop in chunks(starts, CHUNK, self.folds):
            span = slice(starts[first], starts[stop])
            if (used := weights[span] > 0).any():
                tagger = taggers[self.folds[first]]
                labels, measures = tagger.measure(self.batch.sentences(first, stop))
                found.append((measures[used], (tag_of[labels] == tag_of[self.labels[span]])[used]))
        measures, is_right = map(np.concatenate, zip(*found, strict=True))
        return UNCALIBRATED.fit(measures, is_right, weights[weights > 0], PRECISION)


def _gain(label_set: LabelSet, gold: np.ndarray, forest: Forest) -> np.ndarray:
    """Per node of a lattice: 1 for the right label, and half of that for the right tag alone."""
    label, wanted = forest.nodes.label, gold[forest.nodes.start]
    same_tag = label_set.tag_of[label] == label_set.tag_of[wanted]
    return (label != NONE) * (wanted != UNTAGGED) * (0.5 * same_tag + 0.5 * (label == wanted))
