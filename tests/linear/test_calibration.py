import numpy as np
import pytest
from scipy.special import expit

from spacy_infctx.linear.calibration import Calibration

START, TRUTH = Calibration(np.array([1.0, 0.0, 0.0])), np.array([0.5, -0.3, 1.2])


def fitted(count):
    rng = np.random.default_rng(0)
    measures = np.c_[rng.normal(2, 2, count), np.ones(count), rng.random(count) < 0.5]
    is_right = rng.random(count) < expit(measures @ TRUTH)
    return START.fit(measures, is_right, np.ones(count), 20.0).weights


def test_many_choices_give_the_true_weights():
    assert fitted(50_000) == pytest.approx(TRUTH, abs=0.06)


def test_few_choices_change_little():
    assert fitted(0) == pytest.approx(START.weights)
    assert fitted(5) == pytest.approx(START.weights, abs=0.3)
