"""Training the two models that propose arcs: one of heads, and one of relations."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.linear.factors import LENGTH_BINS, VARIANT, score_variants, variant_scores
from spacy_infctx.linear.factors_train import FactorLearner, fit_factors, update
from spacy_infctx.linear.learner import Schedule, add_loss, begin_example
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.parser.dependencies.arcs import to_probabilities
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.parser.dependencies.pairs import (
    FILTERED_CLASSES,
    HEADS,
    LEFT,
    RELATIONS,
    RIGHT,
    Pairs,
    PairScratch,
    head_of,
    origin,
    weigh_pairs,
)
from spacy_infctx.parser.dependencies.tokens import COARSE, TokenTable

_LEAST_SHARE = 0.0007  # of the pairs of one kind that are arcs, for any to be scored


class GoldPairs(NamedTuple):
    """Right pairs of head and dependent, in the order of their sentences."""

    first: np.ndarray  # int32 [sentence + 1]
    factors: np.ndarray  # int16 [pair, scalar]
    relation: np.ndarray  # int32 [pair]
    n_relations: int
    weights: np.ndarray  # float32 [sentence]

    @classmethod
    def among(cls, found: Iterable[Pairs], gold: GoldArcs) -> "GoldPairs":
        """The right pairs, other than roots, among those `found` for runs that cover the corpus."""
        origin, tokens, factors = 0, [], []
        for pairs in found:
            token, heads = origin + pairs.dependents(), pairs.heads()
            is_right = (heads == gold.heads[token]) & (heads > 0)
            tokens.append(token[is_right])
            factors.append(pairs.factors[is_right])
            origin += len(pairs.first) - 1
        token = np.concatenate(tokens)
        first = token.searchsorted(gold.starts).astype(np.int32)
        return cls(
            first, np.concatenate(factors), gold.relations[token], len(gold.names), gold.weights
        )


def fit_plausible(tokens: TokenTable, gold: GoldArcs, base: np.ndarray | None) -> np.ndarray:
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
    tokens: TokenTable,
    plausible: np.ndarray,
    gold: GoldArcs,
    sentences: np.ndarray,
    seed: int,
) -> np.ndarray:
    """The weights of the model of heads, trained from `initial` on the numbered `sentences`."""
    scratch = PairScratch.allocate(tokens, plausible)

    def learn(learner: FactorLearner, run: np.ndarray) -> None:
        _learn_heads(learner, tokens, gold.heads, gold.weights, run, scratch)

    return fit_factors(templates, initial, schedule, sentences, learn, seed)


def fit_relations(
    templates: TemplateSet,
    initial: np.ndarray,
    schedule: Schedule,
    tokens: TokenTable,
    gold: GoldPairs,
    sentences: np.ndarray,
    seed: int,
) -> np.ndarray:
    """The weights of the model of relations, trained as those of heads are."""
    longest = np.diff(tokens.starts).max()
    scores = variant_scores(longest, gold.n_relations)
    factors = np.empty((scores.size, gold.factors.shape[1]), np.int16)
    errors = np.empty(scores.size, np.float32)

    def learn(learner: FactorLearner, run: np.ndarray) -> None:
        _learn_relations(learner, tokens, gold, run, scores, factors, errors)

    return fit_factors(templates, initial, schedule, sentences, learn, seed)


@kernel
def _learn_heads(
    training: FactorLearner,
    tokens: TokenTable,
    heads: np.ndarray,  # these two as in `GoldArcs`
    weights: np.ndarray,
    sentences: np.ndarray,
    scratch: PairScratch,
) -> None:
    """Take a gradient step in the model of heads for each of the numbered `sentences`."""
    errors, posterior = scratch.scores, scratch.chart.posterior
    for sentence in sentences:
        begin, table = tokens.starts[sentence], tokens.table[origin(tokens, sentence) :]
        length = tokens.starts[sentence + 1] - begin
        begin_example(training.learner, weights[sentence])
        add_loss(training.learner, np.log(weigh_pairs(training.model, table, length, scratch)))
        for word in range(length):
            gold = heads[begin + word] - 1 if heads[begin + word] else word
            is_in_reach = scratch.chart.weight[gold, word] > 0
            if is_in_reach:
                add_loss(training.learner, -np.log(scratch.chart.weight[gold, word]))
            for at in range(scratch.first[word], scratch.first[word + 1]):
                head = head_of(scratch.factors, at)
                errors[at] = is_in_reach * ((head == gold) - posterior[head, word])
        update(training, HEADS, table, scratch.factors[: scratch.first[length]], errors)


@kernel
def _learn_relations(
    training: FactorLearner,
    tokens: TokenTable,
    gold: GoldPairs,
    sentences: np.ndarray,
    scores: np.ndarray,  # scratch from `variant_scores`
    factors: np.ndarray,  # int16 scratch [pair and relation, scalar]
    errors: np.ndarray,  # float32 scratch [pair and relation]
) -> None:
    """Take a gradient step in the model of relations for each of the numbered `sentences`."""
    for sentence in sentences:
        first, stop = gold.first[sentence], gold.first[sentence + 1]
        table, size = tokens.table[origin(tokens, sentence) :], 0
        begin_example(training.learner, gold.weights[sentence])
        score_variants(training.model, RELATIONS, table, gold.factors[first:stop], scores)
        for pair in range(first, stop):
            shares = scores[pair - first][: gold.n_relations]
            to_probabilities(shares)
            add_loss(training.learner, -np.log(shares[gold.relation[pair]]))
            for relation in range(len(shares)):
                errors[size] = (relation == gold.relation[pair]) - shares[relation]
                if abs(errors[size]) > training.learner.negligible:
                    for scalar in range(factors.shape[1]):
                        factors[size, scalar] = gold.factors[pair, scalar]
                    factors[size, VARIANT] = relation
                    size += 1
        update(training, RELATIONS, table, factors[:size], errors)
