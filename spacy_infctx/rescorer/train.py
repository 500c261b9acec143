"""Fitting the log-linear layer: a random field with a Gaussian prior, by AdaGrad.

The reference distribution gives an analysis credit in proportion to exp(sharpness * gain), so one
that is nearly right gets some, and the best in reach stands in for a gold one that is not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.derivations import Derivations
from spacy_infctx.decode.dynamic import Sums, inside_outside, normalise, sum_sentence
from spacy_infctx.decode.forest import Graph
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.rescorer.model import Features, Rescorer, TrainingForest, score_edges

_NEGLIGIBLE = 0.002  # a smaller error in a posterior is not worth an update


class OptimiserSettings(NamedTuple):
    epochs: int
    rate: float
    variance: float  # of the prior on each weight
    sharpness: float
    hpyp_weight: float = 0.5  # where it starts; at 0 it stays there
    dropout: float = 0.0  # the share of features that each pass over a sentence leaves out


class _Learner(NamedTuple):
    weights: np.ndarray
    squares: np.ndarray  # the sum of each weight's squared gradients
    hpyp: np.ndarray  # the same two numbers for the HPYP's weight
    rate: float


class _Target(NamedTuple):
    """The reference: edge posteriors over a whole forest, or else a distribution over a list."""

    posterior: np.ndarray
    candidates: Derivations


def untrained(n_tokens: int, optimiser: OptimiserSettings, base: Rescorer | None) -> Rescorer:
    """The mean of the prior: zero, or the `base` model's layer."""
    size = 1 << min(max((8 * n_tokens).bit_length(), 16), 22)
    if base is None:
        return Rescorer(np.zeros(size, np.float32), optimiser.hpyp_weight)
    return base._replace(weights=np.tile(base.weights, max(size // len(base.weights), 1)))


def fit_rescorer(
    forests: Sequence[TrainingForest],
    mean: Rescorer,
    optimiser: OptimiserSettings,
    seed: int,
    candidates: Sequence[Derivations] | None = None,
) -> Rescorer:
    """Train on each forest's whole forests, or on a list of `candidates` from them."""
    rng = np.random.default_rng(seed)
    targets = [
        _target(forest, optimiser.sharpness, candidates[at] if candidates else None)
        for at, forest in enumerate(forests)
    ]
    # Weights that a base model has learned already are moved in smaller steps.
    square, hpyp_square = (0.6, 1e4) if mean.weights.any() else (0.1, 1.0)
    hpyp = np.array([mean.hpyp_weight, hpyp_square if mean.hpyp_weight else np.inf])
    centre = mean.weights / np.float32(1 - optimiser.dropout)
    weights = centre.copy()
    learner = _Learner(weights, np.full_like(weights, square), hpyp, optimiser.rate)
    largest = max((forest.graph for forest in forests), key=lambda graph: len(graph.left))
    sums = Sums(*np.empty((4, len(largest.left))))
    scores = np.empty(len(largest.left))

    total, hpyp_total, averaged = np.zeros_like(weights), 0.0, 0
    for epoch in range(optimiser.epochs):
        # Forests take turns in small minibatches, so that no one part of the corpus comes last.
        minibatches = [
            (at, sentences)
            for at, forest in enumerate(forests)
            for order in [rng.permutation(len(forest.graph.first_node) - 1)]
            for sentences in np.array_split(order, 1 + len(order) // 8)
        ]
        shown = [_with_dropout(forest, optimiser.dropout, rng) for forest in forests]
        for turn, minibatch in enumerate(rng.permutation(len(minibatches))):
            at, sentences = minibatches[minibatch]
            _learn(learner, shown[at], targets[at], sentences, scores, sums)
            if epoch and turn in (len(minibatches) // 2, len(minibatches) - 1):
                total += weights
                hpyp_total, averaged = hpyp_total + hpyp[0], averaged + 1
        del shown  # or two epochs' copies of the features would be held at once
        _apply_prior(learner, centre, optimiser.variance)
    # Half precision is what the model file keeps.
    return Rescorer(
        (total * ((1 - optimiser.dropout) / averaged)).astype(np.float16).astype(np.float32),
        float(hpyp_total / averaged),
    )


def _with_dropout(forest: TrainingForest, rate: float, rng: np.random.Generator) -> TrainingForest:
    if not rate:
        return forest
    kept = Features(*map(np.zeros_like, forest.features))
    _drop(forest.graph, forest.features, int(rate * 2**16), int(rng.integers(2**62)), kept)
    return forest._replace(features=kept)


@kernel
def _drop(graph: Graph, features: Features, below: int, seed: int, out: Features) -> None:
    """Rivals must lose the same features, and so must the nearby weights of one context feature."""
    n_nodes, size, item = len(graph.first_edge) - 1, 0, 0
    for of_edges in (False, True):
        for sentence in range(len(graph.first_node) - 1):
            end, key = graph.first_node[sentence + 1], mix(seed, sentence)
            while item < (n_nodes + graph.first_edge[end] if of_edges else end):
                for feature in features.hashes[features.first[item] : features.first[item + 1]]:
                    out.hashes[size] = feature
                    size += mix(key, feature >> 12) >> 47 >= below
                item += 1
                out.first[item] = size


def _target(forest: TrainingForest, sharpness: float, candidates: Derivations | None) -> _Target:
    if candidates is None:
        # Where gold says nothing, as on an untagged token, the reference follows the HPYP.
        reference = inside_outside(forest.graph, sharpness * forest.gain + 0.3 * forest.proposal)
        return _Target(reference.edge, Derivations.allocate(forest.graph, 0))
    count = candidates.first[-1]
    credit = sharpness * np.add.reduceat(
        forest.gain[candidates.used_edges()], candidates.first_step[:count]
    )
    totals = np.logaddexp.reduceat(credit, candidates.first[:-1])
    return _Target(np.exp(credit - np.repeat(totals, np.diff(candidates.first))), candidates)


@kernel
def _apply_prior(learner: _Learner, mean: np.ndarray, variance: float) -> None:
    """One epoch's pull of the prior, as a proximal step."""
    for at in range(len(mean)):
        step = learner.rate / math.sqrt(learner.squares[at])
        learner.weights[at] = mean[at] + (learner.weights[at] - mean[at]) / (1 + step / variance)


@kernel
def _learn(
    learner: _Learner,
    forest: TrainingForest,
    target: _Target,
    sentences: np.ndarray,
    scores: np.ndarray,
    sums: Sums,
) -> None:
    graph, error = forest.graph, sums.edge
    n_nodes = len(graph.first_edge) - 1
    for sentence in sentences:
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        first, stop = graph.first_edge[root], graph.first_edge[end]
        score_edges(learner.weights, graph, forest.features, root, end, scores)
        for edge in range(first, stop):
            scores[edge] += learner.hpyp[0] * forest.proposal[edge]
        if len(target.candidates.score):
            error[first:stop] = 0.0
            _errors_of_list(target, sentence, scores, error)
        else:
            sum_sentence(graph, scores, root, end, sums)
            for edge in range(first, stop):
                error[edge] = target.posterior[edge] - error[edge]

        slope = 0.0
        for node in range(root, end):
            node_error = 0.0
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                node_error += error[edge]
                slope += error[edge] * forest.proposal[edge]
                _update(learner, forest.features, n_nodes + edge, error[edge])
            _update(learner, forest.features, node, node_error)
        learner.hpyp[1] += slope * slope
        learner.hpyp[0] += 0.1 * slope / math.sqrt(learner.hpyp[1])


@inline
def _errors_of_list(target: _Target, sentence: int, scores: np.ndarray, error: np.ndarray) -> None:
    candidates = target.candidates
    first, stop, top = candidates.first[sentence], candidates.first[sentence + 1], -math.inf
    for candidate in range(first, stop):
        candidates.score[candidate] = 0.0
        for step in range(candidates.first_step[candidate], candidates.first_step[candidate + 1]):
            candidates.score[candidate] += scores[candidates.edge[step]]
        top = max(top, candidates.score[candidate])
    normalise(candidates.score, first, stop, top)
    for candidate in range(first, stop):
        difference = target.posterior[candidate] - candidates.score[candidate]
        for step in range(candidates.first_step[candidate], candidates.first_step[candidate + 1]):
            error[candidates.edge[step]] += difference


@inline
def _update(learner: _Learner, features: Features, item: int, error: float) -> None:
    if abs(error) > _NEGLIGIBLE:
        mask = np.uint32(len(learner.weights) - 1)
        square, step = np.float32(error * error), np.float32(learner.rate * error)
        for feature in features.hashes[features.first[item] : features.first[item + 1]]:
            at = np.uint32(feature) & mask
            learner.squares[at] += square
            learner.weights[at] += step / np.sqrt(learner.squares[at])
