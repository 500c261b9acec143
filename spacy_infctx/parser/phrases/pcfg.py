"""The treebank PCFG, laid out for the chart.

The chart has a column for each phrase symbol, and after those one for each of the tagger's labels.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.parser.phrases.grammar import Grammar


class RuleIndex(NamedTuple):
    """Rules in groups, each in order of right child. Group (a, b) starts at first[a, b]."""

    first: np.ndarray
    rule: np.ndarray
    parent: np.ndarray  # columns
    right: np.ndarray
    probability: np.ndarray


class Pcfg(NamedTuple):
    counts: np.ndarray  # float32 [rule]
    log_probability: np.ndarray
    upward: RuleIndex  # binary rules by left child, then 0 for a right phrase or 1 + its label
    downward: RuleIndex  # binary rules by left child, then parent
    unary: RuleIndex  # by child, then 0
    prior: np.ndarray  # per phrase symbol: its share of all left children


def estimate_pcfg(grammar: Grammar, counts: np.ndarray, n_labels: int) -> Pcfg:
    """The relative frequencies of weighted `counts`, which are per rule."""
    counts = counts.astype(float)
    n_phrases = len(grammar.symbols)
    n_columns = n_phrases + n_labels
    parent, left, right = (grammar.rules // 2 + grammar.rules % 2 * n_phrases).T
    probability = counts / np.maximum(np.bincount(parent, counts)[parent], 1e-30)
    is_binary = grammar.rules[:, 2] != NONE

    def index(chosen: np.ndarray, subgroup: np.ndarray, n_subgroups: int) -> RuleIndex:
        group = left * n_subgroups + subgroup
        rule = np.flatnonzero(chosen & (counts > 0))
        rule = rule[np.lexsort((right[rule], group[rule]))]
        bounds = np.arange(n_columns)[:, None] * n_subgroups + np.arange(n_subgroups + 1)
        numbers = np.searchsorted(group[rule], bounds), rule, parent[rule], right[rule]
        first, rules, parents, rights = (array.astype(np.int32) for array in numbers)
        return RuleIndex(first, rules, parents, rights, probability[rule].astype(np.float32))

    prior = np.bincount(left, counts * is_binary, n_columns)[:n_phrases]
    return Pcfg(
        counts.astype(np.float32),
        np.log(np.maximum(probability, 1e-30)),
        index(is_binary, np.maximum(right - n_phrases + 1, 0), n_labels + 1),
        index(is_binary, parent, n_phrases),
        index(~is_binary, np.zeros_like(left), 1),
        (prior / max(prior.sum(), 1)).astype(np.float32),
    )
