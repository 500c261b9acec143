"""Fitting the log-linear layer: a conditional random field over held-out forests.

The reference distribution gives an analysis credit in proportion to exp(sharpness * gain), so one
that is nearly right gets some, and the best in reach stands in for a gold one that is not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.derivations import Derivations
from spacy_infctx.decode.dynamic import Sums, inside_outside, normalise, sum_sentence
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.linear.learner import (
    Learner,
    Schedule,
    add_loss,
    begin_example,
    fit_weights,
    hashed_weights,
    is_kept,
    read_dropout,
    step_weight,
)
from spacy_infctx.rescorer.model import Features, Rescorer, TrainingForest, score_edges

_MINIBATCH = 8  # sentences of one forest that are learned from in a row
# Weights that a base model has learned already move in smaller steps, and the HPYP's most of all.
_ADAPTING_DAMPING, _ADAPTING_PACE = 6.0, 0.1


class LayerSettings(NamedTuple):
    schedule: Schedule
    sharpness: float
    hpyp_weight: float = 0.5  # where it starts; at 0 it stays there


class _Target(NamedTuple):
    """The reference: edge posteriors over a whole forest, or else a distribution over a list."""

    posterior: np.ndarray
    candidates: Derivations


def untrained(n_tokens: int, settings: LayerSettings, base: Rescorer | None) -> Rescorer:
    """The layer that training starts from, with room for a corpus's features: zeros, or `base`."""
    bits = min(max((8 * n_tokens).bit_length(), 16), 22)
    weights = hashed_weights(bits, base.real_weights() if base else None)
    return Rescorer.of(weights, (base or settings).hpyp_weight)


def fit_rescorer(
    forests: Sequence[TrainingForest],
    initial: Rescorer,
    settings: LayerSettings,
    seed: int,
    candidates: Sequence[Derivations] | None = None,
) -> Rescorer:
    """Train on all the analyses in the forests, or on a list of `candidates` for each forest."""
    rng, schedule = np.random.default_rng(seed), settings.schedule
    targets = [
        _target(forest, settings.sharpness, candidates[at] if candidates else None)
        for at, forest in enumerate(forests)
    ]
    minibatches = [
        (at, sentences)
        for at, forest in enumerate(forests)
        for order in [rng.permutation(len(forest.weights))]
        for sentences in np.array_split(order, 1 + len(order) // _MINIBATCH)
    ]
    start, pace = initial.hpyp_weight, float(initial.hpyp_weight != 0)
    if initial.weights.any():
        schedule = schedule._replace(damping=_ADAPTING_DAMPING * schedule.damping)
        pace *= _ADAPTING_PACE
    n_edges = max(len(forest.gain) for forest in forests)
    scores, sums = np.empty(n_edges), Sums(*np.empty((4, n_edges)))
    n_items, n_features = np.max([list(map(len, forest.features)) for forest in forests], axis=0)
    kept = Features(np.empty(n_items, np.int64), np.empty(n_features + 1, np.int32))

    def learn(learner: Learner, some: np.ndarray) -> None:
        for at, sentences in map(minibatches.__getitem__, some.tolist()):
            _learn(learner, start, pace, forests[at], targets[at], sentences, kept, scores, sums)

    weights = np.append(initial.real_weights(), np.float32(0))
    weights = fit_weights(weights, schedule, np.arange(len(minibatches)), learn, seed)
    # The last weight was never dropped, so it must not be scaled as the others are.
    hpyp_weight = start + pace * float(weights[-1]) / (1 - schedule.dropout)
    return Rescorer.of(weights[:-1], hpyp_weight)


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
def _learn(
    learner: Learner,  # the HPYP's weight is `hpyp_weight` + `pace` * the learner's last
    hpyp_weight: float,
    pace: float,
    forest: TrainingForest,
    target: _Target,
    sentences: np.ndarray,
    kept: Features,  # scratch: those of the sentence that dropout leaves
    scores: np.ndarray,  # float64 scratch [edge]
    sums: Sums,
) -> None:
    """Take a gradient step for each of the numbered `sentences` of a forest."""
    graph, error = forest.graph, sums.edge
    n_nodes, last = len(graph.first_edge) - 1, len(learner.weights) - 1
    for sentence in sentences:
        root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
        first, stop = graph.first_edge[root], graph.first_edge[end]
        begin_example(learner, forest.weights[sentence])
        size = _drop(learner, forest.features, root, end, 0, kept)
        _drop(learner, forest.features, n_nodes + first, n_nodes + stop, size, kept)
        score_edges(learner.weights[:last], graph, kept, root, end, scores)
        for edge in range(first, stop):
            scores[edge] += (hpyp_weight + pace * learner.weights[last]) * forest.proposal[edge]
        if len(target.candidates.score):
            error[first:stop] = 0.0
            loss = _errors_of_list(target, sentence, scores, error)
        else:
            sum_sentence(graph, scores, root, end, sums)
            loss = sums.inside[root]
            for edge in range(first, stop):
                error[edge] = target.posterior[edge] - error[edge]
                loss -= target.posterior[edge] * scores[edge]
        add_loss(learner, loss)

        hpyp_error = 0.0
        for node in range(root, end):
            node_error = 0.0
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                node_error += error[edge]
                hpyp_error += error[edge] * forest.proposal[edge]
                _update(learner, kept, n_nodes + edge, error[edge])
            _update(learner, kept, node, node_error)
        step_weight(learner, last, pace * hpyp_error)


@inline
def _drop(
    learner: Learner, features: Features, first: int, stop: int, size: int, out: Features
) -> int:
    """Append the features that dropout keeps of items `first` to `stop`. Returns the new size."""
    dropout = read_dropout(learner.dropout)
    for item in range(first, stop):
        out.first[item] = size
        for feature in features.hashes[features.first[item] : features.first[item + 1]]:
            out.hashes[np.uint64(size)] = feature
            size += is_kept(dropout, feature >> 12)  # a context feature's weights go together
    out.first[stop] = size
    return size


@inline
def _errors_of_list(target: _Target, sentence: int, scores: np.ndarray, error: np.ndarray) -> float:
    """Add each edge's error over a sentence's candidates to `error`, and return the loss."""
    candidates, loss = target.candidates, 0.0
    first, stop, top = candidates.first[sentence], candidates.first[sentence + 1], -math.inf
    for candidate in range(first, stop):
        candidates.score[candidate] = 0.0
        for at in range(candidates.first_step[candidate], candidates.first_step[candidate + 1]):
            candidates.score[candidate] += scores[candidates.edge[at]]
        top = max(top, candidates.score[candidate])
        loss -= target.posterior[candidate] * candidates.score[candidate]
    loss += top + normalise(candidates.score, first, stop, top)
    for candidate in range(first, stop):
        difference = target.posterior[candidate] - candidates.score[candidate]
        for at in range(candidates.first_step[candidate], candidates.first_step[candidate + 1]):
            error[candidates.edge[at]] += difference
    return loss


@inline
def _update(learner: Learner, features: Features, item: int, error: float) -> None:
    """Step the weights of one node's or edge's features, unless its error is negligible."""
    if abs(error) > learner.negligible:
        mask = len(learner.weights) - 2
        for feature in features.hashes[features.first[item] : features.first[item + 1]]:
            step_weight(learner, feature & mask, error)
