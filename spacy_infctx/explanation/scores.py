"""The score of an analysis in its parts, for tags, arcs and phrases alike."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.decoders import Beliefs
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import viterbi
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.explanation.backoff import back_off, follow
from spacy_infctx.explanation.reasons import FEATURES, Backoff, Contrast, Feature, Rival, Search
from spacy_infctx.hpyp.scorer import History

_REQUIRED = 1e6  # a gain that outweighs any score
_MOST_LOYALTY = 2.0**12


class Weight(NamedTuple):
    about: str
    description: str
    weight: float
    word: int | None = None  # the dependent, for a feature of an arc


class Layer(NamedTuple):
    """A log-linear layer over one forest."""

    hpyp_weight: float
    scores: np.ndarray  # [edge]
    weights: Callable[[int], Iterable[Weight]]  # those that make up an edge's score


class Names(NamedTuple):
    """What the parts of one forest are called."""

    base: str  # the model that the decoder "pcfg" has in place of the HPYP
    local: str  # the scores that do not depend on the history
    node: Callable[[int], str]  # the choice that a node stands for, or ""
    symbol: Callable[[int], str]  # a node as the newest symbol of a context
    # The step into an edge's left (0) or right (1) child as an older one. With None, each
    # ancestor's symbol serves.
    step: Callable[[int, int], str] | None = None


class ScoredForest:
    """A sentence's forest, the analysis that was chosen from it, and the scores of any other."""

    def __init__(
        self,
        forest: Forest,
        history: History | None,
        layer: Layer | None,
        names: Names,
        is_chosen: np.ndarray,
    ) -> None:
        """`forest` is as it was before the `layer`. With no `history`, the base measure scores it.

        The analysis is the one with the most nodes of the mask `is_chosen`.
        """
        self.forest, self._history, self._names = forest, history, names
        self._weight = layer.hpyp_weight if layer else 1.0
        self._weights = layer and cache(lambda edge: list(layer.weights(edge)))
        self._scores = self._weight * forest.edges.proposal + (layer.scores if layer else 0.0)
        self.parents, self.is_chosen = edge_parents(forest.graph), is_chosen
        self.edges = self._best(_REQUIRED * is_chosen)
        self._way_in = np.full(len(is_chosen) + 1, NONE)  # [node]; a missing child gets the last
        self._way_in[forest.graph.left[self.edges]] = self.edges
        self._way_in[forest.graph.right[self.edges]] = self.edges
        self._states, self._parts = self._follow(self.edges)
        # A rival's analysis should differ only where it must, so the chosen nodes get the least
        # bonus under which they are the best.
        loyalty, is_used = 1.0, np.isin(np.arange(len(is_chosen)), self.parents[self.edges])
        while loyalty < _MOST_LOYALTY and not np.array_equal(
            self._best(loyalty * is_used), self.edges
        ):
            loyalty *= 2
        self._bonus, self.is_used = loyalty * is_used, is_used

    def _best(self, gain: np.ndarray) -> np.ndarray:
        """The edges of the analysis with the greatest score plus gain[node]."""
        return np.flatnonzero(viterbi(self.forest.graph, self._scores + gain[self.parents]).edge)

    def _follow(self, edges: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
        """An analysis's states [node], and all the parts of its score but the features."""
        own = self.forest.edges
        local = float(own.local[edges].sum())
        if self._history is None:
            states, parts = edges[:0], {self._names.base: float(own.proposal[edges].sum()) - local}
        else:
            states, total = follow(self.forest, self._history.scorer, edges, self.parents)
            parts = {"HPYP": total}
        parts[self._names.local] = local
        return states, {name: self._weight * part for name, part in parts.items()}

    def search(self, of: str, decoder: str, beliefs: Beliefs) -> Search:
        """The record of the decoder's run over this forest."""
        parts = dict(self._parts)
        if decoder == "marginal":
            # It scores an edge by the HPYP's mean over all the histories that lead there.
            averaged = self._weight * float(self.forest.edges.proposal[self.edges].sum())
            parts["other histories"] = averaged - sum(parts.values())
        if self._weights:
            parts[FEATURES] = sum(each.weight for each in self._weights_of(self.edges))
        expansions = None if beliefs.expansions is None else int(beliefs.expansions.sum())
        acceptance = None if beliefs.acceptance is None else float(beliefs.acceptance.mean())
        return Search(of, decoder, parts, expansions, expansions and len(self.edges), acceptance)

    def contrast(
        self, word: int, rival: str, is_rival: np.ndarray, is_barred: np.ndarray
    ) -> Contrast | None:
        """The lead over the best analysis with a node in one mask and none in the other, if any."""
        edges = self._best(self._bonus + _REQUIRED * is_rival - _REQUIRED * is_barred)
        nodes = self.parents[edges]
        if not is_rival[nodes].any() or is_barred[nodes].any() or np.array_equal(edges, self.edges):
            return None
        parts = {name: self._parts[name] - part for name, part in self._follow(edges)[1].items()}
        features = self._differences(word, edges) if self._weights else []
        if self._weights:
            parts[FEATURES] = sum(each.weight for each in features)
        others = nodes[~self.is_chosen[nodes] & ~self.is_used[nodes] & ~is_rival[nodes]].tolist()
        return Contrast(rival, list(filter(None, map(self._names.node, others))), parts, features)

    def _weights_of(self, edges: np.ndarray) -> Iterator[Weight]:
        assert self._weights is not None
        return (weight for edge in edges.tolist() for weight in self._weights(edge))

    def _differences(self, word: int, rival: np.ndarray) -> list[Feature]:
        """The features that weigh differently in the chosen analysis and in a rival one."""
        sums: dict[tuple[str, str, bool], dict[str, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        for side, edges, shared in ("choice", self.edges, rival), ("rival", rival, self.edges):
            for each in self._weights_of(np.setdiff1d(edges, shared, True)):
                sums[each.about, each.description, each.word in (None, word)][side] += each.weight
        features = []
        for (about, description, is_direct), own in sums.items():
            side = "both" if len(own) > 1 else next(iter(own))
            if abs(lead := own["choice"] - own["rival"]) > 1e-9:
                features.append(Feature(about, description, lead, side, is_direct))
        return sorted(features, key=lambda each: -abs(each.weight))

    def way_in(self, node: int) -> int:
        """The edge of the chosen analysis that leads to a node, or NONE."""
        return int(self._way_in[node])

    def backoffs(self, node: int, rule: str, word: str) -> list[Backoff]:
        """The HPYP's choice of the rule that leads to a chosen node, and of its word.

        `rule` and `word` are the names of those two outcomes.
        """
        if self._history is None:
            return []
        scorer, (graph, nodes, edges), edge = self._history.scorer, self.forest, self.way_in(node)
        emitter = node if nodes.word[node] != NONE else graph.left[edge]  # the paper's twin
        of_rules = scorer.rules, self._history.rule_counts, self.parents[edge]
        of_words = scorer.words, self._history.word_counts, emitter
        events = (
            (*of_rules, (rule, int(edges.rule[edge]), float(edges.rule_base[edge]))),
            (*of_words, (word, int(nodes.word[emitter]), float(nodes.word_base[emitter]))),
        )
        return [
            back_off(scorer.automaton, table, counts, self._states[at], outcome, self._context(at))
            for table, counts, at, outcome in events
            if outcome[1] != NONE
        ]

    def _context(self, node: int) -> Iterator[str]:
        """The history of a chosen node, with the newest symbol first."""
        names = self._names
        yield names.symbol(node)
        while (edge := self.way_in(node)) != NONE:
            side, node = int(self.forest.graph.left[edge] != node), self.parents[edge]
            yield names.step(edge, side) if names.step else names.symbol(node)


def ranked(choice: str, rivals: Iterable[Rival]) -> list[Rival]:
    """The choice first, and then the likeliest."""
    return sorted(rivals, key=lambda one: (one.name != choice, -one.probability, -one.unpruned))


def joined(searches: Sequence[Search]) -> Search:
    """One record of the runs over the parts of a long sentence."""
    first = searches[0]
    parts = {name: sum(each.parts[name] for each in searches) for name in first.parts}
    expansions = first.expansions and sum(each.expansions or 0 for each in searches)
    fewest = first.fewest_expansions and sum(each.fewest_expansions or 0 for each in searches)
    rates = [each.acceptance for each in searches if each.acceptance is not None]
    acceptance = sum(rates) / len(rates) if rates else None
    return Search(first.of, first.decoder, parts, expansions, fewest, acceptance)
