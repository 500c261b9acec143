"""The model's priors, and Monte Carlo EM: sweeps over the links, refitting the suffix weights."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.induce.ddcrp import classes_of, link_prior, links_within, resample_links
from spacy_infctx.induce.gaussians import Observations, standardise
from spacy_infctx.induce.kmeans import find_centres, nearest
from spacy_infctx.induce.suffixes import fit_weights, index_suffixes, no_weights


class Hyperparameters(NamedTuple):
    """Hyperparameters. The defaults were tuned on English, Danish and Swedish training text."""

    sweeps: int = 12
    first_classes: int = 100  # k-means classes, which the covariance prior is taken from
    spread: float = 2.3  # the expected covariance of a class, in units of theirs
    extra_degrees: float = 1000.0  # of the inverse-Wishart prior, beyond the vectors' width
    mean_strength: float = 0.03
    precision_power: float = 0.4  # how fast a vector's precision grows with its word's count
    precision_cap: float = 10_000.0  # the count at which that growth levels off
    alpha: float = 1.0  # the prior mass of a word's link to itself
    exponent: float = 5.0  # the power that the link prior is raised to while sampling
    learn_weights: bool = True
    weight_variance: float = 1.0  # of the Gaussian prior on the suffix weights


def observe(
    vectors: np.ndarray,
    frequencies: np.ndarray,
    settings: Hyperparameters,
    random: np.random.Generator,
) -> tuple[Observations, np.ndarray]:
    """The vectors under a prior that suits them, and the k-means classes that it came from."""
    n, width = vectors.shape
    precisions = (1 / frequencies + 1 / settings.precision_cap) ** -settings.precision_power
    centres = find_centres(vectors, precisions, min(settings.first_classes, (n + 2) // 3), random)
    labels = nearest(vectors, centres)
    residuals = vectors - centres[labels]
    covariance = (residuals.T * precisions) @ residuals / n
    # The ridge is for directions in which no class varies, as in a text of a few words.
    covariance += (0.01 * np.trace(covariance) / width + 1e-6) * np.eye(width)
    scale = settings.spread * (settings.extra_degrees - 1) * covariance
    points = standardise(vectors, vectors.mean(axis=0), scale)
    degrees = float(width + settings.extra_degrees)
    return Observations(points, precisions, degrees, float(settings.mean_strength)), labels


def sample_classes(
    words: Sequence[str],
    data: Observations,
    start: np.ndarray,
    settings: Hyperparameters,
    random: np.random.Generator,
    progress: Callable[[str, int, int], None] | None = None,
) -> np.ndarray:
    """Each word's class after the last sweep, numbered in order of first appearance."""
    suffixes = index_suffixes(words)
    weights = no_weights(suffixes)
    links = links_within(start, random)
    for sweep in range(settings.sweeps):
        if settings.learn_weights:
            weights = fit_weights(
                weights, suffixes, links, settings.alpha, settings.weight_variance
            )
        prior = link_prior(suffixes, weights, settings.alpha, settings.exponent)
        resample_links(links, data, prior, random.permutation(len(words)), random)
        if progress:
            progress("sampling classes", sweep + 1, settings.sweeps)
    return classes_of(links)
