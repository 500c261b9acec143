"""Scoring the factors of a structure, such as a tree's arcs, by their hashed features.

A factor is a row of the scalars that its templates name. Templates are evaluated for a block of
factors at a time, so that hashing is vectorised and the reads of weights overlap. Each feature has
a weight of its own, and beside it one for the factor's variant, such as its relation.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import combine
from spacy_infctx.kernels.jit import inline, int64, kernel, prefetch
from spacy_infctx.linear.learner import is_kept, no_dropout, read_dropout
from spacy_infctx.linear.templates import Program, TemplateSet

VARIANT = 0  # the first scalar of every factor
MOST_VARIANTS = 1023
SPARE = MOST_VARIANTS + 1  # weights past the power of two that hashes reach
BLOCK = 32
_LINE = 64  # bytes in a cache line
LENGTH_BINS = np.searchsorted([0, 1, 2, 3, 4, 7, 10, 15, 22], np.arange(24))


class FactorModel(NamedTuple):
    """Weights with their templates, and the scratch that one thread needs to use them."""

    program: Program
    weights: np.ndarray  # float32 or int8 [2**n + SPARE]
    values: np.ndarray  # int64 [row of the program, BLOCK]
    dropout: np.ndarray  # as in `Learner`
    scale: float  # what a weight of 1 stands for

    @classmethod
    def of(
        cls,
        templates: TemplateSet,
        weights: np.ndarray,
        dropout: np.ndarray | None = None,
        scale: float = 1.0,
    ) -> "FactorModel":
        values = templates.new_values()[:, None].repeat(BLOCK, axis=1)
        return cls(
            templates.program, weights, values, no_dropout() if dropout is None else dropout, scale
        )


@kernel
def hash_block(model: FactorModel, group: int, table: np.ndarray, factors: np.ndarray) -> None:
    """Hash the features of up to BLOCK int16 factors[factor, scalar] into `model.values`."""
    code, bounds, multiplier = model.program
    values, size = model.values, np.uint64(len(factors))
    for scalar in range(factors.shape[1]):
        out = values[scalar]
        for lane in range(size):
            out[lane] = factors[lane, np.uint64(scalar)]
    for at in range(bounds[group, 0], bounds[group, 1]):
        out, rows, offset, column = values[at], values[code[at, 0]], code[at, 1], code[at, 2]
        for lane in range(size):
            out[lane] = table[np.uint64(rows[lane] + offset), np.uint64(column)]
    # Idle lanes are worked out too: a loop of a fixed length is all vector instructions.
    for at in range(bounds[group, 1], bounds[group, 2]):
        out, left, right = values[at], values[code[at, 0]], values[code[at, 1]]
        for lane in range(BLOCK):
            out[lane] = combine(left[lane], right[lane], multiplier)
    # A feature's row gets the place of its weight, or 0 if it is absent.
    mask, dropout = len(model.weights) - SPARE - 1, read_dropout(model.dropout)
    for at in range(bounds[group, 2], bounds[group, 3]):
        out, hashes, conditions = values[at], values[code[at, 0]], values[code[at, 1]]
        for lane in range(BLOCK):
            is_present = (conditions[lane] != 0) & is_kept(dropout, hashes[lane] >> 31)
            out[lane] = (hashes[lane] >> 8) & mask if is_present else 0


@kernel
def score_factors(
    model: FactorModel, group: int, table: np.ndarray, factors: np.ndarray, scores: np.ndarray
) -> None:
    """Fill float32 scores[factor] with the total weight of each of factors[factor, scalar]."""
    weights, bounds, variants = model.weights, model.program.bounds, model.values[VARIANT]
    for first in range(0, len(factors), BLOCK):
        block, out = factors[first : first + BLOCK], scores[first : first + BLOCK]
        hash_block(model, group, table, block)
        places, size = model.values[bounds[group, 2] : bounds[group, 3]], np.uint64(len(block))
        # All of a block's weights are asked for before any is read, and no read is behind a
        # branch, so that the waits for memory overlap.
        for feature in range(np.uint64(len(places))):
            for lane in range(size):
                prefetch(weights, places[feature, lane])
                prefetch(weights, places[feature, lane] + 1 + variants[lane])
        for lane in range(size):
            total, own = np.float32(0), np.uint64(1 + variants[lane])
            for feature in range(np.uint64(len(places))):
                place = np.uint64(places[feature, lane])
                total += np.float32(weights[place] + weights[place + own]) * np.float32(place != 0)
            out[lane] = total * model.scale


@kernel
def score_variants(
    model: FactorModel, group: int, table: np.ndarray, factors: np.ndarray, scores: np.ndarray
) -> None:
    """Fill float32 scores[factor, variant] with what each variant would add to a factor's score."""
    bounds, per_line = model.program.bounds, _LINE // model.weights.itemsize
    for first in range(0, len(factors), BLOCK):
        block = factors[first : first + BLOCK]
        hash_block(model, group, table, block)
        scores[first : first + len(block)] = 0
        for at in range(bounds[group, 2], bounds[group, 3]):
            places = model.values[at]
            for lane in range(len(block)):
                following = model.values[at + (at + 1 < bounds[group, 3]), lane]
                for line in range(0, scores.shape[1] + per_line, per_line):
                    prefetch(model.weights, following + line)
                if places[lane]:
                    out, weights = scores[first + lane], model.weights[places[lane] + 1 :]
                    for variant in range(np.uint64(len(out))):
                        out[variant] += np.float32(weights[variant])
        for lane in range(len(block)):
            out = scores[first + lane]
            for variant in range(np.uint64(len(out))):
                out[variant] *= np.float32(model.scale)


def feature_places(
    model: FactorModel, group: int, table: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """int32 [factor, template]: the place of each feature's shared weight, or 0 if it is absent."""
    first, stop = model.program.bounds[group, 2:]
    places = np.empty((len(factors), stop - first), np.int32)
    for at in range(0, len(factors), BLOCK):
        hash_block(model, group, table, block := factors[at : at + BLOCK])
        places[at : at + BLOCK] = model.values[first:stop, : len(block)].T
    return places


def variant_scores(n_factors: int, n_variants: int) -> np.ndarray:
    """Allocate for `score_variants`. Rows are padded to whole vectors; ignore the padding."""
    return np.empty((n_factors, -(-n_variants // BLOCK) * BLOCK), np.float32)


@inline
def length_bin(length: int) -> int:
    """Put a length in one of ten buckets."""
    return int64(LENGTH_BINS[length]) if length < len(LENGTH_BINS) else 9
