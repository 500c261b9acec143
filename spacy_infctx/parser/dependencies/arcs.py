"""Proposing labelled arcs: the likely heads of each word, each with its likely relations."""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.kernels.scratch import growing
from spacy_infctx.linear.factors import FactorModel, score_variants, variant_scores
from spacy_infctx.parser.dependencies.pairs import (
    AT_ROOT,
    DEPENDENT,
    RELATIONS,
    SIDE,
    Pairs,
    origin,
)
from spacy_infctx.parser.dependencies.tokens import ROLE, TokenTable

ROOT = 0  # the relation of a root, and of no other word
_LEAST_GAP, _LEAST_SHARE = -8.0, 1e-5  # most relations are too unlikely to be worth an exp()
_FORBIDDEN = 1e-40
ANY_RELATION = np.zeros((0, 0), np.bool_)


class Arcs(NamedTuple):
    pairs: Pairs
    first: np.ndarray  # int32 [pair + 1]. A pair has at least one arc, the likeliest first.
    pair: np.ndarray  # int32 [arc]
    relation: np.ndarray  # int32 [arc]
    share: np.ndarray  # float64 [arc]: the relation's probability, given the pair

    @classmethod
    def allocate(cls, pairs: Pairs, room: int) -> "Arcs":
        pair, relation = np.empty((2, room), np.int32)
        return cls(pairs, np.zeros(len(pairs.weight) + 1, np.int32), pair, relation, np.empty(room))


def label_pairs(
    model: FactorModel,
    tokens: TokenTable,
    pairs: Pairs,
    n_relations: int,
    floor: float,
    allowed: np.ndarray = ANY_RELATION,
) -> Arcs:
    """The arcs of `pairs` whose posterior reaches `floor`. Fills in the roles of `tokens`.

    `allowed` is bool [token, relation], or empty. Each pair's weight is multiplied by the
    probability of the relations that its dependent is allowed.
    """
    weights = pairs.weight
    most = np.diff(pairs.first[tokens.starts]).max()
    scores = variant_scores(most, n_relations)
    for room in growing(4 * len(weights) + 4):
        pairs = pairs._replace(weight=weights.copy()) if len(allowed) else pairs
        arcs = Arcs.allocate(pairs, room)
        if fill_arcs(model, tokens, n_relations, floor, allowed, scores, arcs):
            break
    return Arcs(pairs, arcs.first, *(column[: arcs.first[-1]] for column in arcs[2:]))


@inline
def to_probabilities(scores: np.ndarray) -> None:
    """Turn a pair's scores[relation] into probabilities in place, with 0 for ROOT."""
    scores[ROOT], top, total = -math.inf, np.float32(-math.inf), np.float32(0)
    for score in scores:
        top = score if score > top else top
    for relation in range(np.uint64(len(scores))):
        gap = scores[relation] - top
        scores[relation] = np.exp(gap) if gap > _LEAST_GAP else np.float32(_LEAST_SHARE)
        total += scores[relation]
    scores[ROOT], scale = 0, np.float32(1) / total
    for relation in range(np.uint64(len(scores))):
        scores[relation] *= scale


@inline
def _restrict(shares: np.ndarray, allowed: np.ndarray) -> float:
    """Condition a distribution on a mask, and return the mask's probability.

    If that is 0, the distribution stays, so that there is always some tree.
    """
    total = 0.0
    for relation in range(len(shares)):
        total += shares[relation] * allowed[relation]
    for relation in range(len(shares) if total else 0):
        shares[relation] *= allowed[relation] / total
    return total if total else _FORBIDDEN


@kernel
def fill_arcs(
    model: FactorModel,
    tokens: TokenTable,
    n_relations: int,
    floor: float,
    allowed: np.ndarray,  # bool [token, relation], or empty
    scores: np.ndarray,  # scratch from `variant_scores`
    out: Arcs,
) -> bool:
    """The kernel of `label_pairs`. Returns whether there was room in `out`."""
    pairs, size = out.pairs, 0
    for sentence in range(len(tokens.starts) - 1):
        begin, end = tokens.starts[sentence], tokens.starts[sentence + 1]
        table, first = tokens.table[origin(tokens, sentence) :], pairs.first[begin]
        score_variants(model, RELATIONS, table, pairs.factors[first : pairs.first[end]], scores)
        for token in range(begin, end):
            top = -1.0
            for pair in range(pairs.first[token], pairs.first[token + 1]):
                shares, posterior = scores[pair - first][:n_relations], pairs.posterior[pair]
                if size + len(shares) > len(out.share):
                    return False
                if pairs.factors[pair, SIDE] == AT_ROOT:
                    shares[:] = 0
                    shares[ROOT] = 1
                else:
                    to_probabilities(shares)
                if len(allowed):
                    pairs.weight[pair] *= _restrict(shares, allowed[token])
                while True:
                    best, most = 0, shares[0]
                    for relation in range(1, len(shares)):
                        if shares[relation] > most:
                            best, most = relation, shares[relation]
                    if size > out.first[pair] and most * posterior <= floor:
                        break
                    out.pair[size], out.relation[size], out.share[size] = pair, best, most
                    if most * posterior > top:
                        top = most * posterior
                        table[pairs.factors[pair, DEPENDENT], ROLE] = 1 + best
                    shares[best] = 0
                    size += 1
                out.first[pair + 1] = size
    return True
