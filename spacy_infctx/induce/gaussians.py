"""Gaussian classes with their means and covariances integrated out.

The prior is normal-inverse-Wishart. A point's covariance is that of its class divided by the
point's own precision, which keeps the prior conjugate. Points are first moved so that the prior's
mean is zero and its scale matrix the identity. Factors that every clustering shares are left out.

Every table has the class as its last axis. The cost of a move is one small Cholesky factorisation
per class, and that way they all run side by side in vector registers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln

from spacy_infctx.kernels.jit import inline, kernel

# Loops over classes run to a multiple of this, so that they end without a scalar remainder.
_LANES = 16


class Observations(NamedTuple):
    """Standardised points, and the parts of the prior that standardising leaves."""

    points: np.ndarray
    precisions: np.ndarray
    degrees: float
    mean_strength: float


class Gaussians(NamedTuple):
    """The classes' statistics. They fill the first `used[0]` slots, and the rest are empty."""

    data: Observations
    log_gammas: np.ndarray  # by class size
    labels: np.ndarray
    used: np.ndarray
    sizes: np.ndarray
    strengths: np.ndarray  # the prior's mean strength plus the members' precisions
    sums: np.ndarray
    products: np.ndarray  # sums of outer products, lower triangles packed row by row
    log_likelihood: np.ndarray
    # The block of points being moved, and what each class would be after the move.
    block_sum: np.ndarray
    block_products: np.ndarray
    moved_strengths: np.ndarray
    moved_log_likelihood: np.ndarray
    # Scratch space.
    signs: np.ndarray
    shrinkage: np.ndarray
    determinants: np.ndarray
    factors: np.ndarray
    column: np.ndarray


def standardise(points: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    root = np.linalg.cholesky(scale)
    return np.ascontiguousarray(solve_triangular(root, (points - mean).T, lower=True).T)


def build_gaussians(data: Observations, labels: np.ndarray) -> Gaussians:
    """Tables for classes numbered from 0, with room for some more."""
    n, width = data.points.shape
    used = int(labels.max()) + 1
    slots = (used // _LANES + 2) * _LANES
    rows, columns = np.tril_indices(width)
    log_gammas = gammaln((data.degrees + np.arange(n + 1)[:, None] - np.arange(width)) / 2).sum(1)
    classes = Gaussians(
        data=data,
        log_gammas=log_gammas - log_gammas[0],
        labels=labels.astype(np.int64),
        used=np.array([used], np.int64),
        sizes=np.bincount(labels, minlength=slots).astype(np.int64),
        strengths=data.mean_strength + np.bincount(labels, data.precisions, slots),
        sums=np.zeros((width, slots)),
        products=np.zeros((len(rows), slots)),
        log_likelihood=np.zeros(slots),
        block_sum=np.zeros(width),
        block_products=np.zeros(len(rows)),
        moved_strengths=np.zeros(slots),
        moved_log_likelihood=np.zeros(slots),
        signs=np.zeros(slots),
        shrinkage=np.zeros(slots),
        determinants=np.zeros(slots),
        factors=np.zeros((len(rows), slots)),
        column=np.zeros((width, slots)),
    )
    for label in range(used):
        members = np.flatnonzero(labels == label)
        weighted = data.points[members] * data.precisions[members, None]
        total, outer = weighted.sum(axis=0), weighted.T @ data.points[members]
        classes.sums[:, label], classes.products[:, label] = total, outer[rows, columns]
        strength = classes.strengths[label]
        scale = np.eye(width) + outer - np.outer(total, total) / strength
        classes.log_likelihood[label] = (
            classes.log_gammas[len(members)]
            - (data.degrees + len(members)) / 2 * np.linalg.slogdet(scale)[1]
            - width / 2 * math.log(strength / data.mean_strength)
        )
    return classes


@inline
def is_full(classes: Gaussians) -> bool:
    """Whether a move could leave no empty slot."""
    return classes.used[0] + 2 > len(classes.sizes)


@inline
def _sum_block(classes: Gaussians, block: np.ndarray) -> float:
    """Fill in the block's sums, and return its total precision."""
    total, products = classes.block_sum, classes.block_products
    for row in range(len(total)):
        total[row] = 0.0
    for cell in range(len(products)):
        products[cell] = 0.0
    strength = 0.0
    for member in block:
        point, precision = classes.data.points[member], classes.data.precisions[member]
        strength += precision
        for row in range(len(point)):
            value, cells = precision * point[row], products[row * (row + 1) // 2 :]
            total[row] += value
            for column in range(row + 1):
                cells[column] += value * point[column]
    return strength


@inline
def _fill_scales(classes: Gaussians, lanes: int) -> None:
    """Each class's posterior scale matrix, with the block added or taken away as its sign says."""
    signs, shrinkage = classes.signs, classes.shrinkage
    cell = 0
    for row in range(len(classes.block_sum)):
        sums, extra, totals = classes.sums[row], classes.block_sum[row], classes.column[row]
        for k in range(lanes):
            totals[k] = sums[k] + signs[k] * extra
        for column in range(row + 1):
            scale, products = classes.factors[cell], classes.products[cell]
            others, extra = classes.column[column], classes.block_products[cell]
            identity = 1.0 if row == column else 0.0
            for k in range(lanes):
                outer = products[k] + signs[k] * extra
                scale[k] = identity + outer - totals[k] * others[k] * shrinkage[k]
            cell += 1


@inline
def _log_determinants(classes: Gaussians, lanes: int) -> None:
    """Factor the scale matrices as L D L', leaving log det D in `moved_log_likelihood`."""
    factors, scaled = classes.factors, classes.column
    logs, determinants = classes.moved_log_likelihood, classes.determinants
    width = len(classes.block_sum)
    for k in range(lanes):
        logs[k], determinants[k] = 0.0, 1.0
    for row in range(width):
        start = row * (row + 1) // 2
        for column in range(row + 1):
            above = column * (column + 1) // 2
            target = factors[start + column]
            # This row holds L D until its diagonal is reached. Rows above hold L, and 1 / D.
            if column == row:
                _divide_row(factors, scaled, start, row, lanes)
                _subtract_products(target, factors[start:], scaled, row, lanes)
            else:
                _subtract_products(target, factors[start:], factors[above:], column, lanes)
        pivots = factors[start + row]
        for k in range(lanes):
            determinants[k] *= pivots[k]
            pivots[k] = 1.0 / pivots[k]
        # A logarithm for every pivot would be slow, and one for all of them could overflow.
        if row % 16 == 15 or row == width - 1:
            for k in range(lanes):
                logs[k] += math.log(determinants[k])
                determinants[k] = 1.0


@inline
def _divide_row(factors: np.ndarray, kept: np.ndarray, start: int, row: int, lanes: int) -> None:
    """Turn a row of L D into a row of L, and keep a copy of the former."""
    for column in range(row):
        cells, copy = factors[start + column], kept[column]
        inverse_pivots = factors[column * (column + 3) // 2]
        for k in range(lanes):
            copy[k] = cells[k]
            cells[k] *= inverse_pivots[k]


@inline
def _subtract_products(
    target: np.ndarray, left: np.ndarray, right: np.ndarray, count: int, lanes: int
) -> None:
    """Subtract from target[class] the sum of left[term, class] * right[term, class]."""
    # Four terms a pass: the loads and stores of the target cost as much as the arithmetic.
    whole = count - count % 4
    for term in range(0, whole, 4):
        a, b, c, d = left[term], left[term + 1], left[term + 2], left[term + 3]
        e, f, g, h = right[term], right[term + 1], right[term + 2], right[term + 3]
        for k in range(lanes):
            target[k] -= (a[k] * e[k] + b[k] * f[k]) + (c[k] * g[k] + d[k] * h[k])
    for term in range(whole, count):
        a, e = left[term], right[term]
        for k in range(lanes):
            target[k] -= a[k] * e[k]


@kernel
def weigh_moves(classes: Gaussians, block: np.ndarray, gains: np.ndarray) -> None:
    """The log-likelihood gained by joining a block to each class, against leaving it alone.

    The block's points share a class, whose entry is for joining the rest of that class. The entry
    after the last class is for the block alone, and so is zero.
    """
    used, home = classes.used[0], classes.labels[block[0]]
    lanes = (used // _LANES + 1) * _LANES
    strength = _sum_block(classes, block)
    for k in range(lanes):
        classes.signs[k] = -1.0 if k == home else 1.0
        classes.moved_strengths[k] = classes.strengths[k] + classes.signs[k] * strength
        classes.shrinkage[k] = 1.0 / classes.moved_strengths[k]
    _fill_scales(classes, lanes)
    _log_determinants(classes, lanes)
    data, moved = classes.data, classes.moved_log_likelihood
    for k in range(used + 1):
        size = classes.sizes[k] + (-len(block) if k == home else len(block))
        moved[k] = (
            classes.log_gammas[size]
            - (data.degrees + size) / 2 * moved[k]
            + len(classes.block_sum) / 2 * math.log(data.mean_strength * classes.shrinkage[k])
        )
    for k in range(used + 1):
        gains[k] = classes.signs[k] * (moved[k] - classes.log_likelihood[k]) - moved[used]


@inline
def _add_block(classes: Gaussians, slot: int, size: int, sign: int) -> None:
    """Add the weighed block of `size` points to a class, or with `sign` -1 take it away."""
    classes.sizes[slot] += sign * size
    classes.strengths[slot] = classes.moved_strengths[slot]
    classes.log_likelihood[slot] = classes.moved_log_likelihood[slot]
    for row in range(len(classes.block_sum)):
        classes.sums[row, slot] += sign * classes.block_sum[row]
    for cell in range(len(classes.block_products)):
        classes.products[cell, slot] += sign * classes.block_products[cell]


@inline
def _close_gap(classes: Gaussians, slot: int) -> None:
    """Move the last class into a slot that has emptied."""
    classes.used[0] -= 1
    last = classes.used[0]
    classes.sizes[slot], classes.sizes[last] = classes.sizes[last], 0
    classes.log_likelihood[slot], classes.log_likelihood[last] = classes.log_likelihood[last], 0.0
    classes.strengths[slot] = classes.strengths[last]
    classes.strengths[last] = classes.data.mean_strength
    for table in (classes.sums, classes.products):
        for row in range(len(table)):
            table[row, slot], table[row, last] = table[row, last], 0.0
    for point in range(len(classes.labels)):
        if classes.labels[point] == last:
            classes.labels[point] = slot


@inline
def move_block(classes: Gaussians, block: np.ndarray, target: int) -> None:
    """Move the block that was last weighed. Classes may be renumbered."""
    home = classes.labels[block[0]]
    is_new = target == classes.used[0]
    if target == home or (is_new and classes.sizes[home] == len(block)):
        return
    _add_block(classes, home, len(block), -1)
    _add_block(classes, target, len(block), 1)
    for member in block:
        classes.labels[member] = target
    if is_new:
        classes.used[0] += 1
    if classes.sizes[home] == 0:
        _close_gap(classes, home)


@inline
def draw_class(gains: np.ndarray, masses: np.ndarray, count: int, uniform: float) -> int:
    """One of the first `count` classes, in proportion to mass × exp(gain). Overwrites `gains`."""
    best = -math.inf
    for k in range(count):
        gains[k] = gains[k] + math.log(masses[k]) if masses[k] > 0 else -math.inf
        best = max(best, gains[k])
    total = 0.0
    for k in range(count):
        total += math.exp(gains[k] - best)
        gains[k] = total
    for k in range(count):
        if gains[k] > uniform * total:
            return k
    return count - 1
