"""Inside-outside over the projective trees of one sentence with one root, by Eisner's algorithm.

Arrays are float64 [head, word]. In `weight` and `posterior`, [h, h] is the arc from the root to h.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel

_SMALLEST_TOTAL = 1e-200


class Chart(NamedTuple):
    weight: np.ndarray  # of each arc; none may be above 1
    complete: np.ndarray  # the head with its dependents on one side, which reach to the word
    incomplete: np.ndarray  # the arc from the head to the word, with all that lies between
    # The derivatives of the log of the total weight, by those two.
    by_complete: np.ndarray
    by_incomplete: np.ndarray
    posterior: np.ndarray

    @classmethod
    def allocate(cls, longest: int) -> "Chart":
        return cls(*np.empty((6, longest, longest)))


@kernel
def inside(chart: Chart, length: int) -> float:
    """Run the inside pass, and return the total weight of all trees. There must be one.

    Where that would underflow, the weights are flattened until it does not.
    """
    weight, complete, incomplete = chart.weight, chart.complete, chart.incomplete
    one = np.uint64(1)  # unsigned indices spare numba's check for negative ones
    while True:
        for end in range(length):
            j = np.uint64(end)
            complete[j, j] = 1.0
            for start in range(end - 1, -1, -1):
                i, between, rightwards, leftwards = np.uint64(start), 0.0, 0.0, 0.0
                if weight[i, j] + weight[j, i] > 0:
                    for k in range(i, j):
                        between += complete[i, k] * complete[j, k + one]
                incomplete[i, j], incomplete[j, i] = weight[i, j] * between, weight[j, i] * between
                for k in range(i, j):
                    rightwards += incomplete[i, k + one] * complete[k + one, j]
                    leftwards += incomplete[j, k] * complete[k, i]
                complete[i, j], complete[j, i] = rightwards, leftwards
        total = 0.0
        for root in range(length):
            total += weight[root, root] * complete[root, 0] * complete[root, length - 1]
        if total > _SMALLEST_TOTAL:
            return total
        for head in range(length):
            for word in range(length):
                weight[head, word] = np.sqrt(weight[head, word])


@kernel
def arc_posteriors(chart: Chart, length: int) -> float:
    """Fill `posterior`, by differentiating the inside pass. Returns what `inside` does."""
    weight, complete, incomplete, by_complete, by_incomplete, posterior = chart
    total, last, one = inside(chart, length), length - 1, np.uint64(1)
    by_complete[:length, :length] = 0.0
    by_incomplete[:length, :length] = 0.0
    for root in range(length):
        share = weight[root, root] / total
        by_complete[root, 0] += share * complete[root, last]
        by_complete[root, last] += share * complete[root, 0]
        posterior[root, root] = share * complete[root, 0] * complete[root, last]
    for end in range(last, 0, -1):
        j = np.uint64(end)
        for i in range(j):
            rightwards, leftwards = by_complete[i, j], by_complete[j, i]
            for k in range(i, j):
                by_incomplete[i, k + one] += rightwards * complete[k + one, j]
                by_complete[k + one, j] += rightwards * incomplete[i, k + one]
                by_incomplete[j, k] += leftwards * complete[k, i]
                by_complete[k, i] += leftwards * incomplete[j, k]
            posterior[i, j] = by_incomplete[i, j] * incomplete[i, j]
            posterior[j, i] = by_incomplete[j, i] * incomplete[j, i]
            between = by_incomplete[i, j] * weight[i, j] + by_incomplete[j, i] * weight[j, i]
            for k in range(i, j):
                by_complete[i, k] += between * complete[j, k + one]
                by_complete[j, k + one] += between * complete[i, k]
    return total
