"""Keeping only the contexts and dishes that pay, as Stolcke (1998) prunes n-grams.

What a part is worth is the log-likelihood, in nats per event, that training would lose without it:
its relative entropy times its context's share of the events. The mass of a dropped dish goes to the
shorter context, so every distribution still sums to 1.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.estimation.franchise import Franchise, Predictive, interpolate
from spacy_infctx.hpyp.estimation.trie import sum_upwards


class Pruning(NamedTuple):
    """What is needed to stay. By default everything does."""

    evidence: float = 0.0  # of a context, in customers that its parent does not account for
    context: float = 0.0  # its worth
    dish: float = 0.0  # the worth of one dish in a context below the top
    idle_dishes: np.ndarray | None = None  # a mask of those that go whatever they are worth


NO_PRUNING = Pruning()


def prune(franchise: Franchise, pruning: Pruning) -> tuple[Predictive, np.ndarray]:
    """A franchise's predictions without the dishes that do not pay, and the nodes that do pay.

    Those are a mask, which includes their ancestors. A source model's nodes stay whole.
    """
    predictive, trie, entries = franchise.predictive(), franchise.trie, franchise.entries
    is_useful = predictive.evidence >= pruning.evidence
    if pruning.context or pruning.dish:
        events = franchise.events
        use = np.bincount(entries.node[events.entry], events.weight, len(trie.parent))
        use = sum_upwards(trie.parent, use) / max(use.sum(), 1)
        is_inherited = np.isinf(predictive.evidence)
        _drop_dishes(franchise, predictive, use, is_inherited, pruning)
        is_useful &= is_inherited | (use * _divergence(franchise, predictive) >= pruning.context)
    return predictive, (sum_upwards(trie.parent, is_useful) > 0) | (trie.parent == 0)


def _drop_dishes(
    franchise: Franchise,
    predictive: Predictive,
    use: np.ndarray,  # [node], as is `is_inherited`
    is_inherited: np.ndarray,
    pruning: Pruning,
) -> None:
    """Move the own mass of each dish that does not pay to its context's back-off."""
    (node, dish, parent), (own, backoff, probability, _) = franchise.entries, predictive
    worth = probability * -np.log1p(-np.minimum(own / probability, 1 - 1e-12)) - own
    is_dropped = (use[node] * worth < pruning.dish) & (parent >= 0) & ~is_inherited[node]
    if pruning.idle_dishes is not None:
        is_dropped |= pruning.idle_dishes[dish]
    backoff += np.bincount(node[is_dropped], own[is_dropped], len(backoff))
    own[is_dropped] = 0
    interpolate(franchise.entries, franchise.origins.base_measure, predictive)


def _divergence(franchise: Franchise, predictive: Predictive) -> np.ndarray:
    """Per node: the relative entropy of its predictions to its parent's."""
    (node, _, parent), (own, backoff, probability, _) = franchise.entries, predictive
    at = np.flatnonzero((own > 0) & (parent >= 0))
    node, size = node[at], len(backoff)
    terms = probability[at] * np.log(probability[at] / probability[parent[at]])
    rest = np.maximum(1 - np.bincount(node, probability[at], size), 0)
    return np.bincount(node, terms, size) + rest * np.log(np.maximum(backoff, 1e-300))
