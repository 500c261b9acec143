"""The generative tagger: each tag given all before it, and each word given those and its own.

Rule 0 ends a sentence, and rule t + 1 goes on with label t.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.backoff import BackoffModel
from spacy_infctx.hpyp.scorer import History
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.storage.fields import Fields, require

STOP = 0


class LatticePruning(NamedTuple):
    """The posteriors below which the tagger prunes."""

    shortlist: float  # of a reading under the HMM, as a share of the token's best
    step: float  # of a step from one context state, as estimated on the way
    edge: float  # of a pair of labels under the HPYP, to go on to the layer


class PreviousWord(NamedTuple):
    """Two short hierarchies that let the word before count. Words are numbered from 1 here."""

    rule: BackoffModel  # given the rule before, and its word
    word: BackoffModel  # given its rule, and the word before
    rule_weight: float = 0.85
    word_weight: float = 0.5


class SequenceModel(NamedTuple):
    lexicon: Lexicon
    history: History
    bigram: np.ndarray  # P(rule | the rule before): the HMM, and the base measure
    previous_word: PreviousWord
    # What the last two are made from, which an adapted model counts again.
    neighbours: np.ndarray  # int32 [pair, 4]: rule before, word before, rule, word
    neighbour_counts: np.ndarray  # float32 [pair]

    def to_fields(self) -> Fields:
        rule, word, rule_weight, word_weight = self.previous_word
        return {
            "lexicon": self.lexicon.to_fields(),
            "history": self.history.to_fields(),
            "bigram": self.bigram,
            "previous_word": {
                "rule": rule.to_fields(),
                "word": word.to_fields(),
                "rule_weight": rule_weight,
                "word_weight": word_weight,
            },
            "neighbours": self.neighbours,
            "neighbour_counts": self.neighbour_counts,
        }

    @classmethod
    def from_fields(cls, fields: Fields, lexicon: Lexicon) -> "SequenceModel":
        saved, bigram, neighbours = fields["previous_word"], fields["bigram"], fields["neighbours"]
        require((neighbours < [len(bigram), len(lexicon.counts.total)] * 2).all(), "pairs")
        rule, word = (BackoffModel.from_fields(saved[name]) for name in ("rule", "word"))
        previous = PreviousWord(rule, word, saved["rule_weight"], saved["word_weight"])
        history = History.from_fields(fields["history"])
        return cls(lexicon, history, bigram, previous, neighbours, fields["neighbour_counts"])
