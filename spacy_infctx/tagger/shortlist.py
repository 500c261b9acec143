"""A first pass with the plain HMM, which leaves most tokens only one reading to consider."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import START, advance, log_prob, prefetch_dish
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, Scorer
from spacy_infctx.kernels.jit import AHEAD, kernel
from spacy_infctx.lexicon.model import MOST_READINGS, EncodedText, Readings
from spacy_infctx.tagger.sequence import STOP, SequenceModel


class Shortlist(NamedTuple):
    first: np.ndarray  # per token, and one more
    reading: np.ndarray
    emission: np.ndarray  # for every reading of the text: log P(word | label)


def shortlist(
    model: SequenceModel, text: EncodedText, readings: Readings, floor: float
) -> Shortlist:
    """Each token's readings whose posterior is at least `floor` of the best one's."""
    emission = np.empty(len(readings.label))
    _emit(model.history.scorer, readings, np.empty(len(model.bigram), np.int64), emission)
    room = int(np.diff(readings.first)[text.types].sum())
    result = Shortlist(np.zeros(len(text.types) + 1, np.int32), np.empty(room, np.int32), emission)
    likelihood = np.exp(np.maximum(emission + readings.casing, -200))
    forward, backward = np.empty(room), np.empty((2, MOST_READINGS))
    _forward_backward(model.bigram, text, readings, likelihood, forward, backward)
    _select(text, readings, forward, floor, result)
    return result


@kernel
def _emit(scorer: Scorer, readings: Readings, states: np.ndarray, emission: np.ndarray) -> None:
    for rule in range(1, len(states)):
        states[rule] = advance(scorer.automaton, START, scorer.transitions[rule, 0])
    for at in range(len(emission)):
        soon = min(at + AHEAD, len(emission) - 1)
        prefetch_dish(
            scorer.automaton, scorer.words, states[readings.label[soon] + 1], readings.word[soon]
        )
        state, word = states[readings.label[at] + 1], readings.word[at]
        emission[at] = log_prob(scorer.automaton, scorer.words, state, word, readings.log_base[at])


@kernel
def _forward_backward(
    bigram: np.ndarray,
    text: EncodedText,
    readings: Readings,
    likelihood: np.ndarray,
    posterior: np.ndarray,
    backward: np.ndarray,
) -> None:
    """Fill `posterior`, token by token and reading by reading, up to a factor per token."""
    label, end = readings.label, 0
    for sentence in range(len(text.starts) - 1):
        begin, stop = text.starts[sentence], text.starts[sentence + 1]
        other, other_width, scale = 0, 0, 1.0
        for token in range(begin, stop):
            first = readings.first[text.types[token]]
            width, total = readings.first[text.types[token] + 1] - first, 0.0
            for at in range(width):
                rule = label[first + at] + 1
                arriving = bigram[FIRST_TRANSITION, rule] if token == begin else 0.0
                for before in range(other_width):
                    weight = posterior[end - other_width + before]
                    arriving += weight * bigram[label[other + before] + 1, rule]
                posterior[end + at] = arriving * scale * likelihood[first + at]
                total += posterior[end + at]
            other, other_width, scale, end = first, width, 1 / total, end + width

        place, other_width, scale = end, 0, 1.0
        for token in range(stop - 1, begin - 1, -1):
            first = readings.first[text.types[token]]
            width, total = readings.first[text.types[token] + 1] - first, 0.0
            place -= width
            for at in range(width):
                rule = label[first + at] + 1
                leaving = bigram[rule, STOP] if token == stop - 1 else 0.0
                for after in range(other_width):
                    leaving += bigram[rule, label[other + after] + 1] * backward[~token & 1, after]
                posterior[place + at] *= leaving * scale
                backward[token & 1, at] = leaving * scale * likelihood[first + at]
                total += backward[token & 1, at]
            other, other_width, scale = first, width, 1 / total


@kernel
def _select(
    text: EncodedText, readings: Readings, posterior: np.ndarray, floor: float, out: Shortlist
) -> None:
    place = size = 0
    for token in range(len(text.types)):
        first = readings.first[text.types[token]]
        width, top = readings.first[text.types[token] + 1] - first, 0.0
        for at in range(width):
            top = max(top, posterior[place + at])
        for at in range(width):
            out.reading[size] = first + at
            size += not posterior[place + at] < floor * top
        place, out.first[token + 1] = place + width, size
