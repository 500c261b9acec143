"""A treebank's trees as derivations of the head-marked grammar, and the HPYP fitted to them."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.history import HistoryEstimator
from spacy_infctx.hpyp.histories import Histories, Steps, TrainingContexts
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, History
from spacy_infctx.kernels.hashing import pairs
from spacy_infctx.parser.dependencies.grammar import (
    KINDS,
    ROOT_SYMBOL,
    STOP,
    WORD_BASE,
    WORD_BITS,
    Grammar,
    bare_transition,
    transitions,
)
from spacy_infctx.parser.dependencies.pairs import LEFT, RIGHT
from spacy_infctx.settings import Training


class Derivations(NamedTuple):
    """Trees' nodes, parents first, as int32 [node]. A word has two: to attach, and to stop."""

    rule: np.ndarray
    parent: np.ndarray  # NONE for a root
    side: np.ndarray  # 0 for a whole phrase, and 1 for the rest of one
    word: np.ndarray  # the dish of a whole phrase's head, or NONE
    token: np.ndarray  # its phrase's head


def derive(
    kinds: np.ndarray,
    words: np.ndarray,
    head: np.ndarray,
    relations: np.ndarray,
    known_rules: np.ndarray,
) -> tuple[np.ndarray, Derivations]:
    """The rules, from `known_rules` on, and the derivations of projective trees.

    `kinds` and `words` are each token's KIND and COMMON in a `TokenTable`, and `head` is its head's
    token, or a root's own.
    """
    own = np.arange(len(head))
    symbol, is_root = relations * KINDS + kinds, head == own
    depth, above = np.zeros(len(own), int), own
    while (rising := above != head[above]).any():
        depth, above = depth + rising, head[above]

    side = np.r_[np.where(own < head, LEFT, RIGHT), np.full(len(own), STOP)]
    owner, is_top = np.r_[head, own], np.r_[is_root, np.zeros_like(is_root)]
    rules = np.c_[np.where(is_top, ROOT_SYMBOL, symbol[owner]), side, np.r_[symbol, 0 * own]]
    outermost_first = -np.abs(np.r_[own, own] - owner)
    order = np.lexsort((outermost_first, side, owner, np.where(is_top, -1, depth[owner])))
    owner, is_top = owner[order], is_top[order]
    continues = np.r_[False, (owner[1:] == owner[:-1]) & ~is_top[:-1]]
    parent = np.where(continues, np.arange(len(order)) - 1, np.argsort(order)[owner])
    word = np.where(continues | is_top, NONE, words[owner] & WORD_BITS)

    # Rules are numbered in the order of their first use.
    rules = np.r_[known_rules, rules[order]]
    _, firsts, rule = np.unique(pairs(3 * rules[:, 0] + rules[:, 1], rules[:, 2]), True, True)
    rule = np.argsort(np.argsort(firsts))[rule[len(known_rules) :]]
    columns = rule, np.where(is_top, NONE, parent), continues, word, owner
    return rules[np.sort(firsts)].astype(np.int32), Derivations(*np.array(columns, np.int32))


def fit_grammar(
    rules: np.ndarray,
    nodes: Derivations,
    weights: np.ndarray,
    n_relations: int,
    training: Training,
    base: tuple[Grammar, History] | None,
) -> tuple[Grammar, History]:
    """The grammar and the HPYP of what `derive` gave. `weights` is [token]."""
    weight = weights[nodes.token]
    counts = np.bincount(nodes.rule, weight, len(rules))
    if base:
        counts[: len(base[0].counts)] += base[0].counts
    grammar, steps = Grammar.of(rules, counts, n_relations), transitions(rules, training.context)
    contexts = _contexts(rules, nodes, steps, training.context)
    cell, emits = contexts.steps.cell[: len(nodes.rule)], nodes.word != NONE
    estimator = HistoryEstimator(contexts, steps, training, base and base[1], training.context)
    return grammar, estimator.fit(
        Events(cell, nodes.rule, weight, lambda _, rule: grammar.base_measure(rule)),
        Events(cell[emits], nodes.word[emits], weight[emits], lambda _, word: WORD_BASE),
    )


def _contexts(
    rules: np.ndarray, nodes: Derivations, steps: np.ndarray, context: str
) -> TrainingContexts:
    """The nodes' contexts, and then one for each symbol alone, where an unseen rule leads."""
    symbol, is_root = rules[nodes.rule, 0], nodes.parent == NONE
    step = np.where(is_root, FIRST_TRANSITION, steps[nodes.rule[nodes.parent], nodes.side])
    whole = TrainingContexts.of_trees(symbol, nodes.parent, step, context)
    if context == "labels":
        return whole
    symbols = np.unique(symbol[~is_root])
    cells, none = np.arange(len(symbols), dtype=np.int32), np.full_like(symbols, -1)
    bare = TrainingContexts(Histories(symbols, none), Steps(cells, none, bare_transition(symbols)))
    return whole.followed_by(bare)
