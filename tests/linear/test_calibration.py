import numpy as np
import pytest

from spacy_infctx.linear.calibration import Calibration


def test_tokens_with_no_rival_do_not_bend_the_other_probabilities():
    """The model is right about open choices, and wrong on 3% of those where it saw no rival."""
    rng = np.random.default_rng(0)
    claimed = np.r_[rng.uniform(0.4, 0.99, 10_000), np.ones(40_000)]
    is_right = rng.random(len(claimed)) < np.where(claimed == 1, 0.97, claimed)
    found = Calibration.fit(claimed, is_right, np.ones(len(claimed))).apply(
        np.array([0.5, 0.7, 0.9, 1.0])
    )
    assert found == pytest.approx([0.5, 0.7, 0.9, 0.97], abs=0.015)
