"""Fitting the weights of parts, by AdaGrad with feature dropout and averaging."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.dependencies.parts import BLOCK, SPARE, VARIANT, LinearModel, hash_block
from spacy_infctx.rescorer.templates import TemplateSet

NEGLIGIBLE = 0.01  # a smaller error in a posterior is not worth an update
SALT_STEP = 97  # per sentence; odd, so that dropout takes every salt in turn
_RESOLUTION = 128  # weights are multiples of one over this, which keeps the model's file small


class Schedule(NamedTuple):
    epochs: int
    rate: float
    damping: float  # what each weight's sum of squared gradients starts from
    dropout: float


class Learner(NamedTuple):
    model: LinearModel
    squares: np.ndarray  # float32 [weight]: the sum of its squared gradients
    rate: float
    # Parts that wait for their update, with their errors.
    waiting: np.ndarray  # int16 [BLOCK, scalar]
    errors: np.ndarray  # float32 [BLOCK]


def initial_weights(wanted: int, most_bits: int, base: np.ndarray | None) -> np.ndarray:
    """About `wanted` weights: zeros, or those of a base model where its hashes now lead."""
    size = 1 << min(max(wanted.bit_length(), 14), most_bits)
    if base is None:
        return np.zeros(size + SPARE, np.float32)
    old = len(base) - SPARE
    return np.r_[np.tile(base[:old], max(size // old, 1)), base[old:]]


def fit_weights(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    examples: np.ndarray,
    learn: Callable[[Learner, np.ndarray], None],
    seed: int,
) -> np.ndarray:
    """`learn` is given runs of the shuffled `examples`."""
    kept = 1 - schedule.dropout
    model = LinearModel.of(templates, initial / np.float32(kept))
    model.dropout[1] = round(256 * schedule.dropout)
    waiting = np.empty((BLOCK, len(templates.terms.scalars)), np.int16)
    squares = np.full_like(initial, schedule.damping)
    learner = Learner(model, squares, schedule.rate, waiting, np.empty(BLOCK, np.float32))
    rng, total, averaged = np.random.default_rng(seed), np.zeros_like(initial), 0
    for epoch in range(schedule.epochs):
        for run in np.array_split(rng.permutation(examples), 4):
            learn(learner, run)
            if 3 * (epoch + 1) > schedule.epochs:
                total += model.weights
                averaged += 1
    return _rounded(total * np.float32(kept / averaged))


def mean_weights(models: Sequence[np.ndarray]) -> np.ndarray:
    return _rounded(np.mean(models, axis=0))


def _rounded(weights: np.ndarray) -> np.ndarray:
    steps = np.round(weights * _RESOLUTION).clip(-2047, 2047)  # as many as half precision holds
    return steps / np.float32(_RESOLUTION) + np.float32(0)  # with no negative zeros


@kernel
def update(
    learner: Learner, group: int, table: np.ndarray, parts: np.ndarray, errors: np.ndarray
) -> None:
    """A step for each of int16 parts[part, scalar]. Its error is its gold less expected count."""
    model, size = learner.model, 0
    weights, squares, bounds = model.weights, learner.squares, model.program.bounds
    for part in range(len(parts)):
        if abs(errors[part]) > NEGLIGIBLE:
            for scalar in range(parts.shape[1]):
                learner.waiting[size, scalar] = parts[part, scalar]
            learner.errors[size] = errors[part]
            size += 1
        if size == BLOCK or (size and part == len(parts) - 1):
            hash_block(model, group, table, learner.waiting[:size])
            for at in range(bounds[group, 2], bounds[group, 3]):
                places, variants = model.values[at], model.values[VARIANT]
                for lane in range(np.uint64(size)):
                    if places[lane]:
                        error = learner.errors[lane]
                        step = np.float32(learner.rate) * error
                        for place in (places[lane], places[lane] + 1 + variants[lane]):
                            squares[np.uint64(place)] += error * error
                            weights[np.uint64(place)] += step / np.sqrt(squares[np.uint64(place)])
            size = 0
