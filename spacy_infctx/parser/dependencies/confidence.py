"""`head_prob`: how often a head like this one is right.

The decoders see a forest that the layer has pruned hard, in which most heads have no rival. So the
measures come from the two earlier stages, and are the same whichever decoder chose the head.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel_typed_once
from spacy_infctx.linear.calibration import Calibration, chance, log_odds

MEASURES = (
    "constant",
    "layer",  # the log odds of the head under the layer, before that prunes
    "close call",  # the same, within 50 to 1
    "proposal",  # its log odds under the proposal
    "sentence",  # the log odds of the sentence's mean posterior under the layer
    "tag",  # the log odds of the word's `tag_prob`
    "head's tag",
    "distance",  # a logarithm
)
# Fitted to held-out parts of several treebanks, by the benchmark `head-weights`. They suit any
# parser fairly well, and only one with data to spare is given its own.
USUAL = Calibration(np.array([-1.318, 0.113, 0.165, 0.159, 0.307, 0.067, 0.060, -0.216]))
# Under effort = "fast" the forests are narrow, and flatter a head.
FAST = Calibration(np.array([-1.123, -0.022, 0.236, 0.368, 0.196, 0.071, 0.062, -0.253]))
# With no layer, the grammar's base measure stands in for it.
NO_LAYER = Calibration(np.array([-0.389, -0.005, -0.101, 0.531, 0.057, 0.055, 0.054, -0.245]))
BY_LAYER, BY_PROPOSAL = range(2)


class ChosenArcs(NamedTuple):
    """A decoder's arcs, still lifted, and still counted within the pieces of a cut sentence."""

    arcs: np.ndarray  # int32 [2, token]: heads and relations
    support: np.ndarray  # float32 [2, token]: each head's posterior, BY_LAYER and BY_PROPOSAL

    def judge(
        self,
        calibration: Calibration,
        starts: np.ndarray,  # int32 [piece + 1]
        tag_probs: np.ndarray,  # float32 [token]
    ) -> tuple[np.ndarray, np.ndarray]:
        """float32 probabilities [token] of the heads, and their measures [token, measure]."""
        probs = np.empty(len(tag_probs), np.float32)
        measures = np.empty((len(probs), len(MEASURES)), np.float32)
        _judge(calibration.weights, *self, starts, tag_probs, measures, probs)
        return probs, measures


@kernel_typed_once
def _judge(
    weights: np.ndarray,  # [measure]
    arcs: np.ndarray,
    support: np.ndarray,
    starts: np.ndarray,
    tag_probs: np.ndarray,
    measures: np.ndarray,  # out, as is `probs`
    probs: np.ndarray,
) -> None:
    """The kernel of `ChosenArcs.judge`, whose shapes these are."""
    for piece in range(len(starts) - 1):
        begin, end, total = starts[piece], starts[piece + 1], 0.0
        for word in range(begin, end):
            total += support[BY_LAYER, word]
        sentence = log_odds(total / (end - begin), 0.01)
        for word in range(begin, end):
            head, own = begin + arcs[0, word] - 1 if arcs[0, word] else word, measures[word]
            own[0] = 1.0
            own[1] = log_odds(support[BY_LAYER, word], 1e-6)
            own[2] = log_odds(support[BY_LAYER, word], 0.02)
            own[3] = log_odds(support[BY_PROPOSAL, word], 1e-4)
            own[4] = sentence
            own[5], own[6] = log_odds(tag_probs[word], 5e-4), log_odds(tag_probs[head], 5e-4)
            own[7] = math.log(1 + abs(head - word))
            probs[word] = chance(weights, own) if end - begin > 1 else 1.0
