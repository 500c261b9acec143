"""Mending a senter until it begins sentences just where the examples do."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from spacy_infctx.correction.steps import Contrast, Costs, goal_in
from spacy_infctx.correction.tagging import until_right
from spacy_infctx.examples.read import Example
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.linear.learner import half_precision
from spacy_infctx.segmenter.model import Senter
from spacy_infctx.segmenter.train import NO_FEATURE, boundary_examples
from spacy_infctx.segmenter.written import as_written
from spacy_infctx.storage.quantised import Quantised
from spacy_infctx.treebank import Sentence


def corrected_senter(
    senter: Senter, examples: Sequence[Example], sample: Callable[[], Sequence[Sentence]]
) -> Senter:
    """`sample` gives text in which as little as possible should change."""

    @cache
    def seen() -> np.ndarray:
        """The keys of the sample's features, in order, as often as they occur."""
        return np.sort(boundary_examples(senter, as_written(sample())).features, axis=None)

    def is_right(model: Senter, example: Example) -> bool:
        places = boundary_examples(model, example.written())
        return bool(((places.odds > 0) == places.answers).all())

    def mend(model: Senter, example: Example, done: int) -> Senter:
        places = boundary_examples(model, example.written())
        for at in np.flatnonzero((places.odds > 0) != places.answers):
            sign, own = 1.0 if places.answers[at] else -1.0, places.features[at]
            own = own[own != NO_FEATURE]
            costs = Costs(len(own))
            costs.by_weight += seen().searchsorted(own, "right") - seen().searchsorted(own)
            features, none = csr_array(np.ones((1, len(own)))), Quantised(np.zeros(len(own)))
            contrast = Contrast(np.array([sign]), sign * places.odds[at])
            change = costs.step(none, features, contrast, goal_in(done)).steps
            keys, weights = model.weights.items()
            keys, place = np.unique(np.r_[keys, own], return_inverse=True)
            weights = half_precision(np.bincount(place, np.r_[weights, change]))
            model = model._replace(weights=HashTable.of(keys, weights))
        return model

    return until_right(senter, examples, is_right, mend)
