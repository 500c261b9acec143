"""The learner, and each model's gradient against finite differences of its loss."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy.optimize import approx_fprime
from scipy.sparse import csr_matrix

from spacy_infctx.lemmatizer import train as lemmatizer
from spacy_infctx.lexicon import guesser_train
from spacy_infctx.linear import factors_train
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.linear.learner import (
    Learner,
    Schedule,
    begin_example,
    fit_weights,
    is_kept,
    read_dropout,
    step_all,
)
from spacy_infctx.linear.logistic import fit_corrections
from spacy_infctx.parser.recipes import train_parser
from spacy_infctx.rescorer import train as rescorer
from spacy_infctx.settings import Training
from spacy_infctx.tagger import bigram
from spacy_infctx.tagger.recipes import train_tagger

# A damping so great that each step is the gradient times a constant.
_DAMPING, _STEP = 1e16, 1e-4


def objectives(monkeypatch, module, train):
    """What `module` gives `fit_weights` in each call while `train` runs."""
    calls = []

    def record(initial, schedule, examples, learn, *rest):
        calls.append((initial, examples, learn))
        return fit_weights(initial, schedule, examples, learn, *rest)

    monkeypatch.setattr(module, "fit_weights", record)
    train()
    return calls


def check_gradient(initial, examples, learn):
    """Along the gradient and along random directions, with the same features dropped throughout."""
    rng = np.random.default_rng(0)
    point = (initial + rng.normal(0, 0.02, len(initial))).astype(np.float32)

    def run(weights, rate):
        learner = Learner.of(weights.copy(), Schedule(1, rate, _DAMPING, 0.2, negligible=0), 0)
        learn(learner, examples)
        return learner.loss[0], learner.weights

    gradient = (point - run(point, _STEP * _DAMPING**0.5)[1]).astype(float) / _STEP
    assert np.count_nonzero(gradient) > 20
    for scale in (1, *rng.uniform(0, 1, (3, len(point)))):
        change = 0.01 * scale * gradient / np.linalg.norm(gradient)
        higher, lower = (run((point + way * change).astype("f4"), 0)[0] for way in (1, -1))
        assert (higher - lower) / 2 == pytest.approx(gradient @ change, rel=0.03)


@pytest.fixture(scope="module")
def weighted(starters):
    train = starters["da", "train"][:60]
    return [replace(each, weight=(0.5, 1, 2)[at % 3]) for at, each in enumerate(train)]


@pytest.mark.parametrize("module", [guesser_train, bigram], ids=["guesser", "bigram"])
def test_the_gradients_of_the_generative_tagger(monkeypatch, weighted, module):
    def train():
        train_tagger(weighted, Training(rescore=False))

    [(initial, examples, learn)] = objectives(monkeypatch, module, train)
    check_gradient(initial, examples[:8], learn)


@pytest.mark.parametrize("candidates", ["forest", "model"])
def test_the_gradient_of_the_layer(monkeypatch, weighted, candidates):
    def train():
        train_tagger(weighted, Training(candidates=candidates))

    initial, examples, learn = objectives(monkeypatch, rescorer, train)[-1]
    check_gradient(initial, examples[:1], learn)


def test_the_gradients_of_heads_relations_and_the_dependency_layer(monkeypatch, weighted):
    def train():
        train_parser(weighted, Training(dependencies=True))

    calls = objectives(monkeypatch, factors_train, train)
    assert len(calls) == 5 + 5 + 1
    for initial, examples, learn in calls[::5]:
        check_gradient(initial, examples[:3], learn)


def test_the_gradient_of_the_lemmatizer(monkeypatch, weighted):
    drawn, draw = {}, lemmatizer._Sampler.examples
    monkeypatch.setattr(
        lemmatizer._Sampler,
        "examples",
        lambda self, fold: drawn.setdefault(fold, draw(self, fold)[:12]),
    )
    [(initial, folds, learn)] = objectives(
        monkeypatch, lemmatizer, lambda: lemmatizer.train_lemmatizer(weighted)
    )
    check_gradient(initial, folds[:1], learn)


def test_logistic_regression_ends_where_its_objective_is_flat():
    rng = np.random.default_rng(0)
    features, scores, answers = rng.normal(size=(80, 3)), rng.normal(size=80), rng.random(80) < 0.3
    importance, penalty = rng.uniform(0, 2, 80), np.array([0.5, 2, 8])

    def objective(weights):
        chance = 1 / (1 + np.exp(-scores - features @ weights))
        likelihood = importance @ np.log(np.where(answers, chance, 1 - chance))
        return penalty @ weights**2 / 2 - likelihood

    found = fit_corrections(csr_matrix(features), scores, answers, importance, penalty)
    assert np.abs(approx_fprime(np.zeros(3), objective)).max() > 1
    assert approx_fprime(found, objective) == pytest.approx(0, abs=0.05)


@njit
def _begin(learner, weight):
    begin_example(learner, weight)


@njit
def _kept(learner, features):
    return np.array([is_kept(read_dropout(learner.dropout), each) for each in features])


def test_the_learner_finds_the_weighted_mean_under_its_prior():
    """Least squares around 0 for a point at 4 that weighs 3, and one at 0 that weighs 1."""

    def learn(learner, examples):
        for point, weight in examples:
            _begin(learner, weight)
            step_all(learner, np.float32(point) - learner.weights)

    examples, initial = np.array([(4.0, 3.0), (0.0, 1.0)] * 10), np.zeros(1, np.float32)
    for variance, expected in [(np.inf, 3.0), (1 / 40, 1.5)]:
        found = fit_weights(initial, Schedule(200, 0.2, 1.0, variance=variance), examples, learn, 0)
        assert found == pytest.approx([expected], abs=0.06)


def test_dropout_leaves_out_its_share_of_features_independently():
    learner, kept = Learner.of(np.zeros(1, np.float32), Schedule(1, 1, 1, dropout=0.25), 0), []
    for _ in range(4000):
        _begin(learner, 1.0)
        kept.append(_kept(learner, np.array([1, 2, 70_001, 2**40 + 987_654_321])))
    assert np.mean(kept, axis=0) == pytest.approx(0.75, abs=0.03)
    assert abs(np.corrcoef(np.array(kept).T)[2, 3]) < 0.06


def test_each_fold_has_a_contiguous_share_of_each_stratum():
    strata = np.array([0] * 6 + [1] * 3 + [2])
    assert split_folds(strata, 3).tolist() == [0, 0, 1, 1, 2, 2, 0, 1, 2, 0]
