"""Random numbers for kernels."""

import numpy as np

from spacy_infctx.kernels.hashing import GOLDEN
from spacy_infctx.kernels.jit import inline, int64


def new_rng(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inline
def uniform(rng: np.ndarray) -> float:
    """A draw from [0, 1) by SplitMix64, whose state is the one uint64 in `rng`."""
    rng[0] += GOLDEN
    bits = rng[0]
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) * 2.0**-53
