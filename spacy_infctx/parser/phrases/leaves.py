"""What the parser takes from its tagger: each token's labels, and where to cut a long sentence."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.hpyp.automaton import START, UNSEEN, advance, log_prob
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.readings import Readings
from spacy_infctx.lexicon.spelling import DIGIT, LETTER
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.cutting import LONGEST_SENTENCE, cut_after
from spacy_infctx.parser.phrases.chart import Leaves
from spacy_infctx.tagger.candidates import Candidates
from spacy_infctx.tagger.sequence import STOP


class Terminals(NamedTuple):
    """The grammar's terminals, which are the tagger's labels without their features."""

    of_label: np.ndarray  # int32 [label]
    share: np.ndarray  # [label]: of its terminal's word types
    transition_into: np.ndarray  # [terminal]: a step of history that leads to it, or NONE


def find_leaves(
    scorer: Scorer,
    terminals: Terminals,
    text: EncodedText,
    readings: Readings,
    candidates: Candidates,
    trust: float,
) -> tuple[Leaves, np.ndarray]:
    """A leaf for each terminal that the tagger allows, whose posterior counts to the power `trust`.

    Also returns each leaf's likeliest label.
    """
    room, first = candidates.first[-1], np.zeros(len(text.types) + 1, np.int32)
    terminal, word, best = np.empty((3, room), np.int32)
    leaves = Leaves(first, terminal, word, *np.empty((3, room)))
    _collect(scorer, terminals, text, readings, candidates, trust, leaves, best)
    return leaves, best


def cut(text: EncodedText, labels: np.ndarray, bigram: np.ndarray) -> np.ndarray:
    """The sentences' starts, with more inside those that are too long.

    A cut goes after punctuation if there is any, where the tags look most like the end of one
    sentence and the start of another.
    """
    if np.diff(text.starts).max() <= LONGEST_SENTENCE:
        return text.starts
    before, after = labels[:-1] + 1, labels[1:] + 1
    is_mark = text.spelling.shape[text.form[text.types[:-1]]] & (LETTER | DIGIT) == 0
    merit = np.log(bigram[before, STOP] * bigram[STOP, after] / bigram[before, after])
    merit += 100 * is_mark
    return cut_after(text.starts, merit)


@kernel
def _collect(
    scorer: Scorer,
    terminals: Terminals,
    text: EncodedText,
    readings: Readings,
    candidates: Candidates,
    trust: float,
    out: Leaves,
    best: np.ndarray,  # int32 [leaf]
) -> None:
    """The kernel of `find_leaves`: merge each token's candidates into one leaf per terminal."""
    of_label, size = terminals.of_label, 0
    for token in range(len(text.types)):
        first = candidates.first[token]
        stop = candidates.first[token + 1]
        type_id = text.types[token]
        for candidate in range(first, stop):
            label, posterior, is_best = candidates.label[candidate], 0.0, True
            terminal, own = of_label[label], (candidates.posterior[candidate], -candidate)
            for other in range(first, stop):
                if of_label[candidates.label[other]] == terminal:
                    posterior += candidates.posterior[other]
                    is_best &= (candidates.posterior[other], -other) <= own
            if not is_best:
                continue
            word, base, casing = UNSEEN, 0.0, 1.0
            for at in range(readings.first[type_id], readings.first[type_id + 1]):
                if of_label[readings.label[at]] == terminal:
                    base += math.exp(readings.log_base[at]) * terminals.share[readings.label[at]]
                    word = readings.word[at] if readings.seen[at] else word
                    casing = readings.casing[at] if readings.label[at] == label else casing
            step, base = terminals.transition_into[terminal], math.log(base)
            state = START if step == NONE else advance(scorer.automaton, START, step)
            local = math.log(casing) + trust * math.log(max(posterior, 1e-9))
            out.label[size], out.word[size], best[size] = terminal, word, label
            out.word_base[size], out.local[size] = base, local
            out.proposal[size] = local + log_prob(scorer.automaton, scorer.words, state, word, base)
            size += 1
        out.first[token + 1] = size
