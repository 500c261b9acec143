"""The samplers against posteriors worked out by enumeration, with SciPy's densities."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from exact_classes import (
    Problem,
    distance,
    partition_of_labels,
)

from spacy_infctx.induce.ddcrp import classes_of, link_prior, links_within, resample_links
from spacy_infctx.induce.gaussians import build_gaussians, weigh_moves
from spacy_infctx.induce.suffixes import index_suffixes, no_weights

WORDS = ["walked", "talked", "red", "sad", "a"]
SUFFIX_WEIGHTS = {"d": 0.3, "ed": -0.6, "ked": 0.9}


@cache
def partition_of_links(links):
    # Words are connected if following their links ends in the same cycle.
    paths = [[word] for word in range(len(links))]
    for path in paths:
        for _ in range(2 * len(links)):
            path.append(links[path[-1]])
    return partition_of_labels([min(path[len(links) :]) for path in paths])


def link_mass(word, leader, alpha):
    if word == leader:
        return alpha
    pair = WORDS[word], WORDS[leader]
    shared = [suffix for suffix in SUFFIX_WEIGHTS if all(form.endswith(suffix) for form in pair)]
    return math.exp(sum(SUFFIX_WEIGHTS[suffix] for suffix in shared))


@pytest.mark.parametrize("width", [1, 3, 18])
@pytest.mark.parametrize("block", [[0], [0, 20, 40], [19]])
def test_gains_are_likelihood_ratios(width, block):
    problem = Problem(41, width)
    labels = np.array([*range(20), *range(19), 3, 0])
    classes = build_gaussians(problem.data, labels)
    gains = np.zeros(len(classes.sizes))
    weigh_moves(classes, np.array(block), gains)
    for label in range(21):
        rest = frozenset(np.flatnonzero(labels == label)) - set(block)
        apart = problem.log_likelihood(rest) + problem.log_likelihood(frozenset(block))
        together = problem.log_likelihood(rest | set(block))
        assert gains[label] == pytest.approx(together - apart, abs=1e-7)


@pytest.mark.parametrize(("alpha", "exponent"), [(2.0, 1.0), (1.3, 3.0)])
def test_links_follow_the_posterior(alpha, exponent):
    n = len(WORDS)
    problem = Problem(n, 2)
    exact_partitions, exact_links = Counter(), Counter()
    for links in itertools.product(range(n), repeat=n):
        prior = math.prod(link_mass(word, leader, alpha) for word, leader in enumerate(links))
        mass = prior**exponent * problem.likelihood(partition_of_links(links))
        exact_partitions[partition_of_links(links)] += mass
        for link in enumerate(links):
            exact_links[link] += mass

    suffixes = index_suffixes(WORDS)
    weights = no_weights(suffixes)
    weights[suffixes.ids[0]] = list(SUFFIX_WEIGHTS.values())
    prior = link_prior(suffixes, weights, alpha, exponent)
    random = np.random.default_rng(0)
    # Several sweeps a call, so that the tables' running updates are tested too.
    links, visits = np.arange(n), np.tile(np.arange(n), 4)
    seen_partitions, seen_links = Counter(), Counter()
    for _ in range(3000):
        resample_links(links, problem.data, prior, visits, random)
        seen_partitions[partition_of_links(tuple(links))] += 1
        seen_links.update(enumerate(links))
    assert distance(seen_partitions, exact_partitions) < 0.06
    assert distance(seen_links, exact_links) < 0.025


def test_tables_grow_with_the_number_of_classes():
    n = 100
    data, random, visits = Problem(n, 2).data, np.random.default_rng(0), np.arange(n)
    suffixes, links = index_suffixes([str(word) for word in range(n)]), np.zeros(n, int)
    prior = link_prior(suffixes, no_weights(suffixes), 1e30, 1.0)
    resample_links(links, data, prior, visits, random)
    assert list(links) == list(range(n))


def test_first_links_keep_the_given_classes():
    random = np.random.default_rng(0)
    labels = random.integers(30, size=80)
    links = links_within(labels, random)
    assert partition_of_labels(classes_of(links)) == partition_of_labels(labels)
