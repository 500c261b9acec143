"""The baselines and measures that the benchmarks set our models against."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from exact_classes import Problem, distance, partition_of_labels

from benchmarks import induction
from benchmarks.language_model import KneserNey
from benchmarks.mixture import resample_mixture
from spacy_infctx.induce import induce_classes
from spacy_infctx.induce.counts import count_text
from spacy_infctx.induce.vectors import text_vectors
from spacy_infctx.starter import starter_folder
from spacy_infctx.treebank import Sentence, read_treebank


@pytest.mark.parametrize("modified", [False, True])
def test_the_kneser_ney_baseline_sums_to_one_too(modified):
    ids, train = {}, read_treebank(starter_folder("da") / "train.conllu")
    text = [[ids.setdefault(w, len(ids) + 2) for w in s.words] for s in train]
    baseline = KneserNey(text, 2, len(ids) + 2, modified)
    total = sum(baseline.probability((text[0][0],), word) for word in range(len(ids) + 2))
    assert total == pytest.approx(1)


def test_mixture_follows_the_posterior():
    n, alpha = 4, 1.5
    problem = Problem(n, 2)
    exact = {}
    for partition in map(partition_of_labels, itertools.product(range(n), repeat=n)):
        prior = math.prod(alpha * math.factorial(len(members) - 1) for members in partition)
        exact[partition] = prior * problem.likelihood(partition)
    random = np.random.default_rng(0)
    labels, visits, seen = np.zeros(n, int), np.tile(np.arange(n), 4), Counter()
    for _ in range(2000):
        labels = resample_mixture(labels, problem.data, alpha, visits, random)
        seen[partition_of_labels(labels)] += 1
    assert distance(seen, exact) < 0.05


def test_the_mixture_grows_with_the_number_of_classes():
    data, random = Problem(100, 2).data, np.random.default_rng(0)
    labels = resample_mixture(np.zeros(100, int), data, 1e30, np.arange(100), random)
    assert sorted(labels) == list(range(100))


def test_benchmark_pairs_classes_and_tags_greedily():
    # The best pairing would get four of the seven right.
    tags, labels = np.array([0, 0, 0, 0, 0, 1, 1]), np.array([0, 0, 0, 1, 1, 0, 0])
    assert induction.one_to_one(tags, labels) == pytest.approx(3 / 7)


def test_benchmark_counts_types_covered_tokens_and_all_tokens():
    sentence = Sentence(["A", "a", "a", "b", "c", "new"], ["X", "X", "Y", "Y", "Y", "Z"])
    scores = induction.Gold([sentence], ["a", "b", "c"]).score(np.array([0, 1, 1]))
    assert scores[:, 0] == pytest.approx([100, 100 * 4 / 5, 100 * 5 / 6])


def test_english_classes_beat_k_means(corpora):
    train, dev = (read_treebank(corpora / f"en_ewt/{part}.conllu") for part in ("train", "dev"))
    text = [sentence.words for sentence in train]
    classes = induce_classes(text)
    labels = np.array(list(classes.values()))
    vectors = text_vectors(count_text(text), len(labels), np.random.default_rng(0))
    baseline = induction.k_means(vectors, labels.max() + 1, 0)
    gold = induction.Gold(dev, list(classes))
    one_to_one_lead, v_measure_lead = (gold.score(labels) - gold.score(baseline))[1]
    assert one_to_one_lead >= 10
    assert v_measure_lead >= 0
