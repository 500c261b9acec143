"""What a tagger or a phrase parser returns. Imports no numba."""

from typing import NamedTuple

import numpy as np

# Bits of `Parsed.repairs`.
FRAGMENTS = 1  # the grammar had no parse, so the best fragments were joined
CUT = 2  # the sentence was too long, so it was parsed in pieces


class Tagged(NamedTuple):
    labels: np.ndarray  # int32 per token: an index into the model's `labels`
    probs: np.ndarray  # float32 per token: the probability of that label's tag


class Parsed(NamedTuple):
    """Tags and phrases. Each sentence has one outermost bracket, which covers all of it."""

    labels: np.ndarray
    probs: np.ndarray
    # int32 rows of (index into the model's `phrases`, first token, one past the last), parents
    # before children and left before right. Tokens are counted from the start of the sentence.
    brackets: np.ndarray
    bracket_starts: np.ndarray  # int32 per sentence, and one more: its first row of `brackets`
    repairs: np.ndarray  # uint8 per sentence: FRAGMENTS and CUT bits
