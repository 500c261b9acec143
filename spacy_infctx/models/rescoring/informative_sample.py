"""Osborne's way to train the layer: on a few candidates per sentence, in place of the forest."""

from collections.abc import Iterator, Sequence

import numpy as np

from spacy_infctx.decode.decoders import k_best
from spacy_infctx.decode.derivations import Derivations
from spacy_infctx.decode.dynamic import inside_outside, viterbi
from spacy_infctx.decode.mcmc import draw
from spacy_infctx.models.rescoring.learning import Lesson, Regimen, fit_rescorer
from spacy_infctx.models.rescoring.rescorer import Rescorer, score_edges

SIZES = (2, 4, 8, 16, 32, 64, 128)


def fit_on_sample(
    lessons: Sequence[Lesson], mean: Rescorer, regimen: Regimen, seed: int, method: str, size: int
) -> Rescorer:
    candidates = [_candidates(lesson, method, size, seed) for lesson in lessons]
    return fit_rescorer(lessons, mean, regimen, seed, candidates)


def informative_size(
    lessons: Sequence[Lesson], mean: Rescorer, regimen: Regimen, seed: int, method: str
) -> int:
    """The sample size past which accuracy on held-out lessons stops rising."""
    held_out = lessons[::5]
    taught = [lesson for at, lesson in enumerate(lessons) if at % 5] or lessons
    best_size, best = SIZES[0], -np.inf
    for size in SIZES:
        rescorer = fit_on_sample(taught, mean, regimen, seed, method, size)
        gain = sum(_gains(rescorer, held_out))
        if gain <= best:
            break
        best_size, best = size, gain
    return best_size


def _candidates(lesson: Lesson, method: str, size: int, seed: int) -> Derivations:
    graph = lesson.graph
    if method == "random":
        # With every edge weighing the same, so does every derivation.
        return draw(graph, inside_outside(graph, np.zeros(len(graph.left))).share, size, seed)
    # Many candidates are equally close to gold; the model's score orders those.
    weights = lesson.guide if method == "model" else lesson.gain + 1e-3 * lesson.guide
    return k_best(graph, weights, size)


def _gains(rescorer: Rescorer, lessons: Sequence[Lesson]) -> Iterator[float]:
    for graph, features, guide, gain in lessons:
        scores = np.empty(len(guide))
        score_edges(rescorer.weights, graph, features, 0, len(graph.first_edge) - 1, scores)
        yield float(viterbi(graph, scores + rescorer.hpyp_weight * guide).edge @ gain)
