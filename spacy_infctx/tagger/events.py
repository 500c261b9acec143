"""Tagged sentences as the events that the generative tagger is fitted to."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.backoff import fit_backoff
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.histories import Histories
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.lexicon.labels import UNTAGGED
from spacy_infctx.tagger.sequence import STOP, PreviousWord


class Tokens(NamedTuple):
    """Tagged sentences, as numbers."""

    word: np.ndarray
    casing: np.ndarray
    label: np.ndarray  # or UNTAGGED
    starts: np.ndarray

    def without(self, first: int, stop: int) -> "Tokens":
        """All but a run of sentences."""
        gap = slice(self.starts[first], self.starts[stop])
        starts = np.r_[self.starts[:first], self.starts[stop:] - (gap.stop - gap.start)]
        word, casing, label = (np.delete(column, gap) for column in self[:3])
        return Tokens(word, casing, label, starts)


class TagEvents(NamedTuple):
    """A history has a cell before each sentence and one for each token. An untagged one ends it."""

    histories: Histories
    deciding: np.ndarray  # the cells after which a rule is chosen
    emitting: np.ndarray  # the cells of tokens
    emitted: np.ndarray  # their words
    neighbours: np.ndarray  # [deciding cell, 4]: its rule and word, and the next rule and word

    @classmethod
    def of(cls, tokens: Tokens) -> "TagEvents":
        rule = np.insert(tokens.label + 1, tokens.starts[:-1], FIRST_TRANSITION)
        word = np.insert(tokens.word + 1, tokens.starts[:-1], 0)
        present = np.insert(tokens.label != UNTAGGED, tokens.starts[:-1], True)
        follows = np.roll(present, 1) & (word > 0)
        decides = present & np.roll(present, -1)
        neighbours = np.stack([rule, word, np.roll(rule, -1), np.roll(word, -1)], axis=1)[decides]
        histories = Histories.of_sequences(rule[present], np.flatnonzero(~follows[present]))
        emitting = np.flatnonzero(histories.symbol != FIRST_TRANSITION)
        emitted = word[present][emitting] - 1
        return cls(histories, np.flatnonzero(decides[present]), emitting, emitted, neighbours)


def fit_previous_word(neighbours: np.ndarray, n_rules: int, estimator: Estimator) -> PreviousWord:
    emits = neighbours[neighbours[:, 2] != STOP]
    word_base = 1 / (1 + emits[:, 3].max(initial=0))
    return PreviousWord(
        fit_backoff(neighbours[:, :2], neighbours[:, 2], 1 / n_rules, estimator, top_depth=1),
        fit_backoff(emits[:, [2, 1]], emits[:, 3], word_base, estimator, top_depth=1),
    )


def tally(rows: np.ndarray) -> np.ndarray:
    """The distinct rows, each with its count as one more column."""
    rows = rows[np.lexsort(rows.T[::-1])]
    first = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)][: len(rows)])
    return np.c_[rows[first], np.diff(first, append=len(rows))].astype(np.int32)
