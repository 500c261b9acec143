"""The infinite-context part of a tagger or a parser: an HPYP over rules, and one over words."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import Automaton, ProbabilityTable
from spacy_infctx.hpyp.counts import EventCounts
from spacy_infctx.hpyp.prior import Prior
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.storage.fields import Fields, require

FIRST_TRANSITION = 0  # the transition symbol into a sentence


class Scorer(NamedTuple):
    """The HPYPs over rules and over words, as the decoders query them."""

    automaton: Automaton
    rules: ProbabilityTable
    words: ProbabilityTable
    transitions: np.ndarray  # int32 [rule, 2]: the symbol into its left child, and into its right

    @classmethod
    def silent(cls) -> "Scorer":
        """A scorer that knows no context, and so gives the base measure."""
        root, dishes = np.zeros(1, np.int32), HashTable.empty(0, np.float32)
        nothing = ProbabilityTable(dishes, np.zeros(1, np.float32), root, Prior.initial())
        automaton = Automaton(root, root, HashTable.empty(0))
        return cls(automaton, nothing, nothing, np.zeros((0, 2), np.int32))


class History(NamedTuple):
    scorer: Scorer
    symbols: np.ndarray  # int32 [transition]: the symbol that it leads to, for adaptation
    # Neither an adapted model has these, nor one from before format 4.
    rule_counts: EventCounts | None = None
    word_counts: EventCounts | None = None

    def to_fields(self) -> Fields:
        automaton, rules, words, transitions = self.scorer
        return {
            "automaton": automaton.to_fields(),
            "rules": rules.to_fields(),
            "words": words.to_fields(),
            "transitions": transitions,
            "symbols": self.symbols,
            "rule_counts": self.rule_counts and self.rule_counts.to_fields(rules.dishes),
            "word_counts": self.word_counts and self.word_counts.to_fields(words.dishes),
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "History":
        steps = fields["automaton"]["links"]["keys"] & 0xFFFFFFFF
        require(steps.max(initial=-1) < len(fields["symbols"]), "symbols")
        scorer = Scorer(
            Automaton.from_fields(fields["automaton"]),
            ProbabilityTable.from_fields(fields["rules"]),
            ProbabilityTable.from_fields(fields["words"]),
            fields["transitions"],
        )
        saved = (scorer.rules, fields["rule_counts"]), (scorer.words, fields["word_counts"])
        counts = (own and EventCounts(table.dishes, **own) for table, own in saved)
        return cls(scorer, fields["symbols"], *counts)
