"""Scoring a forest with the HPYP and the layer, and decoding it, for tagger and parsers alike."""

from collections.abc import Callable, Iterator
from heapq import nlargest
from typing import Any, NamedTuple, Protocol

import numpy as np

from spacy_infctx.decode import decoders
from spacy_infctx.decode.astar import Search
from spacy_infctx.decode.decoders import Beliefs
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import Forest, prune
from spacy_infctx.decode.marginal import Floors, marginals
from spacy_infctx.decode.mcmc import Chain
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.rescorer.model import Features, TrainingForest
from spacy_infctx.settings import Decoding


class Thresholds(NamedTuple):
    """The posteriors below which edges are pruned."""

    unfolding: Floors
    after: float  # under the HPYP, to go on to the layer and the decoder


# Choosing one analysis needs only its close rivals, but a list of them needs the long tail.
_FOR_LISTS = Thresholds(Floors(step=1e-8, history=1e-4), 1e-8)


class AnyRescorer(Protocol):
    """A `Rescorer`, or another layer with its own kind of features."""

    @property
    def hpyp_weight(self) -> float: ...

    def apply(self, forest: Forest, features: Any) -> Forest: ...


class UnscoredForest(NamedTuple):
    """A forest with only its proposal's scores, and all that is needed to score it in full."""

    forest: Forest
    scorer: Scorer
    thresholds: Thresholds
    # Gives the layer's features, from the pruned forest and its nodes' posteriors.
    describe: Callable[[Forest, np.ndarray], Any]

    def refined(self, keep_proposal: bool = False) -> tuple[Forest, np.ndarray]:
        """The forest as the HPYP prunes it, and each node's posterior under the HPYP.

        Its proposal scores then give those posteriors too, unless `keep_proposal`.
        """
        projection = marginals(self.forest, self.scorer, self.thresholds.unfolding)
        forest = self.forest if keep_proposal else self.forest.scored(proposal=projection.proposal)
        forest, edges = prune(forest, projection.posterior, self.thresholds.after)
        return forest, np.add.reduceat(projection.posterior[edges], forest.graph.first_edge[:-1])

    def rescored(self, rescorer: AnyRescorer | None, keep_proposal: bool = False) -> Forest:
        forest, posterior = self.refined(keep_proposal)
        return rescorer.apply(forest, self.describe(forest, posterior)) if rescorer else forest

    def training_forest(
        self, gain_of_nodes: Callable[[Forest], np.ndarray], weights: np.ndarray
    ) -> TrainingForest:
        """The pruned forest for the layer to learn from. `weights` are per sentence."""
        forest, posterior = self.refined()
        first, hashes = self.describe(forest, posterior)
        gain = gain_of_nodes(forest)[edge_parents(forest.graph)]
        features = Features(first, hashes.copy())
        return TrainingForest(forest.graph, features, forest.edges.proposal, gain, weights)

    def solve(self, rescorer: AnyRescorer | None, decoding: Decoding) -> tuple[Forest, Beliefs]:
        if decoding.decoder == "pcfg":
            return self.forest, decoders.by_best_proposal(self.forest)
        rescorer = rescorer if decoding.rescore else None
        keep_proposal = decoding.decoder != "marginal" and decoding.proposal == "pcfg"
        is_final = keep_proposal and not rescorer
        forest = self.forest if is_final else self.rescored(rescorer, keep_proposal)
        weight = rescorer.hpyp_weight if rescorer else 1.0
        if decoding.decoder == "astar":
            options = Search(decoding.beam, decoding.heuristic == "full", weight)
            return forest, decoders.by_search(forest, self.scorer, options)
        if decoding.decoder == "mcmc":
            chain = Chain(decoding.samples, decoding.seed, weight)
            return forest, decoders.by_sampling(forest, self.scorer, chain)
        return forest, decoders.by_proposal(forest)

    def widely_rescored(self, rescorer: AnyRescorer | None, decoding: Decoding) -> Forest:
        """The forest as `marginal` scores it, but with far less pruning, for k-best lists."""
        return self._replace(thresholds=_FOR_LISTS).rescored(rescorer if decoding.rescore else None)

    def k_best(
        self, rescorer: AnyRescorer | None, decoding: Decoding, k: int
    ) -> Iterator[tuple[float, Forest, Beliefs]]:
        forest = self.widely_rescored(rescorer, decoding)
        return (
            (probability, forest, beliefs) for probability, beliefs in likeliest_analyses(forest, k)
        )


def likeliest_analyses(forest: Forest, k: int) -> Iterator[tuple[float, Beliefs]]:
    """The `k` best analyses by proposal score, with their probabilities.

    The forest is of one sentence. If that was cut, an analysis has a derivation for each piece.
    """
    graph, scores = forest.graph, forest.edges.proposal
    sums = inside_outside(graph, scores)
    found = decoders.k_best(graph, scores, k)
    owner = edge_parents(graph)
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for piece, root in enumerate(graph.first_node[:-1]):
        longer = (
            (score + found.score[derivation] - sums.inside[root], (*chosen, derivation))
            for score, chosen in best
            for derivation in range(found.first[piece], found.first[piece + 1])
        )
        best = nlargest(k, longer)
    for score, chosen in best:
        votes = np.zeros(len(sums.node))
        votes[owner[np.concatenate([found.steps(derivation) for derivation in chosen])]] = 1
        yield min(float(np.exp(score)), 1.0), Beliefs(votes, sums.node)
