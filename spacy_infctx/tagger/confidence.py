"""`tag_prob`: how often a tag like this one is right.

Pruning leaves most words with no rival, and so with a posterior of 1. What tells those apart is how
well training attests the tag, and how the pruned readings would have fitted between the neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import in_c_order, inline, kernel_typed_once
from spacy_infctx.lexicon.batch import EXCLUSIVE, FAVOURED, FIRST_SET, SET_BITS
from spacy_infctx.lexicon.readings import COUNT, Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.calibration import Calibration, chance, log_odds
from spacy_infctx.results import Tagged
from spacy_infctx.storage.fields import Fields
from spacy_infctx.tagger.sequence import STOP, SequenceModel

_LEAST_DOUBT = 5e-4  # a posterior nearer to 1 had no rival left
# The measures are those of Platt scaling: the posterior's log odds, 1, and whether no rival was
# left. Four from the lexicon follow, and then the same four again where no rival was left.
_PLATT = ("slope", "offset", "single_candidate_bias")
_LEXICAL, _N_LEXICAL = len(_PLATT), 4
N_MEASURES = _LEXICAL + 2 * _N_LEXICAL

UNCALIBRATED = Calibration(np.eye(N_MEASURES)[0])
PRECISION = np.r_[20.0, 20.0, 0.4, np.full(2 * _N_LEXICAL, 5.0)]  # of the prior around that


def calibration_to_fields(calibration: Calibration) -> Fields:
    weights = calibration.weights
    return dict(zip(_PLATT, weights.tolist(), strict=False)) | {"lexical": weights[_LEXICAL:]}


def calibration_from_fields(fields: Fields) -> Calibration:
    """Models up to format 3 have Platt scaling alone."""
    lexical = np.zeros(2 * _N_LEXICAL) if fields["lexical"] is None else fields["lexical"]
    return Calibration(np.r_[[fields[name] for name in _PLATT], lexical])


class TagConfidence(NamedTuple):
    weights: np.ndarray  # [measure]
    bigram: np.ndarray  # as in `SequenceModel`
    per_occurrence: np.ndarray  # [label]: 1 over its count
    tag_of: np.ndarray  # [label]

    @classmethod
    def of(
        cls, calibration: Calibration, sequence: SequenceModel, tag_of: np.ndarray
    ) -> "TagConfidence":
        counts = sequence.lexicon.counts
        by_label = np.bincount(counts.label, counts.by_casing.sum(axis=1), len(tag_of))
        return in_c_order(cls(calibration.weights, sequence.bigram, 1 / (1 + by_label), tag_of))

    def judge(
        self, text: EncodedText, readings: Readings, chosen: Tagged
    ) -> tuple[np.ndarray, np.ndarray]:
        """float32 probabilities [token] and measures [token, measure], given tags' posteriors."""
        probs = chosen.probs.copy()
        measures = np.empty((len(probs), N_MEASURES), np.float32)
        tokens = text.starts, text.types, text.fixed, text.allowed
        _judge(self, tokens, readings, chosen.labels, measures, probs)
        return probs, measures


@kernel_typed_once
def _judge(
    model: TagConfidence,
    tokens: tuple[np.ndarray, ...],  # of an `EncodedText`, as the whole takes longer to pass
    readings: Readings,
    labels: np.ndarray,  # int32 [token]
    measures: np.ndarray,  # out, float32 [token, measure]
    probs: np.ndarray,  # float32 [token]: posteriors, which are replaced by probabilities
) -> None:
    """The kernel of `TagConfidence.judge`."""
    starts, types, fixed, allowed = tokens
    for sentence in range(len(starts) - 1):
        begin, end = starts[sentence], starts[sentence + 1]
        for token in range(begin, end):
            before = labels[token - 1] + 1 if token > begin else STOP
            after = labels[token + 1] + 1 if token + 1 < end else STOP
            tag, own = model.tag_of[labels[token]], measures[token]
            is_alone = probs[token] > 1 - _LEAST_DOUBT
            own[0], own[1], own[2] = log_odds(probs[token], _LEAST_DOUBT), 1.0, is_alone
            _consult_lexicon(model, readings, types[token], tag, before, after, own[_LEXICAL:])
            for at in range(_LEXICAL, _LEXICAL + _N_LEXICAL):
                own[at + _N_LEXICAL] = own[at] * is_alone
            is_given = _allows_only(model.tag_of, allowed, fixed[types[token]], tag)
            probs[token] = 1.0 if is_given else chance(model.weights, own)


@inline
def _consult_lexicon(
    model: TagConfidence,
    readings: Readings,
    type_id: int,
    tag: int,
    before: int,  # the rules of the neighbours' chosen labels
    after: int,
    out: np.ndarray,  # [measure]
) -> None:
    """Fill in a word's lexical measures.

    They are its count with the tag, its count and guess with others, whether it has a reading with
    another, and the tag's log odds under an HMM that is given both neighbours.
    """
    seen = guessed = fit = rival_fit = 0.0
    for at in range(readings.first[type_id], readings.first[type_id + 1]):
        label = readings.label[at]
        emission = (readings.seen[at] + readings.guess[at]) * model.per_occurrence[label]
        weight = model.bigram[before, label + 1] * model.bigram[label + 1, after]
        weight *= emission * readings.casing[at]
        if model.tag_of[label] == tag:
            seen, fit = seen + readings.seen[at], fit + weight
        else:
            guessed, rival_fit = guessed + readings.guess[at], rival_fit + weight
    elsewhere = readings.traits[type_id, COUNT] - seen  # each count was rounded up on its own
    out[0] = math.log(1 + seen)
    out[1] = math.log((elsewhere if elsewhere > 0 else 0.0) + guessed + 0.01)
    out[2] = rival_fit > 0
    out[3] = log_odds(fit / (fit + rival_fit) if rival_fit > 0 else 1.0, 1e-5)


@inline
def _allows_only(tag_of: np.ndarray, allowed: np.ndarray, fixed: int, tag: int) -> bool:
    """Whether `fixed`, as in `Batch.fixed`, leaves a word no tag but this."""
    is_only = 0 <= fixed < FAVOURED or (fixed >= FAVOURED and fixed & EXCLUSIVE > 0)
    for label in range(len(tag_of) if is_only and fixed >= FIRST_SET else 0):
        is_only &= tag_of[label] == tag or not allowed[(fixed & SET_BITS) - FIRST_SET, label]
    return is_only
