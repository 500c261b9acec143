"""Osborne's way to train the layer: on a few candidates per sentence, in place of the forest."""

from collections.abc import Iterator, Sequence

import numpy as np

from spacy_infctx.decode.decoders import k_best
from spacy_infctx.decode.derivations import Derivations
from spacy_infctx.decode.dynamic import inside_outside, viterbi
from spacy_infctx.decode.mcmc import draw
from spacy_infctx.rescorer.model import Rescorer, TrainingForest
from spacy_infctx.rescorer.train import LayerSettings, fit_rescorer
from spacy_infctx.settings import Training

SIZES = (2, 4, 8, 16, 32, 64, 128)


def fit_layer(
    forests: Sequence[TrainingForest],
    initial: Rescorer,
    settings: LayerSettings,
    training: Training,
) -> Rescorer:
    """Train a layer on whole forests, or on a sample of each, as `training.candidates` says."""
    if training.candidates == "forest":
        return fit_rescorer(forests, initial, settings, training.seed)
    size = informative_size(forests, initial, settings, training.seed, training.candidates)
    return fit_on_sample(forests, initial, settings, training.seed, training.candidates, size)


def fit_on_sample(
    forests: Sequence[TrainingForest],
    initial: Rescorer,
    settings: LayerSettings,
    seed: int,
    method: str,
    size: int,
) -> Rescorer:
    candidates = [_candidates(forest, method, size, seed) for forest in forests]
    return fit_rescorer(forests, initial, settings, seed, candidates)


def informative_size(
    forests: Sequence[TrainingForest],
    initial: Rescorer,
    settings: LayerSettings,
    seed: int,
    method: str,
) -> int:
    """The sample size past which accuracy on held-out forests stops rising."""
    held_out = forests[::5]
    taught = [forest for at, forest in enumerate(forests) if at % 5] or forests
    best_size, best = SIZES[0], -np.inf
    for size in SIZES:
        rescorer = fit_on_sample(taught, initial, settings, seed, method, size)
        gain = sum(_gains(rescorer, held_out))
        if gain <= best:
            break
        best_size, best = size, gain
    return best_size


def _candidates(forest: TrainingForest, method: str, size: int, seed: int) -> Derivations:
    graph = forest.graph
    if method == "random":
        # With every edge weighing the same, so does every derivation.
        return draw(graph, inside_outside(graph, np.zeros(len(graph.left))).share, size, seed)
    # Many candidates are equally close to gold; the model's score orders those.
    weights = forest.proposal if method == "model" else forest.gain + 1e-3 * forest.proposal
    return k_best(graph, weights, size)


def _gains(rescorer: Rescorer, forests: Sequence[TrainingForest]) -> Iterator[float]:
    for graph, features, proposal, gain, _ in forests:
        scores = rescorer.scores(graph, features) + rescorer.hpyp_weight * proposal
        yield float(viterbi(graph, scores).edge @ gain)
