"""The Sequence Memoizer over words.

Words are compared in NFC, with their case. The vocabulary is the words seen twice or more, and
those seen once stand for all others, so the probabilities of the vocabulary, the unknown word and
the end of the sentence sum to 1 in every context.
"""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.automaton import START, Automaton, ProbabilityTable, advance, log_prob
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events, Steps
from spacy_infctx.hpyp.estimation.history import estimator_for
from spacy_infctx.hpyp.estimation.trie import Histories
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.settings import Progress, Training

BOUNDARY, UNKNOWN = 0, 1
_SWEEPS_BETWEEN_SAMPLES = 3


class LanguageModel(NamedTuple):
    training: Training
    words: dict[str, int]  # numbered from 2
    automaton: Automaton
    menus: list[ProbabilityTable]  # one per Gibbs sample

    @classmethod
    def train(
        cls,
        sentences: Sequence[Sequence[str]],
        training: Training,
        *,
        progress: Progress | None = None,
    ) -> "LanguageModel":
        batch = Batch.of(words for words in sentences if words)
        if not len(batch.tokens):
            raise InfctxError("The training data has no words.")
        counts: Counter[str] = Counter()
        for form, count in zip(batch.forms, np.bincount(batch.tokens).tolist(), strict=True):
            counts[_normalise(form)] += count
        common = (word for word, count in counts.items() if count > 1)
        words = {word: number for number, word in enumerate(common, UNKNOWN + 1)}

        symbols = np.insert(_encode(words, batch), batch.starts[:-1], BOUNDARY)
        histories = Histories.of_sequences(symbols, np.flatnonzero(symbols == BOUNDARY))
        steps = Steps.of_sequences(histories)
        contexts = Contexts(histories, steps, training.max_context)
        events = Events(steps.cell, np.roll(symbols, -1), lambda *_: 1 / (len(words) + 2))
        estimator, report = (
            estimator_for(training)._replace(averaged=0),
            progress or (lambda *_: None),
        )
        n_samples = 1 if estimator.minimal else training.gibbs_samples
        report("Seating the words", 0, n_samples)
        franchise, menus = contexts.franchise(events, top_depth=0).fit(estimator), []
        for sample in range(n_samples):
            for _ in range(_SWEEPS_BETWEEN_SAMPLES if sample else 0):
                franchise.resample()
            automaton, [menu] = contexts.compile([(franchise, franchise.predictive())])
            menus.append(menu)
            report("Seating the words", sample + 1, n_samples)
        return cls(training, words, automaton, menus)

    def knows(self, word: str) -> bool:
        return _normalise(word) in self.words

    def surprisal(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """In bits: for each token, and for each sentence's ending where it does."""
        symbols = np.insert(_encode(self.words, batch), batch.starts[1:], BOUNDARY)
        scores = np.empty((len(self.menus), len(symbols)))
        for menu, row in zip(self.menus, scores, strict=True):
            _score(self.automaton, menu, symbols, -np.log(len(self.words) + 2), row)
        bits = (np.log(len(self.menus)) - np.logaddexp.reduce(scores)) / np.log(2)
        return bits[symbols != BOUNDARY], bits[symbols == BOUNDARY]


def _normalise(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def _encode(words: dict[str, int], batch: Batch) -> np.ndarray:
    ids = [words.get(_normalise(form), UNKNOWN) for form in batch.forms]
    return np.array(ids, np.int32)[batch.tokens]


@kernel
def _score(
    automaton: Automaton,
    menu: ProbabilityTable,
    symbols: np.ndarray,
    log_base: float,
    scores: np.ndarray,
) -> None:
    state = opening = advance(automaton, START, BOUNDARY)
    for at in range(len(symbols)):
        scores[at] = log_prob(automaton, menu, state, symbols[at], log_base)
        state = opening if symbols[at] == BOUNDARY else advance(automaton, state, symbols[at])
