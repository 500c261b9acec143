"""Training by the paper's recipe: one grammar of rules and words, with nothing added or dropped."""

from collections.abc import Mapping

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.franchise import Franchise
from spacy_infctx.hpyp.estimation.history import HistoryEstimator, estimator_for
from spacy_infctx.hpyp.estimation.pruning import NO_PRUNING, Pruning
from spacy_infctx.hpyp.histories import Histories, Steps, TrainingContexts
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.respelling import count_forms
from spacy_infctx.lexicon.spelling import LETTER, Spelling
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import LexiconData, fit_closed_lexicon
from spacy_infctx.lexicon.vocabulary import Vocabulary
from spacy_infctx.lexicon.wordlist.model import WordList
from spacy_infctx.tagger.events import PreviousWordEstimator
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.paper.model import UNKNOWN, PaperTagger, encode_signatures, signature
from spacy_infctx.tagger.sequence import PreviousWord, SequenceModel
from spacy_infctx.tagger.train_generative import PRUNING, GenerativeEstimator


class _OneHierarchy(HistoryEstimator):
    """Rules and words share one hierarchy, as no symbol has both. No context is dropped."""

    def hierarchies(self, rules: Events, words: Events) -> list[Events]:
        emitting = np.unique(self.contexts.histories.symbol[words.cell])

        def base_measure(symbols: np.ndarray, dishes: np.ndarray) -> np.ndarray:
            emits, result = np.isin(symbols, emitting), np.empty(len(dishes))
            result[emits] = words.base_measure(symbols[emits], dishes[emits])
            result[~emits] = rules.base_measure(symbols[~emits], dishes[~emits])
            return result

        cell, dish, weight = map(np.concatenate, zip(rules[:3], words[:3], strict=True))
        return [Events(cell, dish, weight, base_measure)]

    def pruning(self) -> Pruning:
        return NO_PRUNING

    def seat(self, hierarchies: list[Events]) -> list[Franchise]:
        return [self.contexts.franchise(hierarchies[0]).fit(self.estimator)]


class PaperEstimator(GenerativeEstimator):
    history_estimator = _OneHierarchy

    def index_words(
        self, batch: Batch, classes: Mapping[str, str]
    ) -> tuple[Vocabulary, EncodedText]:
        if self.base or classes:
            raise InfctxError('The recipe "paper" works with neither a base model nor classes.')
        self.word_list = WordList.empty()  # it has no use for one
        names = [UNKNOWN]
        for form, count in count_forms(batch).items():
            names += [form] if count > 1 else [signature(form, False), signature(form, True)]
        self.signatures = {name: word for word, name in enumerate(dict.fromkeys(names))}
        # The words have no letters, so that the model sees nothing but their identity.
        size = len(self.signatures)
        first, shape = np.zeros(size + 1, np.int32), np.full(size, LETTER, np.int32)
        vocabulary = Vocabulary.of(Spelling(first[:0], first, np.arange(1, size + 1), shape))
        return vocabulary, encode_signatures(batch, self.signatures, vocabulary)

    def fit_lexicon(self, data: LexiconData) -> Lexicon:
        return fit_closed_lexicon(data)

    def start_history(self) -> HistoryEstimator:
        """Index the histories, with a cell for each token's twin: its tag's symbol plus n_rules."""
        (symbol, earlier), tags = self.events.histories, self.events.emitting
        n_rules = len(self.label_set.pos) + 1
        histories = Histories(
            np.r_[symbol, symbol[tags] + n_rules].astype(np.int32), np.r_[earlier, earlier[tags]]
        )
        seen = TrainingContexts(histories, Steps.of_sequences(histories))
        return _OneHierarchy(seen, np.arange(n_rules)[:, None] + [n_rules, 0], self.training, None)

    def word_events(self, weights: np.ndarray, lexicon: Lexicon) -> Events:
        n_rules = len(self.label_set.pos) + 1
        return Events(
            len(self.events.histories.symbol) + np.arange(len(weights)),
            self.events.emitted,
            weights,
            lambda symbols, words: lexicon.base_measure(symbols - 1 - n_rules, words),
        )

    def fit_previous_word(self, pair_counts: np.ndarray) -> PreviousWord:
        return self.previous_word.fit(pair_counts[:0])

    def start_previous_word(self) -> PreviousWordEstimator:
        return PreviousWordEstimator(self.neighbours[:0], 1, estimator_for(self.training))

    def assemble(self, sequence: SequenceModel) -> Tagger:
        shared = self.training, self.label_set, self.respelling, sequence, self.templates, PRUNING
        return PaperTagger(*shared, signatures=self.signatures)
