"""The discount and concentration at each depth, and what they make of a chain of contexts."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline

# Down to this depth each depth has hyperparameters of its own, and each context that two events
# share has a node of its own. Deeper ones share the last hyperparameters, and form chains.
PLAIN_DEPTH = 10
TAIL = PLAIN_DEPTH + 1  # the level of every depth past PLAIN_DEPTH


class Prior(NamedTuple):
    """The hyperparameters, indexed by level: the depth, or TAIL if that is less."""

    discount: np.ndarray
    concentration: np.ndarray

    @classmethod
    def initial(cls) -> "Prior":
        return cls(np.linspace(0.7, 0.92, TAIL + 1), np.full(TAIL + 1, 3.0))

    def with_extra_smoothing(self) -> "Prior":
        """A prior that gives the shorter context more weight, from depth 4 on.

        Long contexts recur within a document far more than across documents, so hyperparameters
        that fit the training text trust them more than new text deserves.
        """
        deep = np.arange(TAIL + 1) >= 4
        discount = np.where(deep, (1 + self.discount) / 2, self.discount)
        return Prior(discount, self.concentration + 10 * deep)


@inline
def log_passage(prior: Prior, tables: int, first: int, last: int) -> float:
    """The log back-off weight through the depths `first` to `last` of a chain.

    Inside a chain, each table of the node at its end is a lone customer at every depth. That is
    exact for minimal seating and for a context seen once. For the rest, all deeper than
    PLAIN_DEPTH, it is a constraint on the seatings that are sampled.
    """
    total = 0.0
    if tables > 0 and first <= last:
        for level in range(min(first, TAIL), min(last, TAIL) + 1):
            repeats = 1 if level < TAIL else last - max(first, TAIL) + 1
            strength = prior.concentration[level]
            passed = (strength + prior.discount[level] * tables) / (strength + tables)
            total += repeats * math.log(passed)
    return total
