"""The generative tagger: each tag given all before it, and each word given those and its own.

Rule 0 ends a sentence, and rule t + 1 goes on with label t.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.backoff import BackoffModel, fit_backoff
from spacy_infctx.hpyp.estimation.contexts import Events, Steps
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.estimation.history import (
    FIRST_TRANSITION,
    History,
    TrainingContexts,
    fit_history,
)
from spacy_infctx.hpyp.estimation.trie import Histories
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.vocabulary import Counts, Vocabulary
from spacy_infctx.settings import Training

STOP = 0
UNTAGGED = -1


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
    # Rows of (rule before, word before, rule, word, count), from which the last two are made.
    neighbours: np.ndarray
    twin_tags: bool


def fit_sequence_model(
    tokens: Tokens,
    vocabulary: Vocabulary,
    tag_of: np.ndarray,
    training: Training,
    estimator: Estimator,
    base: SequenceModel | None,
) -> SequenceModel:
    """With a `base`, the infinite contexts are adapted from it and the short ones are pooled."""
    is_paper = training.recipe == "paper"
    n_rules, n_words = len(tag_of) + 1, len(vocabulary.word_class)
    counted = np.stack([tokens.word, tokens.label, tokens.casing])[:, tokens.label != UNTAGGED]
    if base:
        counted = np.c_[base.lexicon.counts.tokens(), counted]
    counts = Counts.of(counted[0], counted[1], counted[2], n_words)
    lexicon = Lexicon.fit(vocabulary, counts, tag_of, None if is_paper else estimator)

    # One place per token, and one before each sentence. Untagged tokens break the history.
    rule = np.insert(tokens.label + 1, tokens.starts[:-1], FIRST_TRANSITION)
    word = np.insert(tokens.word + 1, tokens.starts[:-1], 0)
    present = np.insert(tokens.label != UNTAGGED, tokens.starts[:-1], True)
    follows = np.roll(present, 1) & (word > 0)
    decides = present & np.roll(present, -1)
    next_rule, next_word = np.roll(rule, -1), np.roll(word, -1)
    neighbours = np.stack([rule, word, next_rule, next_word], axis=1)[decides]
    if base:
        neighbours = np.r_[np.repeat(base.neighbours[:, :4], base.neighbours[:, 4], 0), neighbours]
    bigram = _smoothed_bigram(neighbours[:, 0], neighbours[:, 2], n_rules)

    histories = Histories.of_sequences(rule[present], np.flatnonzero(~follows[present]))
    emitting = np.flatnonzero(histories.symbol != FIRST_TRANSITION)
    emitted, twin = word[present][emitting] - 1, n_rules * is_paper
    if is_paper:
        # Each tag has a twin, which emits the word.
        symbol = np.r_[histories.symbol, histories.symbol[emitting] + twin].astype(np.int32)
        histories = Histories(symbol, np.r_[histories.earlier, histories.earlier[emitting]])
        emitting = np.arange(len(symbol) - len(emitting), len(symbol))
    history = fit_history(
        TrainingContexts(histories, Steps.of_sequences(histories)),
        Events(np.flatnonzero(decides[present]), next_rule[decides], lambda a, b: bigram[a, b]),
        Events(emitting, emitted, lambda rules, words: lexicon.base(rules - 1 - twin, words)),
        np.arange(n_rules)[:, None] + [twin, 0],
        training,
        estimator,
        base.history if base else None,
    )
    previous = _fit_previous_word(neighbours[:0] if is_paper else neighbours, n_rules, estimator)
    return SequenceModel(lexicon, history, bigram, previous, _tally(neighbours), is_paper)


def _smoothed_bigram(before: np.ndarray, after: np.ndarray, size: int) -> np.ndarray:
    """Witten-Bell smoothing."""
    counts = np.bincount(before * size + after, minlength=size * size).reshape(size, size)
    variety = np.count_nonzero(counts, axis=0) + 0.1
    novelty = np.count_nonzero(counts, axis=1, keepdims=True) + 0.1
    smoothed = counts + novelty * variety / variety.sum()
    return smoothed / smoothed.sum(axis=1, keepdims=True)


def _fit_previous_word(neighbours: np.ndarray, n_rules: int, estimator: Estimator) -> PreviousWord:
    emits = neighbours[neighbours[:, 2] != STOP]
    word_base = 1 / (1 + emits[:, 3].max(initial=0))
    return PreviousWord(
        fit_backoff(neighbours[:, :2], neighbours[:, 2], 1 / n_rules, estimator, top_depth=1),
        fit_backoff(emits[:, [2, 1]], emits[:, 3], word_base, estimator, top_depth=1),
    )


def _tally(rows: np.ndarray) -> np.ndarray:
    """The distinct rows, each with its count as one more column."""
    rows = rows[np.lexsort(rows.T[::-1])]
    first = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)][: len(rows)])
    return np.c_[rows[first], np.diff(first, append=len(rows))].astype(np.int32)
