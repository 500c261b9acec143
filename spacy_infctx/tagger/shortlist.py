"""A first pass with the plain HMM, which leaves most tokens only one reading to consider."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import START, advance, log_prob, prefetch_dish
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import inline, int64
from spacy_infctx.lexicon.readings import Readings

_BLOCK = 64  # readings


class Shortlist(NamedTuple):
    """One sentence's readings. Position 0 is its start, and the one after its tokens its end."""

    type_id: np.ndarray  # int32 [position]: its type
    first: np.ndarray  # int32 [position + 1]
    reading: np.ndarray  # int32 [node]
    forward: np.ndarray  # float64 scratch for every reading of every position, as is `backward`
    backward: np.ndarray

    @classmethod
    def allocate(cls, room: int) -> "Shortlist":
        return cls(*np.empty((3, room), np.int32), *np.empty((2, room)))


@inline
def find_emissions(scorer: Scorer, readings: Readings, emission: np.ndarray) -> None:
    """emission[reading] = P(word | label), with no earlier label in the context."""
    automaton, last = scorer.automaton, readings.first[-1] - 1
    for first in range(0, last, _BLOCK):
        block = range(first, first + _BLOCK if first + _BLOCK < last else last)
        for at in block:  # `emission` holds each state until its probabilities have arrived
            state = advance(automaton, START, scorer.transitions[readings.label[at] + 1, 0])
            emission[at] = state
            prefetch_dish(automaton, scorer.words, state, readings.word[at])
        for at in block:
            word, base = readings.word[at], readings.log_base[at]
            score = log_prob(automaton, scorer.words, int64(emission[at]), word, base)
            emission[at] = np.exp(score if score > -200 else -200.0)
    emission[last] = 1.0


@inline
def shortlist(
    bigram: np.ndarray,
    readings: Readings,
    emission: np.ndarray,
    types: np.ndarray,  # [token] of one sentence
    floor: float,
    out: Shortlist,
) -> None:
    """Keep each token's readings whose posterior is at least `floor` of the best one's."""
    first, label, forward, backward = readings.first, readings.label, out.forward, out.backward
    last = len(types) + 1
    out.first[0] = 0
    for position in range(last + 1):
        type_id = out.type_id[position] = (
            types[position - 1] if 0 < position < last else len(first) - 2
        )
        out.first[position + 1] = out.first[position] + first[type_id + 1] - first[type_id]

    # Each position's values are scaled to sum to 1, so one with a single reading needs no work.
    for position in range(last + 1):
        for is_forward in (True, False):
            here = position if is_forward else last - position
            values, place = forward if is_forward else backward, out.first[here]
            width = out.first[here + 1] - place
            if width == 1:
                values[place] = 1.0
                continue
            there = here - 1 if is_forward else here + 1
            mine, theirs, total = first[out.type_id[here]], first[out.type_id[there]], 0.0
            for at in range(width):
                rule, arriving = np.uint32(label[mine + at] + 1), 0.0
                for other in range(out.first[there + 1] - out.first[there]):
                    neighbour = np.uint32(label[np.uint32(theirs + other)] + 1)
                    step = bigram[neighbour, rule] if is_forward else bigram[rule, neighbour]
                    arriving += step * values[np.uint32(out.first[there] + other)]
                values[place + at] = arriving * emission[mine + at] * readings.casing[mine + at]
                total += values[place + at]
            for at in range(place, place + width):
                values[at] /= total

    size = place = 0
    for position in range(last + 1):
        mine, width, top = first[out.type_id[position]], out.first[position + 1] - place, 0.0
        for at in range(width):
            # Both passes have counted the emission.
            own = emission[mine + at] * readings.casing[mine + at]
            forward[place + at] = posterior = forward[place + at] * backward[place + at] / own
            top = posterior if posterior > top else top
        for at in range(width):
            out.reading[size] = mine + at
            size += not forward[place + at] < floor * top
        place, out.first[position + 1] = place + width, size
