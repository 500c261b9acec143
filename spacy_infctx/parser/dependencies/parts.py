"""Scoring parts of trees, such as arcs or pairs of siblings, by their hashed features.

A part is a row of the scalars that its templates name. Templates are evaluated for a block of parts
at a time, so that hashing is vectorised and the reads of weights overlap. Each feature has a weight
of its own, and beside it one for the part's variant, such as its relation.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import combine
from spacy_infctx.kernels.jit import inline, int64, kernel, prefetch
from spacy_infctx.rescorer.templates import Program, TemplateSet

VARIANT = 0  # the first scalar of every part
MOST_VARIANTS = 1023
SPARE = MOST_VARIANTS + 1  # weights past the power of two that hashes reach
BLOCK = 32
_LINE = 16  # weights in a cache line
LENGTH_BINS = np.searchsorted([0, 1, 2, 3, 4, 7, 10, 15, 22], np.arange(24))


class LinearModel(NamedTuple):
    """Weights with their templates, and the scratch that one thread needs to use them."""

    program: Program
    weights: np.ndarray  # float32 or int8 [2**n + SPARE]
    values: np.ndarray  # int64 [row of the program, BLOCK]
    # While training, a feature is left out if (its hash + salt) % 256 < dropped.
    dropout: np.ndarray  # int64: salt, dropped

    @classmethod
    def of(cls, templates: TemplateSet, weights: np.ndarray) -> "LinearModel":
        values = templates.new_values()[:, None].repeat(BLOCK, axis=1)
        return cls(templates.program, weights, values, np.zeros(2, np.int64))


@kernel
def hash_block(model: LinearModel, group: int, table: np.ndarray, parts: np.ndarray) -> None:
    """Work out the features of up to BLOCK `parts`, which is int16 [part, scalar]."""
    code, bounds, multiplier = model.program
    values, size = model.values, np.uint64(len(parts))
    for scalar in range(parts.shape[1]):
        out = values[scalar]
        for lane in range(size):
            out[lane] = parts[lane, np.uint64(scalar)]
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
    mask, salt, dropped = len(model.weights) - SPARE - 1, model.dropout[0], model.dropout[1]
    for at in range(bounds[group, 2], bounds[group, 3]):
        out, hashes, conditions = values[at], values[code[at, 0]], values[code[at, 1]]
        for lane in range(BLOCK):
            is_present = (conditions[lane] != 0) & (((hashes[lane] >> 40) + salt) & 255 >= dropped)
            out[lane] = (hashes[lane] >> 8) & mask if is_present else 0


@kernel
def score_parts(
    model: LinearModel, group: int, table: np.ndarray, parts: np.ndarray, scores: np.ndarray
) -> None:
    """Fill float32 scores[part]."""
    weights, bounds, variants = model.weights, model.program.bounds, model.values[VARIANT]
    for first in range(0, len(parts), BLOCK):
        block, out = parts[first : first + BLOCK], scores[first : first + BLOCK]
        hash_block(model, group, table, block)
        out[: len(block)] = 0
        for at in range(bounds[group, 2], bounds[group, 3]):
            places = model.values[at]
            for lane in range(np.uint64(len(block))):
                place = np.uint64(places[lane])
                both = np.float32(weights[place] + weights[place + np.uint64(1 + variants[lane])])
                out[lane] += both if place else np.float32(0)


@kernel
def score_variants(
    model: LinearModel, group: int, table: np.ndarray, parts: np.ndarray, scores: np.ndarray
) -> None:
    """Fill float32 scores[part, variant] with what each variant would add to a part's score."""
    bounds = model.program.bounds
    for first in range(0, len(parts), BLOCK):
        block = parts[first : first + BLOCK]
        hash_block(model, group, table, block)
        scores[first : first + len(block)] = 0
        for at in range(bounds[group, 2], bounds[group, 3]):
            places = model.values[at]
            for lane in range(len(block)):
                for line in range(0, scores.shape[1], _LINE):
                    prefetch(
                        model.weights, model.values[at + (at + 1 < bounds[group, 3]), lane] + line
                    )
                if places[lane]:
                    out, weights = scores[first + lane], model.weights[places[lane] + 1 :]
                    for variant in range(np.uint64(len(out))):
                        out[variant] += weights[variant]


def variant_scores(n_parts: int, n_variants: int) -> np.ndarray:
    """Room for `score_variants`. Rows are padded to whole vectors, and the padding is noise."""
    return np.empty((n_parts, -(-n_variants // BLOCK) * BLOCK), np.float32)


@inline
def length_bin(length: int) -> int:
    """From 0 to 9."""
    return int64(LENGTH_BINS[length]) if length < len(LENGTH_BINS) else 9
