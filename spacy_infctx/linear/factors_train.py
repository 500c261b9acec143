"""Learning the weights of a `FactorModel`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.linear.factors import BLOCK, SPARE, VARIANT, FactorModel, hash_block
from spacy_infctx.linear.learner import (
    Learner,
    Schedule,
    fit_weights,
    hashed_weights,
    rounded,
    step_weight,
)
from spacy_infctx.linear.templates import TemplateSet


class FactorLearner(NamedTuple):
    learner: Learner
    model: FactorModel  # over the learner's weights
    # Factors that wait for their update, with their errors.
    waiting: np.ndarray  # int16 [BLOCK, scalar]
    errors: np.ndarray  # float32 [BLOCK]


def initial_weights(wanted: int, most_bits: int, base: np.ndarray | None) -> np.ndarray:
    """About `wanted` weights, but at most 2**most_bits: zeros, or the `base`'s."""
    return hashed_weights(min(max(wanted.bit_length(), 14), most_bits), base, SPARE)


def fit_factors(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    examples: np.ndarray,
    learn: Callable[[FactorLearner, np.ndarray], None],
    seed: int,
    blocks: np.ndarray | None = None,
) -> np.ndarray:
    """As `fit_weights`, for a `learn` that calls `update`. The result is `rounded`."""
    waiting = np.empty((BLOCK, len(templates.terms.scalars)), np.int16)

    def learn_factors(learner: Learner, some: np.ndarray) -> None:
        model = FactorModel.of(templates, learner.weights, learner.dropout)
        learn(FactorLearner(learner, model, waiting, np.empty(BLOCK, np.float32)), some)

    return rounded(fit_weights(initial, schedule, examples, learn_factors, seed, blocks))


@kernel
def update(
    training: FactorLearner, group: int, table: np.ndarray, factors: np.ndarray, errors: np.ndarray
) -> None:
    """Take a gradient step for int16 factors[factor, scalar], by float32 errors[factor]."""
    learner, model, waiting, waiting_errors = training
    bounds, size = model.program.bounds, 0
    for factor in range(len(factors)):
        if abs(errors[factor]) > learner.negligible:
            for scalar in range(factors.shape[1]):
                waiting[size, scalar] = factors[factor, scalar]
            waiting_errors[size] = errors[factor]
            size += 1
        if size == BLOCK or (size and factor == len(factors) - 1):
            hash_block(model, group, table, waiting[:size])
            for at in range(bounds[group, 2], bounds[group, 3]):
                places, variants = model.values[at], model.values[VARIANT]
                for lane in range(np.uint64(size)):
                    if places[lane]:
                        place, error = places[lane], waiting_errors[lane]
                        step_weight(learner, place, error)
                        step_weight(learner, place + 1 + variants[lane], error)
            size = 0
