"""Training by the paper's recipe: one grammar of rules and words, with nothing added or dropped."""

from collections.abc import Mapping

import numpy as np

from spacy_infctx.batch import Batch
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.histories import Histories, Steps, TrainingContexts
from spacy_infctx.hpyp.scorer import History, Scorer
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.respelling import count_forms
from spacy_infctx.lexicon.spelling import LETTER, Spelling
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import LexiconData, fit_closed_lexicon
from spacy_infctx.lexicon.vocabulary import Vocabulary
from spacy_infctx.lexicon.wordlist import WordList
from spacy_infctx.tagger.events import TagEvents
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.paper.model import UNKNOWN, PaperTagger, encode_signatures, signature
from spacy_infctx.tagger.sequence import PreviousWord, SequenceModel
from spacy_infctx.tagger.train import TaggerTrainer


class PaperTrainer(TaggerTrainer):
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

    def fit_tag_history(
        self, events: TagEvents, rules: Events, lexicon: Lexicon, estimator: Estimator
    ) -> History:
        """The symbol of a tag's twin is the tag's plus the number of rules."""
        (symbol, earlier), tags = events.histories, events.emitting
        twin = len(self.label_set.pos) + 1
        histories = Histories(
            np.r_[symbol, symbol[tags] + twin].astype(np.int32), np.r_[earlier, earlier[tags]]
        )
        words = Events(
            len(symbol) + np.arange(len(tags)),
            events.emitted,
            lambda symbols, words: lexicon.base_measure(symbols - 1 - twin, words),
        )
        seen = TrainingContexts(histories, Steps.of_sequences(histories))
        transitions = np.arange(twin)[:, None] + [twin, 0]
        return self.fit_history(seen, rules, words, transitions, estimator, None)

    def fit_history(
        self,
        seen: TrainingContexts,
        rules: Events,
        words: Events,
        transitions: np.ndarray,
        estimator: Estimator,
        base: History | None,
    ) -> History:
        """Rules and words share one hierarchy, as no symbol has both."""

        def base_measure(symbols: np.ndarray, dishes: np.ndarray) -> np.ndarray:
            emits = np.isin(symbols, seen.histories.symbol[words.cell])
            result = np.empty(len(dishes))
            result[emits] = words.base_measure(symbols[emits], dishes[emits])
            result[~emits] = rules.base_measure(symbols[~emits], dishes[~emits])
            return result

        events = Events(np.r_[rules.cell, words.cell], np.r_[rules.dish, words.dish], base_measure)
        contexts = Contexts(*seen, self.training.max_context)
        franchise = contexts.franchise(events).fit(estimator)
        automaton, [grammar] = contexts.compile([(franchise, franchise.predictive())])
        return History(Scorer(automaton, grammar, grammar, transitions.astype(np.int32)), seen)

    def fit_previous_word(self, pairs: np.ndarray, estimator: Estimator) -> PreviousWord:
        return super().fit_previous_word(pairs[:0], estimator)

    def fit_variants(self, lexicon: Lexicon) -> None:
        return None

    def assemble(self, sequence: SequenceModel) -> Tagger:
        return PaperTagger(**vars(super().assemble(sequence)), signatures=self.signatures)
