"""Training the layer: a random field over held-out forests, with a margin for each wrong arc.

It learns without the scores of the proposal and the HPYP. With them it would learn only their
errors on held-out text, which the finished models no longer make.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.dynamic import Sums, inside_outside, sum_sentence
from spacy_infctx.decode.forest import Forest, Graph
from spacy_infctx.kernels.collector import release_memory
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.linear.factors_train import FactorLearner, fit_factors, update
from spacy_infctx.linear.learner import Schedule, add_loss, begin_example
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.parser.dependencies.forest_factors import FACTORS_PER_EDGE, N_GROUPS, Factors
from spacy_infctx.parser.dependencies.layer import score_edges
from spacy_infctx.parser.dependencies.pairs import origin

_BLOCK = 460_000  # words whose forests are held together, at about 2.4 kB each
_SHARPNESS = 16.0  # of the reference, in which the best trees in reach stand in for a gold one
_MARGIN = 2.0  # by which a right labelled arc should beat one with the wrong head


class TrainingForest(NamedTuple):
    """Forests from a proposal that has not seen their sentences."""

    graph: Graph
    factors: Factors
    gain: np.ndarray  # float32 [edge]: how right its arc is
    reference: np.ndarray  # float32 [edge]: the posterior to aim for
    weights: np.ndarray  # float32 [sentence]

    @classmethod
    def of(
        cls, forest: Forest, factors: Factors, gain: np.ndarray, weights: np.ndarray
    ) -> "TrainingForest":
        reference = inside_outside(forest.graph, _SHARPNESS * gain + 0.2 * forest.edges.local).edge
        # Copies, since these are views of larger arrays.
        graph = Graph(*(column.copy() for column in forest.graph))
        factors = factors._replace(scalars=factors.scalars.copy())
        return cls(graph, factors, gain.astype(np.float32), reference.astype(np.float32), weights)


def fit_layer(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    build: Callable[[int], TrainingForest],
    starts: np.ndarray,
    runs: Sequence[tuple[int, int]],
    seed: int,
) -> np.ndarray:
    """The weights of the templates, trained from `initial`.

    `build(n)` gives the forest of `runs[n]`, which is a span of the sentences whose first tokens
    `starts` has. Each forest is built once, and only one block of them is held at a time.
    """
    n_blocks, forests = math.ceil(starts[-1] / _BLOCK), dict[int, TrainingForest]()
    examples = np.array(
        [(at, n) for at, (first, stop) in enumerate(runs) for n in range(stop - first)]
    )

    def learn(learner: FactorLearner, some: np.ndarray) -> None:
        if len(some) and some[0, 0] not in forests:
            forests.clear()
            if n_blocks > 1:
                release_memory()
            forests.update(
                (at, build(at)) for at in range(some[0, 0] % n_blocks, len(runs), n_blocks)
            )
        n_edges = max(len(forest.gain) for forest in forests.values())
        by_edge, sums = np.empty(n_edges), Sums(*np.empty((4, n_edges)))
        by_factor = np.empty(FACTORS_PER_EDGE * n_edges + 1, np.float32)
        for at, sentence in some.tolist():
            _learn(learner, forests[at], sentence, by_factor, by_edge, sums)

    return fit_factors(
        templates, initial, schedule, examples, learn, seed, examples[:, 0] % n_blocks
    )


@kernel
def _learn(
    training: FactorLearner,
    forest: TrainingForest,
    sentence: int,
    by_factor: np.ndarray,  # float32 scratch [factor]: scores, and then errors
    by_edge: np.ndarray,  # float64 scratch [edge]
    sums: Sums,
) -> None:
    """Take a gradient step for one sentence of a forest."""
    graph, factors = forest.graph, forest.factors
    root, end = graph.first_node[sentence], graph.first_node[sentence + 1]
    begin_example(training.learner, forest.weights[sentence])
    score_edges(training.model, graph, factors, sentence, sentence + 1, by_factor, by_edge)
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        by_edge[edge] -= _MARGIN * forest.gain[edge]
    sum_sentence(graph, by_edge, root, end, sums)

    first = factors.first[sentence * N_GROUPS :]
    by_factor[first[0] : first[N_GROUPS]] = 0
    loss = sums.inside[root]
    for edge in range(graph.first_edge[root], graph.first_edge[end]):
        error = forest.reference[edge] - sums.edge[edge]
        loss -= forest.reference[edge] * by_edge[edge]
        for slot in range(FACTORS_PER_EDGE):
            by_factor[np.uint32(factors.of_edge[edge, slot])] += error
    add_loss(training.learner, loss)
    table = factors.tokens.table[origin(factors.tokens, sentence) :]
    for group in range(N_GROUPS):
        begin = first[group]
        update(training, group, table, factors.scalars[begin : first[group + 1]], by_factor[begin:])
