"""Tagged sentences as the events that the generative tagger is fitted to."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.backoff import BackoffEstimator
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.estimation.pruning import Pruning
from spacy_infctx.hpyp.histories import Histories
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.lexicon.labels import UNTAGGED
from spacy_infctx.lexicon.vocabulary import Occurrences
from spacy_infctx.tagger.sequence import STOP, PreviousWord

_PRUNING = Pruning(context=6e-7, dish=3e-7)


class TaggedCorpus(NamedTuple):
    """Tagged sentences, as numbers."""

    word: np.ndarray  # [token], as are the next two
    casing: np.ndarray
    label: np.ndarray  # or UNTAGGED
    starts: np.ndarray  # [sentence + 1]

    def occurrences(self, weights: np.ndarray) -> Occurrences:
        """The tagged tokens of the sentences that have any weight. `weights` is [sentence]."""
        weight = weights.repeat(np.diff(self.starts))
        counted = (self.label != UNTAGGED) & (weight > 0)
        return Occurrences(
            *(each[counted] for each in (self.word, self.label, self.casing, weight))
        )


class TagEvents(NamedTuple):
    """A corpus's events. A history starts at a sentence, and ends at an untagged token."""

    histories: Histories
    sentence: np.ndarray  # [cell]
    deciding: np.ndarray  # the cells after which a rule is chosen
    emitting: np.ndarray  # the cells of tokens
    emitted: np.ndarray  # their words
    neighbours: np.ndarray  # [deciding cell, 4]: its rule and word, and the next rule and word

    @classmethod
    def of(cls, corpus: TaggedCorpus) -> "TagEvents":
        rule = np.insert(corpus.label + 1, corpus.starts[:-1], FIRST_TRANSITION)
        word = np.insert(corpus.word + 1, corpus.starts[:-1], 0)
        present = np.insert(corpus.label != UNTAGGED, corpus.starts[:-1], True)
        follows = np.roll(present, 1) & (word > 0)
        decides = present & np.roll(present, -1)
        neighbours = np.stack([rule, word, np.roll(rule, -1), np.roll(word, -1)], axis=1)[decides]
        histories = Histories.of_sequences(rule[present], np.flatnonzero(~follows[present]))
        emitting = np.flatnonzero(histories.symbol != FIRST_TRANSITION)
        emitted, sentence = word[present][emitting] - 1, np.cumsum(word[present] == 0) - 1
        deciding = np.flatnonzero(decides[present])
        return cls(histories, sentence, deciding, emitting, emitted, neighbours)


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order, as int32, and the place of each row among them."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.r_[True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1)][: len(rows)]
    places = np.empty(len(rows), np.int64)
    places[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]].astype(np.int32), places


class PreviousWordEstimator:
    """Fits `PreviousWord` to rows like `TagEvents.neighbours`. See `BackoffEstimator`."""

    def __init__(self, neighbours: np.ndarray, n_rules: int, estimator: Estimator) -> None:
        self._emits = neighbours[:, 2] != STOP
        emits = neighbours[self._emits]
        word_base = 1 / (1 + emits[:, 3].max(initial=0))
        self._rule = BackoffEstimator(
            neighbours[:, :2], neighbours[:, 2], 1 / n_rules, estimator, _PRUNING
        )
        self._word = BackoffEstimator(emits[:, [2, 1]], emits[:, 3], word_base, estimator, _PRUNING)

    def fit(self, counts: np.ndarray) -> PreviousWord:
        return PreviousWord(self._rule.fit(counts), self._word.fit(counts[self._emits]))
