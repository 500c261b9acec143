"""Proposing heads: an arc-factored log-linear model over all pairs of words in a sentence."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.kernels.scratch import growing
from spacy_infctx.linear.factors import VARIANT, FactorModel, length_bin, score_factors
from spacy_infctx.linear.templates import Terms
from spacy_infctx.parser.dependencies.eisner import Chart, arc_posteriors
from spacy_infctx.parser.dependencies.tokens import (
    BLANK,
    COARSE,
    COLUMNS,
    FIRST_ROW,
    FUNCTION,
    GOVERNOR,
    INNER_MARKER,
    IS_MARK,
    KIND,
    MARGIN,
    MARKER,
    POSTMARKER,
    TokenTable,
)

COUNTED_CLASSES = 12
FILTERED_CLASSES = 32  # any further ones count as the last
# `side` is where the dependent lies. The rest count what lies between the two, up to a few: marks,
# words of the head's and of the dependent's class, and those of each of the commonest classes.
_SCALARS = (
    *("variant", "head", "dependent", "side", "distance", "marks", "like_head", "like_dependent"),
    *(f"between{at}" for at in range(COUNTED_CLASSES)),
)
HEAD, DEPENDENT, SIDE, DISTANCE, MARKS, LIKE_HEAD, LIKE_DEPENDENT, _BETWEEN = range(1, 9)
TERMS = Terms(("heads", "relations"), _SCALARS, COLUMNS, ("head", "dependent"), MARGIN)
HEADS, RELATIONS = range(2)
LEFT, RIGHT, AT_ROOT = range(3)

_WIDEST_GAP = 25.0  # between the scores of a word's heads, so that no product underflows


class Pairs(NamedTuple):
    """The likely heads of each token. They always allow a tree."""

    first: np.ndarray  # int32 [token + 1]
    factors: np.ndarray  # int16 [pair, scalar], with rows counted within the sentence
    weight: np.ndarray  # float64 [pair]
    posterior: np.ndarray

    @classmethod
    def allocate(cls, n_tokens: int, room: int) -> "Pairs":
        factors = np.empty((room, len(_SCALARS)), np.int16)
        return cls(np.zeros(n_tokens + 1, np.int32), factors, *np.empty((2, room)))

    def dependents(self) -> np.ndarray:
        """The token of each pair."""
        return np.arange(len(self.first) - 1).repeat(np.diff(self.first))

    def heads(self) -> np.ndarray:
        """The head of each pair, counted from 1 within its sentence, with 0 for the root."""
        return np.maximum(self.factors[:, HEAD] - (FIRST_ROW - 1), 0)


class PairScratch(NamedTuple):
    """Scratch for scoring the plausible pairs of one sentence."""

    plausible: np.ndarray  # see `fit_plausible`
    first: np.ndarray  # int32 [position + 1]: its first pair
    factors: np.ndarray
    scores: np.ndarray  # float32
    counts: np.ndarray  # int16 [position + 1, class]: the words before it. Class 0 is the marks.
    chart: Chart

    @classmethod
    def allocate(cls, tokens: TokenTable, plausible: np.ndarray) -> "PairScratch":
        longest = int(np.diff(tokens.starts).max())
        return cls.of_size(longest, int(tokens.table[:, COARSE].max()), plausible)

    @classmethod
    def of_size(cls, longest: int, last_class: int, plausible: np.ndarray) -> "PairScratch":
        n_classes = max(last_class, COUNTED_CLASSES) + 1
        return cls(
            plausible,
            np.zeros(longest + 1, np.int32),
            np.empty((longest**2, len(_SCALARS)), np.int16),
            np.empty(longest**2, np.float32),
            np.empty((longest + 1, n_classes), np.int16),
            Chart.allocate(longest),
        )


def propose_pairs(
    model: FactorModel, plausible: np.ndarray, tokens: TokenTable, floor: float
) -> Pairs:
    """The pairs whose posterior reaches `floor`. Fills in the markers and governors of `tokens`."""
    scratch = PairScratch.allocate(tokens, plausible)
    for room in growing(10 * int(tokens.starts[-1])):
        pairs = Pairs.allocate(tokens.starts[-1], room)
        if fill_pairs(model, tokens, floor, scratch, pairs):
            break
    return Pairs(pairs.first, *(column[: pairs.first[-1]].copy() for column in pairs[1:]))


@inline
def origin(tokens: TokenTable, sentence: int) -> int:
    """The row of the table where a sentence starts. Its first word is FIRST_ROW rows later."""
    return tokens.starts[sentence] + FIRST_ROW * sentence


@inline
def head_of(factors: np.ndarray, pair: int) -> int:
    """A pair's row in a chart: its head's position or, for the root, its dependent's."""
    return int64(factors[pair, DEPENDENT if factors[pair, SIDE] == AT_ROOT else HEAD]) - FIRST_ROW


@inline
def _at_most(count: int, most: int) -> int:
    """The lesser of two integers."""
    return count if count < most else most


@kernel
def weigh_pairs(model: FactorModel, table: np.ndarray, length: int, scratch: PairScratch) -> float:
    """Describe and score each pair of a sentence, and leave their posteriors in the chart.

    Returns the total weight of its trees.
    """
    plausible, first, factors, scores, counts, chart = scratch
    words, size = table[FIRST_ROW:], 0
    counts[0] = 0
    for word in range(length):
        for column in range(counts.shape[1]):
            counts[word + 1, column] = counts[word, column]
        counts[word + 1, 0] += words[word, IS_MARK]
        counts[word + 1, words[word, COARSE]] += 1
    for word in range(length):
        own_class = words[word, COARSE]
        heads = plausible[_at_most(own_class, FILTERED_CLASSES - 1)]
        for head in range(length):
            side, head_class = AT_ROOT if head == word else int64(word > head), words[head, COARSE]
            # The root stands before the first word.
            low, high = (word + 1, head) if side == LEFT else (head + 1 if word > head else 0, word)
            distance, chart.weight[head, word] = length_bin(high - low), 0.0
            if (
                side != AT_ROOT
                and distance
                and not heads[_at_most(head_class, FILTERED_CLASSES - 1), side, distance]
            ):
                continue
            factor, before, after = factors[size], counts[low], counts[high]
            factor[HEAD] = BLANK if head == word else FIRST_ROW + head
            factor[DEPENDENT], factor[SIDE] = FIRST_ROW + word, side
            factor[VARIANT] = factor[DISTANCE] = distance
            factor[MARKS] = _at_most(after[0] - before[0], 3)
            factor[LIKE_HEAD] = _at_most(after[head_class] - before[head_class], 3)
            factor[LIKE_DEPENDENT] = _at_most(after[own_class] - before[own_class], 3)
            for at in range(COUNTED_CLASSES):
                factor[_BETWEEN + at] = _at_most(after[1 + at] - before[1 + at], 2)
            size += 1
        first[word + 1] = size
    score_factors(model, HEADS, table, factors[:size], scores)
    for word in range(length):
        top = -math.inf
        for at in range(first[word], first[word + 1]):
            top = scores[at] if scores[at] > top else top
        for at in range(first[word], first[word + 1]):
            gap = top - scores[at] if top - scores[at] < _WIDEST_GAP else _WIDEST_GAP
            chart.weight[head_of(factors, at), word] = math.exp(-gap)
    return arc_posteriors(chart, length)


@kernel
def fill_pairs(
    model: FactorModel, tokens: TokenTable, floor: float, scratch: PairScratch, out: Pairs
) -> bool:
    """The kernel of `propose_pairs`. Returns whether there was room in `out`."""
    size, chart = 0, scratch.chart
    for sentence in range(len(tokens.starts) - 1):
        begin, table = tokens.starts[sentence], tokens.table[origin(tokens, sentence) :]
        length = tokens.starts[sentence + 1] - begin
        weigh_pairs(model, table, length, scratch)
        may_lack_tree = _dropped_mass(chart.posterior, length, floor) > 0.9
        for word in range(length):
            if size + length > len(out.weight):
                return False
            for at in range(scratch.first[word], scratch.first[word + 1]):
                head = head_of(scratch.factors, at)
                # If need be, each word may follow the one before it, which is always a tree.
                is_needed = may_lack_tree and head == word - (word > 0)
                if chart.posterior[head, word] >= floor or is_needed:
                    for scalar in range(out.factors.shape[1]):
                        out.factors[size, scalar] = scratch.factors[at, scalar]
                    out.weight[size] = chart.weight[head, word]
                    out.posterior[size] = chart.posterior[head, word]
                    size += 1
            out.first[begin + word + 1] = size
        _note_neighbours(chart.posterior, table[FIRST_ROW : FIRST_ROW + length])
    return True


@inline
def _dropped_mass(posterior: np.ndarray, length: int, floor: float) -> float:
    """The total of posterior[head, word] under `floor`. If that is under 1, some tree is left."""
    total = 0.0
    for head in range(length):
        for word in range(length):
            total += posterior[head, word] * (posterior[head, word] < floor)
    return total


@inline
def _note_neighbours(posterior: np.ndarray, words: np.ndarray) -> None:
    """Fill the markers and governors in words[word, column], by posterior[head, word]."""
    for word in range(len(words)):
        words[word, MARKER] = words[word, INNER_MARKER] = words[word, POSTMARKER] = 0
    for word in range(len(words)):
        head = 0
        for other in range(len(words)):
            head = other if posterior[other, word] > posterior[head, word] else head
        words[word, GOVERNOR] = 1 if head == word else 2 * words[head, KIND] + (word > head)
        if head != word and not words[word, IS_MARK]:
            column = POSTMARKER if word > head else INNER_MARKER if words[head, MARKER] else MARKER
            if not words[head, column]:
                words[head, column] = words[word, FUNCTION]
