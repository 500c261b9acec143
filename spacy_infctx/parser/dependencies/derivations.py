"""A treebank's trees as derivations of the head-marked grammar, and the HPYP fitted to them."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.hpyp.estimation.contexts import Events
from spacy_infctx.hpyp.estimation.history import estimator_for, fit_history
from spacy_infctx.hpyp.histories import Histories, Steps, TrainingContexts
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, History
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
from spacy_infctx.parser.dependencies.tokens import COMMON, KIND, Tokens
from spacy_infctx.settings import Training


class Derivations(NamedTuple):
    """All are int32 [node], parents before children. A word has two: to attach, and to stop."""

    rule: np.ndarray
    parent: np.ndarray  # NONE for a root
    side: np.ndarray  # 0 for a whole phrase, and 1 for the rest of one
    word: np.ndarray  # the dish of a whole phrase's head, or NONE


def derive(
    tokens: Tokens, head: np.ndarray, relations: np.ndarray, known_rules: np.ndarray
) -> tuple[np.ndarray, Derivations]:
    """The rules, from `known_rules` on, and the derivations of projective trees.

    `head` is the token of each token's head, or its own for a root.
    """
    words, own = tokens.table[tokens.rows()], np.arange(len(head))
    symbol, is_root = relations * KINDS + words[:, KIND], head == own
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
    word = np.where(continues | is_top, NONE, words[owner, COMMON] & WORD_BITS)

    ids = {tuple(rule): at for at, rule in enumerate(known_rules.tolist())}
    rule = [ids.setdefault(tuple(row), len(ids)) for row in rules[order].tolist()]
    columns = rule, np.where(is_top, NONE, parent), continues, word
    return np.array(list(ids), np.int32), Derivations(*np.array(columns, np.int32))


def fit_grammar(
    rules: np.ndarray,
    nodes: Derivations,
    n_relations: int,
    training: Training,
    base: tuple[Grammar, History] | None,
) -> tuple[Grammar, History]:
    counts = np.bincount(nodes.rule, minlength=len(rules))
    if base:
        counts[: len(base[0].counts)] += base[0].counts
    grammar, steps = Grammar.of(rules, counts, n_relations), transitions(rules, training.context)
    contexts = _contexts(rules, nodes, steps, training.context)
    cell, emits = contexts.steps.cell[: len(nodes.rule)], nodes.word != NONE
    return grammar, fit_history(
        contexts,
        Events(cell, nodes.rule, lambda _, rule: grammar.base_measure(rule)),
        Events(cell[emits], nodes.word[emits], lambda _, word: WORD_BASE),
        steps,
        training.max_context,
        estimator_for(training),
        base[1] if base else None,
    )


def _contexts(
    rules: np.ndarray, nodes: Derivations, steps: np.ndarray, context: str
) -> TrainingContexts:
    """A context is a node's symbol, then the rules that led to it, or else their symbols."""
    symbol, is_root = rules[nodes.rule, 0], nodes.parent == NONE
    step = np.where(is_root, FIRST_TRANSITION, steps[nodes.rule[nodes.parent], nodes.side])
    own = np.arange(len(step), dtype=np.int32)
    if context == "labels":
        return TrainingContexts(Histories(symbol, nodes.parent), Steps(own, nodes.parent, step))
    # Cell 2n is the step into node n, and cell 2n + 1 is its symbol.
    step_before = np.where(is_root | is_root[nodes.parent], -1, 2 * nodes.parent)
    earlier = np.c_[step_before, np.where(is_root, -1, 2 * own)].astype(np.int32)
    whole = TrainingContexts(
        Histories(np.c_[step, symbol].ravel(), earlier.ravel()),
        Steps(2 * own + 1, np.maximum(2 * nodes.parent + 1, -1), step),
    )
    symbols = np.unique(symbol[~is_root])
    cells, none = np.arange(len(symbols), dtype=np.int32), np.full_like(symbols, -1)
    bare = TrainingContexts(Histories(symbols, none), Steps(cells, none, bare_transition(symbols)))
    return whole.followed_by(bare)
