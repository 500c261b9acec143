"""Cross-validation folds, so that a model can learn from output for text that is new to another."""

import numpy as np


def split_folds(strata: np.ndarray, most: int) -> np.ndarray:
    """Each sentence's fold, from 0 to at most `most` - 1. `strata` has a value for each sentence.

    The sentences with one value are shared out evenly. They go in contiguous runs, or else the
    words of a document that was cut up would seem familiar.
    """
    folds = np.zeros(len(strata), np.int64)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        folds[members] = np.arange(len(members)) * min(most, len(members)) // len(members)
    return folds
