"""Training the two models that propose arcs: one of heads, and one of relations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.parser.dependencies.arcs import to_probabilities
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.parser.dependencies.learner import (
    NEGLIGIBLE,
    SALT_STEP,
    Learner,
    Schedule,
    fit_weights,
    update,
)
from spacy_infctx.parser.dependencies.pairs import (
    FILTERED_CLASSES,
    HEADS,
    LEFT,
    RELATIONS,
    RIGHT,
    Pairs,
    Scratch,
    head_of,
    origin,
    weigh_pairs,
)
from spacy_infctx.parser.dependencies.parts import (
    LENGTH_BINS,
    VARIANT,
    score_variants,
    variant_scores,
)
from spacy_infctx.parser.dependencies.tokens import COARSE, Tokens
from spacy_infctx.rescorer.templates import TemplateSet

_LEAST_SHARE = 0.002  # of the pairs of one kind that are arcs, for any to be scored


class GoldPairs(NamedTuple):
    """Right pairs of head and dependent, in the order of their sentences."""

    first: np.ndarray  # int32 [sentence + 1]
    parts: np.ndarray  # int16 [pair, scalar]
    relation: np.ndarray  # int32 [pair]
    n_relations: int

    @classmethod
    def among(cls, found: Sequence[Pairs], gold: GoldArcs) -> "GoldPairs":
        """Those that were `found`, in runs that cover the treebank, but for those of roots."""
        origin, tokens, parts = 0, [], []
        for pairs in found:
            token, heads = origin + pairs.dependents(), pairs.heads()
            is_right = (heads == gold.heads[token]) & (heads > 0)
            tokens.append(token[is_right])
            parts.append(pairs.parts[is_right])
            origin += len(pairs.first) - 1
        token = np.concatenate(tokens)
        first = token.searchsorted(gold.starts).astype(np.int32)
        return cls(first, np.concatenate(parts), gold.relations[token], len(gold.names))


def fit_plausible(tokens: Tokens, gold: GoldArcs, base: np.ndarray | None) -> np.ndarray:
    """Which pairs are worth scoring: bool [dependent's class, head's class, side, distance]."""
    classes = np.minimum(tokens.table[tokens.rows(), COARSE], FILTERED_CLASSES - 1)
    head, lengths = gold.head_tokens(), np.diff(tokens.starts)
    ends = tokens.starts[1:].repeat(lengths)
    pairs, arcs = np.zeros((2, FILTERED_CLASSES, FILTERED_CLASSES, 2, LENGTH_BINS[-1] + 1))
    for gap in range(lengths.max() - 1):
        left = np.flatnonzero(np.arange(len(head)) + gap + 1 < ends)
        for side, word, other in (LEFT, left, left + gap + 1), (RIGHT, left + gap + 1, left):
            kind = classes[word], classes[other], side, LENGTH_BINS[min(gap, len(LENGTH_BINS) - 1)]
            np.add.at(pairs, kind, 1)
            np.add.at(arcs, kind, head[word] == other)
    if base is None:
        return arcs + 0.5 > _LEAST_SHARE * pairs
    return base | (arcs > np.maximum(_LEAST_SHARE * pairs, 1))


def fit_heads(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    tokens: Tokens,
    plausible: np.ndarray,
    heads: np.ndarray,
    sentences: np.ndarray,
    seed: int,
) -> np.ndarray:
    """`heads` are int32 [token]: counted from 1 within the sentence, with 0 for its root."""
    scratch = Scratch.allocate(tokens, plausible)

    def learn(learner: Learner, run: np.ndarray) -> None:
        _learn_heads(learner, tokens, heads, run, scratch)

    return fit_weights(templates, initial, schedule, sentences, learn, seed)


def fit_relations(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    tokens: Tokens,
    gold: GoldPairs,
    sentences: np.ndarray,
    seed: int,
) -> np.ndarray:
    longest = np.diff(tokens.starts).max()
    scores = variant_scores(longest, gold.n_relations)
    parts = np.empty((scores.size, gold.parts.shape[1]), np.int16)
    errors = np.empty(scores.size, np.float32)

    def learn(learner: Learner, run: np.ndarray) -> None:
        _learn_relations(learner, tokens, gold, run, scores, parts, errors)

    return fit_weights(templates, initial, schedule, sentences, learn, seed)


@kernel
def _learn_heads(
    learner: Learner, tokens: Tokens, heads: np.ndarray, sentences: np.ndarray, scratch: Scratch
) -> None:
    errors, posterior = scratch.scores, scratch.chart.posterior
    for sentence in sentences:
        begin, table = tokens.starts[sentence], tokens.table[origin(tokens, sentence) :]
        length = tokens.starts[sentence + 1] - begin
        learner.model.dropout[0] += SALT_STEP
        weigh_pairs(learner.model, table, length, scratch)
        for word in range(length):
            gold = heads[begin + word] - 1 if heads[begin + word] else word
            is_in_reach = scratch.chart.weight[gold, word] > 0
            for at in range(scratch.first[word], scratch.first[word + 1]):
                head = head_of(scratch.parts, at)
                errors[at] = is_in_reach * ((head == gold) - posterior[head, word])
        update(learner, HEADS, table, scratch.parts[: scratch.first[length]], errors)


@kernel
def _learn_relations(
    learner: Learner,
    tokens: Tokens,
    gold: GoldPairs,
    sentences: np.ndarray,
    scores: np.ndarray,
    parts: np.ndarray,
    errors: np.ndarray,
) -> None:
    for sentence in sentences:
        first, stop = gold.first[sentence], gold.first[sentence + 1]
        table, size = tokens.table[origin(tokens, sentence) :], 0
        learner.model.dropout[0] += SALT_STEP
        score_variants(learner.model, RELATIONS, table, gold.parts[first:stop], scores)
        for pair in range(first, stop):
            shares = scores[pair - first][: gold.n_relations]
            to_probabilities(shares)
            for relation in range(len(shares)):
                errors[size] = (relation == gold.relation[pair]) - shares[relation]
                if abs(errors[size]) > NEGLIGIBLE:
                    for scalar in range(parts.shape[1]):
                        parts[size, scalar] = gold.parts[pair, scalar]
                    parts[size, VARIANT] = relation
                    size += 1
        update(learner, RELATIONS, table, parts[:size], errors)
