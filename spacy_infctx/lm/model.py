"""The Sequence Memoizer over words.

Words are compared in NFC, with their case. The vocabulary is the words seen twice or more, and
those seen once stand for all others, so the probabilities of the vocabulary, the unknown word and
the end of the sentence sum to 1 in every context.
"""

from collections.abc import Iterable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import START, Automaton, ProbabilityTable, advance, log_prob
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.settings import Training
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.lm import LANGUAGE_MODEL
from spacy_infctx.treebank.formats.source import nfc

BOUNDARY, UNKNOWN = 0, 1


class LanguageModel(NamedTuple):
    training: Training
    words: dict[str, int]  # numbered from 2
    automaton: Automaton
    samples: list[ProbabilityTable]  # of the seating

    def to_fields(self) -> Fields:
        return {
            "training": asdict(self.training),
            "words": list(self.words),
            "automaton": self.automaton.to_fields(),
            "samples": [sample.to_fields() for sample in self.samples],
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "LanguageModel":
        return cls(
            Training.from_fields(fields["training"]),
            number_words(fields["words"]),
            Automaton.from_fields(fields["automaton"]),
            [ProbabilityTable.from_fields(sample) for sample in fields["samples"]],
        )

    def knows(self, word: str) -> bool:
        return nfc(word) in self.words

    def surprisal(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The surprisal in bits of each token, and of each sentence's end."""
        symbols = np.insert(encode(self.words, batch), batch.starts[1:], BOUNDARY)
        scores = np.empty((len(self.samples), len(symbols)))
        for probabilities, row in zip(self.samples, scores, strict=True):
            _score(self.automaton, probabilities, symbols, -np.log(len(self.words) + 2), row)
        bits = (np.log(len(self.samples)) - np.logaddexp.reduce(scores)) / np.log(2)
        return bits[symbols != BOUNDARY], bits[symbols == BOUNDARY]


LANGUAGE_MODEL_FILE = ModelKind("LanguageModel", LANGUAGE_MODEL, LanguageModel.from_fields)


def number_words(words: Iterable[str]) -> dict[str, int]:
    return {word: number for number, word in enumerate(words, UNKNOWN + 1)}


def encode(words: dict[str, int], batch: Batch) -> np.ndarray:
    ids = [words.get(nfc(form), UNKNOWN) for form in batch.forms.written]
    return np.array(ids, np.int32)[batch.tokens]


@kernel
def _score(
    automaton: Automaton,
    probabilities: ProbabilityTable,
    symbols: np.ndarray,  # [position], as is `scores`; BOUNDARY ends each sentence
    log_base: float,
    scores: np.ndarray,
) -> None:
    """Fill `scores` with each symbol's log-probability, given those before it in its sentence."""
    state = opening = advance(automaton, START, BOUNDARY)
    for at in range(len(symbols)):
        scores[at] = log_prob(automaton, probabilities, state, symbols[at], log_base)
        state = opening if symbols[at] == BOUNDARY else advance(automaton, state, symbols[at])
