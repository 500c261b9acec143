"""The one learner of log-linear weights: AdaGrad, with feature dropout, a prior and averaging.

A model's training kernel calls `begin_example` for each example, leaves out the features for which
`is_kept` is false, and calls `step_weight` for each weight. `fit_weights` does the rest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel

_RUNS = 4  # per epoch; after each, the prior acts and the weights are added to their average
_STATE, _MULTIPLIER, _DROPPED = range(3)


class Schedule(NamedTuple):
    epochs: int
    rate: float
    damping: float  # where each sum of squared gradients starts; more keeps rare features small
    dropout: float = 0.0  # the share of features that each example goes without
    variance: float = math.inf  # of a Gaussian prior around the initial weights
    negligible: float = 0.01  # a smaller error in a posterior is not worth an update

    def for_weights(self, weights: np.ndarray) -> "Schedule":
        """Scale the damping to the examples' weights, so that light ones still move the model."""
        return self._replace(damping=self.damping * float(np.mean(weights**2)))


class Learner(NamedTuple):
    weights: np.ndarray  # float32 [weight]
    squares: np.ndarray  # float32 [weight]: the sum of its squared gradients
    rate: float
    negligible: float
    dropout: np.ndarray  # int64 [3]: a random state, the present example's hash multiplier, 256ths
    example_weight: np.ndarray  # float32 [1]
    loss: np.ndarray  # float64 [1]: the weighted sum over the examples so far

    @classmethod
    def of(cls, weights: np.ndarray, schedule: Schedule, seed: int) -> "Learner":
        """A learner that changes float32 `weights` in place."""
        squares = np.full_like(weights, schedule.damping)
        dropout = np.array([seed, 1, round(256 * schedule.dropout)], np.int64)
        sizes = float(schedule.rate), float(schedule.negligible)
        return cls(weights, squares, *sizes, dropout, np.ones(1, np.float32), np.zeros(1))


# Takes a gradient step for each of some examples, which are rows of what `fit_weights` was given.
Learn = Callable[[Learner, np.ndarray], None]


def fit_weights(
    initial: np.ndarray,
    schedule: Schedule,
    examples: np.ndarray,
    learn: Learn,
    seed: int,
    blocks: np.ndarray | None = None,
) -> np.ndarray:
    """Train from the `initial` weights. Returns their mean over the last two thirds of training.

    `blocks` has a number for each example. Each block gets all its epochs before the next begins,
    so that `learn` need hold only one in memory.
    """
    kept, rng = np.float32(1 - schedule.dropout), np.random.default_rng(seed)
    centre = initial / kept
    learner = Learner.of(centre.copy(), schedule, seed)
    groups = [examples] if blocks is None else [examples[blocks == n] for n in np.unique(blocks)]
    runs = [
        run
        for group in groups
        for _ in range(schedule.epochs)
        for run in np.array_split(rng.permutation(group), _RUNS)
    ]
    total, first_averaged = np.zeros_like(initial), len(runs) // 3
    for number, run in enumerate(runs):
        learn(learner, run)
        if schedule.variance < math.inf:
            _apply_prior(learner, centre, schedule.variance * _RUNS * len(groups))
        if number >= first_averaged:
            total += learner.weights
    return total * (kept / np.float32(len(runs) - first_averaged))


def _apply_prior(learner: Learner, mean: np.ndarray, variance: float) -> None:
    """Pull each weight towards its mean, by a proximal step."""
    weights, divisor = learner.weights, np.sqrt(learner.squares)
    np.divide(np.float32(learner.rate / variance), divisor, out=divisor)
    divisor += 1
    weights -= mean
    weights /= divisor
    weights += mean


def hashed_weights(bits: int, base: np.ndarray | None, spare: int = 0) -> np.ndarray:
    """float32 [2**bits + spare]: zeros, or a base model's weights where its hashes now lead.

    A base with more weights keeps its size.
    """
    if base is None:
        return np.zeros((1 << bits) + spare, np.float32)
    size = len(base) - spare
    return np.r_[np.tile(base[:size], max((1 << bits) // size, 1)), base[size:]]


def half_precision(values: np.ndarray) -> np.ndarray:
    """The values as float32, rounded so that the model file keeps each in two bytes."""
    return values.astype(np.float16).astype(np.float32)


def rounded(weights: np.ndarray) -> np.ndarray:
    """Hashed weights as multiples of 1/128. Most become 0, and each takes few bits in a file."""
    steps = np.round(weights * 128).clip(-2047, 2047)  # as many as half precision holds
    return steps / np.float32(128) + np.float32(0)  # with no negative zeros


def no_dropout() -> np.ndarray:
    """A `Learner.dropout` that keeps every feature."""
    return np.zeros(3, np.int64)


@inline
def begin_example(learner: Learner, weight: float) -> None:
    """Draw the features to drop, and make the steps until the next call count `weight` times."""
    learner.dropout[_STATE] = mix(learner.dropout[_STATE], 0)
    learner.dropout[_MULTIPLIER] = learner.dropout[_STATE] & 0xFFFFFFFF | 1
    learner.example_weight[0] = weight


@inline
def read_dropout(dropout: np.ndarray) -> tuple[int, int]:
    """`Learner.dropout` as `is_kept` takes it: two numbers that a loop can hold in registers."""
    return dropout[_MULTIPLIER] & 0xFFFFFFFF, dropout[_DROPPED]


@inline
def is_kept(dropout: tuple[int, int], feature: int) -> bool:
    """Whether the present example keeps a feature. All of an example's analyses get one answer."""
    # Multiply-shift hashing in 32 bits, which vector instructions can do.
    return (feature & 0xFFFFFFFF) * dropout[0] >> 24 & 255 >= dropout[1]


@inline
def step_weight(learner: Learner, place: int, error: float) -> None:
    """Move one weight. `error` is its feature's count in the gold less the expected count."""
    at, gradient = np.uint64(place), np.float32(error) * learner.example_weight[0]
    learner.squares[at] += gradient * gradient
    learner.weights[at] += np.float32(learner.rate) * gradient / np.sqrt(learner.squares[at])


@inline
def add_loss(learner: Learner, loss: float) -> None:
    """Add the present example's negative log-likelihood to the total, times its weight."""
    learner.loss[0] += learner.example_weight[0] * loss


@kernel
def step_all(learner: Learner, errors: np.ndarray) -> None:
    """`step_weight` for a dense model. `errors` is float32 [weight]."""
    for place in range(len(errors)):
        step_weight(learner, place, errors[place])
