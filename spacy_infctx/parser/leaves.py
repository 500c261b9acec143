"""What the parser takes from its tagger: each token's labels, and where to cut a long sentence."""

import math

import numpy as np

from spacy_infctx.decode.forest import NONE, Nodes
from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.model import EncodedText, Readings
from spacy_infctx.lexicon.spelling import DIGIT, LETTER
from spacy_infctx.parser.chart import Leaves
from spacy_infctx.tagger.sequence import STOP

LONGEST_SENTENCE = 120  # tokens that are parsed whole
_PIECE = (20, 60)  # the least and most tokens in a piece of a longer one


def find_leaves(
    scorer: Scorer,
    transition_into: np.ndarray,
    text: EncodedText,
    readings: Readings,
    nodes: Nodes,
    posterior: np.ndarray,
    trust: float,
) -> Leaves:
    """A leaf for each node of a tag lattice, whose `posterior` counts to the power `trust`."""
    room = len(nodes.label)
    first = np.zeros(len(text.types) + 1, np.int32)
    leaves = Leaves(first, *np.empty((2, room), np.int32), *np.empty((3, room)))
    _collect(scorer, transition_into, text, readings, nodes, posterior, trust, leaves)
    return leaves


def cut(text: EncodedText, labels: np.ndarray, bigram: np.ndarray) -> np.ndarray:
    """The sentences' starts, with more inside those that are too long.

    A cut goes after punctuation if there is any, where the tags look most like the end of one
    sentence and the start of another.
    """
    too_long = np.flatnonzero(np.diff(text.starts) > LONGEST_SENTENCE)
    if not len(too_long):
        return text.starts
    before, after = labels[:-1] + 1, labels[1:] + 1
    is_mark = text.spelling.shape[text.form[text.types[:-1]]] & (LETTER | DIGIT) == 0
    merit = np.log(bigram[before, STOP] * bigram[STOP, after] / bigram[before, after])
    merit += 100 * is_mark
    cuts = []
    for sentence in too_long:
        start, end = text.starts[sentence : sentence + 2]
        while end - start > _PIECE[1] + _PIECE[0]:
            start += _PIECE[0] + np.argmax(merit[start + _PIECE[0] - 1 : start + _PIECE[1]])
            cuts.append(start)
    return np.union1d(text.starts, cuts).astype(np.int32)


@kernel
def _collect(
    scorer: Scorer,
    transition_into: np.ndarray,
    text: EncodedText,
    readings: Readings,
    nodes: Nodes,
    posterior: np.ndarray,
    trust: float,
    out: Leaves,
) -> None:
    size = 0
    for node in range(len(nodes.label)):
        label, token = nodes.label[node], nodes.start[node]
        if label == NONE:
            continue
        kind = text.types[token]
        at = readings.first[kind]
        while readings.label[at] != label:
            at += 1
        word, base = readings.word[at], readings.log_base[at]
        state = (
            START
            if transition_into[label] == NONE
            else advance(scorer.automaton, START, transition_into[label])
        )
        local = readings.casing[at] + trust * math.log(max(posterior[node], 1e-9))
        out.label[size], out.word[size], out.word_base[size], out.local[size] = (
            label,
            word,
            base,
            local,
        )
        out.proposal[size] = local + log_prob(scorer.automaton, scorer.words, state, word, base)
        size += 1
        out.first[token + 1] = size
