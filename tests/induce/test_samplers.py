"""The samplers against posteriors worked out by enumeration, with SciPy's densities."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.stats import multivariate_t

from benchmarks.mixture import resample_mixture
from spacy_infctx.induce.ddcrp import classes_of, link_prior, links_within, resample_links
from spacy_infctx.induce.gaussians import Observations, build_gaussians, standardise, weigh_moves
from spacy_infctx.induce.suffixes import index_suffixes, no_weights

WORDS = ["walked", "talked", "red", "sad", "a"]
SUFFIX_WEIGHTS = {"d": 0.3, "ed": -0.6, "ked": 0.9}
DEGREES_BEYOND_WIDTH, MEAN_STRENGTH = 3.0, 0.4


class Problem:
    def __init__(self, n, width):
        random = np.random.default_rng(0)
        self.points = random.normal(size=(n, width))
        self.precisions = random.uniform(0.5, 3.0, n)
        self.mean = random.normal(size=width) / 4
        root = random.normal(size=(width, width))
        self.scale = root @ root.T + 2 * np.eye(width)
        self.degrees = width + DEGREES_BEYOND_WIDTH
        points = standardise(self.points, self.mean, self.scale)
        self.data = Observations(points, self.precisions, self.degrees, MEAN_STRENGTH)
        self.log_likelihood = cache(self._log_likelihood)

    def _log_likelihood(self, members):
        """By the chain rule, each point being Student's t given those before it."""
        mean, scale, degrees, strength = self.mean, self.scale, self.degrees, MEAN_STRENGTH
        total = 0.0
        for member in members:
            point, precision = self.points[member], self.precisions[member]
            spread, freedom = 1 / precision + 1 / strength, degrees - len(point) + 1
            total += multivariate_t.logpdf(point, mean, scale * spread / freedom, freedom)
            scale = scale + np.outer(point - mean, point - mean) / spread
            mean = (strength * mean + precision * point) / (strength + precision)
            degrees, strength = degrees + 1, strength + precision
        return total

    def likelihood(self, partition):
        return math.exp(sum(map(self.log_likelihood, partition)))


def partition_of_labels(labels):
    return frozenset(frozenset(i for i, x in enumerate(labels) if x == y) for y in labels)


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


def distance(counts, masses):
    """Total variation between two unnormalised distributions."""
    samples, total = sum(counts.values()), sum(masses.values())
    return sum(abs(counts[key] / samples - masses[key] / total) for key in masses) / 2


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


def test_tables_grow_with_the_number_of_classes():
    n = 100
    data, random, visits = Problem(n, 2).data, np.random.default_rng(0), np.arange(n)
    labels = resample_mixture(np.zeros(n, int), data, 1e30, visits, random)
    assert sorted(labels) == list(range(n))
    suffixes, links = index_suffixes([str(word) for word in range(n)]), np.zeros(n, int)
    prior = link_prior(suffixes, no_weights(suffixes), 1e30, 1.0)
    resample_links(links, data, prior, visits, random)
    assert list(links) == list(range(n))


def test_first_links_keep_the_given_classes():
    random = np.random.default_rng(0)
    labels = random.integers(30, size=80)
    links = links_within(labels, random)
    assert partition_of_labels(classes_of(links)) == partition_of_labels(labels)
