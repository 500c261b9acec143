"""Cutting a sentence that is too long to parse whole."""

import numpy as np

LONGEST_SENTENCE = 120  # tokens that are parsed whole
_PIECE = (20, 60)  # the least and most tokens in a piece of a longer one


def cut_after(starts: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Cut long sentences after the tokens of greatest merit[token]. Returns the new starts."""
    cuts = []
    for sentence in np.flatnonzero(np.diff(starts) > LONGEST_SENTENCE):
        start, end = starts[sentence : sentence + 2]
        while end - start > _PIECE[1] + _PIECE[0]:
            start += _PIECE[0] + np.argmax(merit[start + _PIECE[0] - 1 : start + _PIECE[1]])
            cuts.append(start)
    return np.union1d(starts, cuts).astype(np.int32)
