"""Fitting the generative tagger: its lexicon, its HMM and its hierarchies."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.history import HistoryEstimator, estimator_for
from spacy_infctx.hpyp.histories import Steps, TrainingContexts
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import (
    LexiconData,
    fit_lexicon,
    fit_vocabulary,
    idle_words,
    without_words,
)
from spacy_infctx.lexicon.variants_train import fit_variants
from spacy_infctx.lexicon.vocabulary import Counts, Occurrences, Vocabulary
from spacy_infctx.lexicon.wordlist.model import WordList
from spacy_infctx.settings import Training
from spacy_infctx.tagger.bigram import smoothed_bigram
from spacy_infctx.tagger.events import PreviousWordEstimator, TagEvents, TaggedCorpus, distinct_rows
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.sequence import LatticePruning, PreviousWord, SequenceModel
from spacy_infctx.tagger.templates import default_templates

PRUNING = LatticePruning(shortlist=1e-2, step=1e-2, edge=5e-3)
LARGE_CORPUS = 300_000  # words, past which richer features and wider lattices pay
_WIDE_PRUNING = LatticePruning(shortlist=5e-3, step=5e-3, edge=3e-3)


class GenerativeEstimator:
    """Fits taggers with no layer to one corpus: once in full, and then cheaply for folds."""

    history_estimator: ClassVar[type[HistoryEstimator]] = HistoryEstimator

    def __init__(
        self,
        batch: Batch,
        label_set: LabelSet,
        labels: np.ndarray,
        training: Training,
        base: Tagger | None,
        classes: Mapping[str, str],
        word_list: WordList | None,
        lemma_endings: list[str],
    ) -> None:
        """Index a corpus. `labels` is [token]. With no `word_list`, the base's is kept."""
        self.label_set, self.training, self.base = label_set, training, base
        inherited = base.sequence.lexicon.sources.word_list if base else WordList.empty()
        self.word_list = word_list or inherited
        self.lemma_endings = lemma_endings or (
            base.sequence.lexicon.sources.lemma_endings if base else []
        )
        self.respelling = Respelling.fit(batch, base.respelling if base else None)
        self.is_large = len(batch.tokens) > LARGE_CORPUS
        # A base's weights make sense only under its own templates.
        self.templates = base.templates if base else default_templates(self.is_large)
        self.vocabulary, text = self.index_words(self.respelling.apply(batch), classes)
        self.corpus = TaggedCorpus(
            text.word[text.types], text.casing[text.types], labels, text.starts
        )
        self.events = TagEvents.of(self.corpus)
        pairs = self.events.neighbours
        # `pair_of` has the row of each of the base's pairs, and then of each event's.
        self.neighbours, self.pair_of = distinct_rows(
            np.r_[base.sequence.neighbours, pairs] if base else pairs
        )
        self.history, self.previous_word = self.start_history(), self.start_previous_word()

    def fit(self, weights: np.ndarray) -> Tagger:
        """Fit a tagger under weights[sentence]. Later calls may only lower the weights."""
        events, neighbours = self.events, self.neighbours
        seen, of_cell = self.corpus.occurrences(weights), weights[events.sentence]
        of_pair = of_rule = of_cell[events.deciding]
        # The infinite contexts are adapted from a base's. All other counts are pooled with its.
        if base := self.base and self.base.sequence:
            both = zip(base.lexicon.counts.occurrences(), seen, strict=True)
            seen = Occurrences(*map(np.concatenate, both))
            of_pair = np.r_[base.neighbour_counts, of_pair]
        counts = Counts.of(seen, len(self.vocabulary.word_class))
        pair_counts = np.bincount(self.pair_of, of_pair, len(neighbours)).astype(np.float32)
        lexicon = self.fit_lexicon(
            LexiconData(self.label_set, self.vocabulary, counts, self.word_list, self.lemma_endings)
        )
        bigram = smoothed_bigram(neighbours[:, 0], neighbours[:, 2], pair_counts, self.label_set)
        rules = Events(events.deciding, events.neighbours[:, 2], of_rule, lambda a, b: bigram[a, b])
        words, idle = self.word_events(of_cell[events.emitting], lexicon), idle_words(lexicon)
        history, lexicon = self.history.fit(rules, words, idle), without_words(lexicon, idle)
        previous = self.fit_previous_word(pair_counts)
        return self.assemble(
            SequenceModel(lexicon, history, bigram, previous, neighbours, pair_counts)
        )

    def finish(self) -> None:
        """Free the seatings, which take most of training's memory. Nothing can be fitted after."""
        del self.events, self.pair_of, self.history, self.previous_word

    # The steps that another recipe may take in its own way.

    def index_words(
        self, batch: Batch, classes: Mapping[str, str]
    ) -> tuple[Vocabulary, EncodedText]:
        known = self.base.sequence.lexicon.vocabulary if self.base else None
        vocabulary = fit_vocabulary(batch.forms.spelling, known, classes)
        return vocabulary, EncodedText.of(batch, batch.forms.spelling, vocabulary)

    def fit_lexicon(self, data: LexiconData) -> Lexicon:
        return fit_lexicon(data, self.training.seed)

    def start_history(self) -> HistoryEstimator:
        seen = TrainingContexts(self.events.histories, Steps.of_sequences(self.events.histories))
        transitions = np.arange(len(self.label_set.pos) + 1).repeat(2).reshape(-1, 2)
        base = self.base.sequence.history if self.base else None
        return HistoryEstimator(seen, transitions, self.training, base)

    def word_events(self, weights: np.ndarray, lexicon: Lexicon) -> Events:
        cells, words = self.events.emitting, self.events.emitted
        return Events(
            cells, words, weights, lambda rule, word: lexicon.base_measure(rule - 1, word)
        )

    def start_previous_word(self) -> PreviousWordEstimator:
        n_rules = len(self.label_set.pos) + 1
        return PreviousWordEstimator(self.neighbours, n_rules, estimator_for(self.training))

    def fit_previous_word(self, pair_counts: np.ndarray) -> PreviousWord:
        return self.previous_word.fit(pair_counts)

    def assemble(self, sequence: SequenceModel) -> Tagger:
        return Tagger(
            self.training,
            self.label_set,
            self.respelling,
            sequence,
            self.templates,
            _WIDE_PRUNING if self.is_large else PRUNING,
            variants=fit_variants(sequence.lexicon),
            sets_features=self.training.morphology,
        )
