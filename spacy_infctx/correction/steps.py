"""The least change to a linear model that makes it prefer the right analysis.

This is the passive-aggressive update, with a cost for each weight: a change is dear where many of
the close decisions in ordinary text read that weight. So it falls on what is special to an example.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from spacy_infctx.decode.dynamic import Sums, inside_outside
from spacy_infctx.decode.forest import Graph
from spacy_infctx.storage.quantised import Quantised

_LEAST_COST = 1.5  # of a weight that the sample of text never reads
_GOAL = 5.0  # log odds: enough to carry over to sentences like an example
_DECISIVE = 200.0  # a score that outweighs any other


class Contrast(NamedTuple):
    """What sets the right analyses apart from the wrong ones."""

    parts: np.ndarray  # [part]: its posterior among the right, less that among the wrong
    odds: float  # the log odds of the right ones


def goal_in(done: int) -> float:
    """The log odds to aim for after this many rounds. A step sees only part of a model's score."""
    return _GOAL + min(done, 5)


def contrast_in_forest(
    graph: Graph, scores: np.ndarray, is_right: np.ndarray
) -> tuple[Sums, float] | None:
    """A `Contrast` by node and by edge for one sentence, or None if it offers no choice.

    `scores` and `is_right` are per edge. A derivation has at most one right edge.
    """
    right, wrong = (inside_outside(graph, scores + sign * _DECISIVE * is_right) for sign in (1, -1))
    if right.edge @ is_right < 0.5 or wrong.edge @ is_right > 0.5:
        return None
    difference = right._replace(node=right.node - wrong.node, edge=right.edge - wrong.edge)
    return difference, float(right.inside[0] - _DECISIVE - wrong.inside[0])


def contrast_in_list(probabilities: np.ndarray, right: int) -> Contrast:
    """The `Contrast` of one item with the others in a distribution."""
    others = probabilities.astype(float) + 1e-30
    own, others[right] = others[right], 0
    parts = -others / max(others.sum(), 1e-30)
    parts[right] = 1
    return Contrast(parts, float(np.log(own / max(others.sum(), 1e-30))))


class Costs:
    """What it costs to change each of a model's weights."""

    def __init__(self, n_weights: int) -> None:
        self.by_weight = np.full(n_weights, _LEAST_COST, np.float32)
        self._last_signs = np.zeros(n_weights, np.int8)

    def add(self, features: csr_array, posterior: np.ndarray) -> None:
        """Add the Fisher information of some parts. `features` is [part, weight]."""
        doubt = (posterior * (1 - posterior)).clip(0).astype(np.float32)
        np.add.at(self.by_weight, features.indices, doubt.repeat(np.diff(features.indptr)))

    def step(
        self, weights: Quantised, features: csr_array, contrast: Contrast, goal: float
    ) -> Quantised:
        """New weights under which the log odds reach `goal`. `features` is [part, weight]."""
        places, place = np.unique(features.indices, return_inverse=True)
        gradient = np.bincount(place, contrast.parts.repeat(np.diff(features.indptr)), len(places))
        signs = np.sign(gradient) * (np.abs(gradient) > 0.05)
        # Where two examples pull a weight apart, the steps move on to what tells them apart.
        self.by_weight[places[signs * self._last_signs[places] < 0]] *= 4
        self._last_signs[places[signs != 0]] = signs[signs != 0]
        direction = gradient / self.by_weight[places]
        if contrast.odds >= goal or not (slope := gradient @ direction) > 1e-4:
            return weights
        change = direction * (goal - contrast.odds) / (slope * weights.scale)
        steps = weights.steps.copy()
        if steps.dtype.kind == "i":
            # Rounding each alone would lose a change that is spread over many weights.
            sizes = np.diff(np.round(np.cumsum(np.abs(change))), prepend=0)
            limit = np.iinfo(steps.dtype).max
            steps[places] = (steps[places] + np.sign(change) * sizes).clip(-limit, limit)
        else:
            steps[places] += change
        return weights._replace(steps=steps)
