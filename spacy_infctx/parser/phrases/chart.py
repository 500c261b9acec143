"""The PCFG's inside pass over one sentence.

Values are float32, each cell's scaled to a greatest of 1, so that the loop over symbols vectorises.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.parser.phrases.grammar import ROOT_SYMBOL
from spacy_infctx.parser.phrases.pcfg import Pcfg

_LANES = 16  # rows are padded to a multiple of this
_SMALLEST = np.float32(1e-15)  # less is taken as 0, since denormal numbers are very slow


class Leaves(NamedTuple):
    """The labels that each token may have."""

    first: np.ndarray  # per token, and one more
    label: np.ndarray
    word: np.ndarray
    word_base: np.ndarray
    local: np.ndarray
    proposal: np.ndarray


class Chart(NamedTuple):
    """The inside values of one sentence. A span's cell is given by `cell_of`."""

    phrases: np.ndarray  # [cell, phrase symbol]
    tags: np.ndarray  # [token, label], on the scale of the token's cell
    scale: np.ndarray
    # The columns that may be a left child here, with their values; tags come first.
    n_active: np.ndarray
    active: np.ndarray
    active_value: np.ndarray
    pairs: np.ndarray  # scratch: [left column, right phrase], summed over split points
    touched: np.ndarray  # scratch: the rows of `pairs` in use, as a list and as flags
    is_touched: np.ndarray

    @classmethod
    def allocate(cls, pcfg: Pcfg, longest: int) -> "Chart":
        cells, n_phrases, n_columns = cell_count(longest), len(pcfg.prior), len(pcfg.unary.first)
        row = -(-n_phrases // _LANES) * _LANES
        return cls(
            np.empty((cells, row), np.float32),
            np.empty((longest, n_columns - n_phrases), np.float32),
            np.empty(cells),
            np.empty(cells, np.int32),
            np.empty((cells, n_columns), np.int32),
            np.empty((cells, n_columns), np.float32),
            np.zeros((n_columns, row), np.float32),
            np.empty(n_columns, np.int32),
            np.zeros(n_columns, np.bool_),
        )


def cell_count(length: int) -> int:
    return length * (length + 1) // 2


@inline
def cell_of(start: int, end: int) -> int:
    """The index of a span in the chart."""
    return (end * (end - 1) >> 1) + start


@kernel
def fill_chart(
    pcfg: Pcfg, leaves: Leaves, begin: int, length: int, beam: float, chart: Chart
) -> None:
    """Run the inside pass over the `length` tokens from `begin`.

    A symbol cannot be a left child where its value times its prior is under `beam` of the best.
    """
    for end in range(1, length + 1):
        _fill_token(pcfg, leaves, begin, end - 1, chart)
        for start in range(end - 1, -1, -1):
            if start < end - 1:
                _combine(pcfg, leaves, begin, start, end, chart)
            _finish_cell(pcfg, cell_of(start, end), beam, chart)
    whole, unary = chart.phrases[cell_of(0, length)], pcfg.unary
    for child in range(1, len(pcfg.prior)):
        for at in range(unary.first[child, 0], unary.first[child, 1]):
            whole[ROOT_SYMBOL] += unary.probability[at] * whole[child]


@inline
def _fill_token(pcfg: Pcfg, leaves: Leaves, begin: int, token: int, chart: Chart) -> None:
    """Fill a token's cell from its leaves and the unary rules."""
    cell, unary = cell_of(token, token + 1), pcfg.unary
    first, stop = leaves.first[begin + token], leaves.first[begin + token + 1]
    top = -np.inf
    for leaf in range(first, stop):
        top = max(top, leaves.proposal[leaf])
    chart.phrases[cell] = 0
    chart.tags[token] = 0
    # A factor that all analyses share is free to choose: this one keeps long spans in range.
    chart.scale[cell], chart.n_active[cell] = 30.0, stop - first
    for leaf in range(first, stop):
        label, value = leaves.label[leaf], max(np.exp(leaves.proposal[leaf] - top), 1e-9)
        column = len(pcfg.prior) + label
        chart.tags[token, label] = value
        chart.active[cell, leaf - first], chart.active_value[cell, leaf - first] = column, value
        for at in range(unary.first[column, 0], unary.first[column, 1]):
            chart.phrases[cell, unary.parent[at]] += unary.probability[at] * value


@inline
def _combine(pcfg: Pcfg, leaves: Leaves, begin: int, start: int, end: int, chart: Chart) -> None:
    """Fill the cell of a span of several tokens from the binary rules, over all split points."""
    cell, rules = cell_of(start, end), pcfg.upward
    result = chart.phrases[cell]
    result[:] = 0
    scale = 0.0
    for split in range(start + 1, end):
        scale = max(scale, chart.scale[cell_of(start, split)] * chart.scale[cell_of(split, end)])
    chart.scale[cell] = chart.n_active[cell] = 0
    if scale == 0:
        return

    # Right children that are phrases: sum over the split points first, and apply each rule once.
    n_touched = 0
    for split in range(start + 1, end):
        left, right = cell_of(start, split), cell_of(split, end)
        factor = np.float32(chart.scale[left] * chart.scale[right] / scale)
        if factor < 1e-7:
            continue
        for at in range(chart.n_active[left]):
            column = np.uint32(chart.active[left, at])
            chart.touched[n_touched] = column
            n_touched += not chart.is_touched[column]
            chart.is_touched[column] = True
            add_scaled(
                chart.pairs[column], factor * chart.active_value[left, at], chart.phrases[right]
            )
    for column in chart.touched[:n_touched]:
        sums = chart.pairs[column]
        for at in range(np.uint32(rules.first[column, 0]), np.uint32(rules.first[column, 1])):
            value = rules.probability[at] * sums[np.uint32(rules.right[at])]
            result[np.uint32(rules.parent[at])] += value
        sums[:] = 0
        chart.is_touched[column] = False

    # Right children that are tags.
    left = cell_of(start, end - 1)
    factor = np.float32(chart.scale[left] * chart.scale[cell_of(end - 1, end)] / scale)
    for leaf in range(leaves.first[begin + end - 1], leaves.first[begin + end]):
        label = leaves.label[leaf]
        for place in range(chart.n_active[left]):
            column = chart.active[left, place]
            value = factor * chart.active_value[left, place] * chart.tags[end - 1, label]
            for at in range(rules.first[column, label + 1], rules.first[column, label + 2]):
                result[rules.parent[at]] += rules.probability[at] * value

    top = np.float32(0)
    for symbol in range(len(result)):
        top = max(top, result[symbol])
    if top > _SMALLEST * _SMALLEST:
        chart.scale[cell] = scale * top
        for symbol in range(len(result)):
            result[symbol] = result[symbol] / top if result[symbol] > top * _SMALLEST else 0


@inline
def add_scaled(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    """total += factor * values, for vectors, without allocating."""
    for at in range(len(total)):
        total[at] += factor * values[at]


@inline
def _finish_cell(pcfg: Pcfg, cell: int, beam: float, chart: Chart) -> None:
    """List the phrase symbols of a cell that are within the beam, as possible left children."""
    if chart.scale[cell] == 0:
        return
    values, top = chart.phrases[cell], np.float32(0)
    for symbol in range(len(pcfg.prior)):
        top = max(top, values[symbol] * pcfg.prior[symbol])
    size, floor = chart.n_active[cell], np.float32(beam) * top
    for symbol in range(1, len(pcfg.prior)):
        chart.active[cell, size], chart.active_value[cell, size] = symbol, values[symbol]
        size += values[symbol] * pcfg.prior[symbol] > floor
    chart.n_active[cell] = size
