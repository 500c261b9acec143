"""Binarised trees as numbers: their symbols, their rules, and each node's chain of ancestors.

A symbol is 2p for phrase symbol p, or 2t + 1 for the tagger's label t. ROOT_SYMBOL is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE
from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.histories import TrainingContexts
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.kernels.hashing import pairs, unpair
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.treebank.transforms.binarise import binarise, phrase_labels
from spacy_infctx.treebank.tree import Tree

ROOT_SYMBOL = 0
FRAGMENT = 0  # the phrase that holds together what has no single analysis
MAX_SYMBOLS = 2000


class Grammar(NamedTuple):
    """Symbols and rules. Ids only ever grow, so an adapted model keeps those of its base."""

    symbols: list[str]  # the phrase symbols
    rules: np.ndarray  # rows of (parent, left, right or NONE)
    phrases: list[str]
    # Per phrase symbol: the brackets that it stands for, top first, padded with NONE. A bracket is
    # a phrase plus len(phrases) for each time that the chain has had that phrase already.
    brackets: np.ndarray

    @classmethod
    def from_fields(cls, fields: Fields, n_labels: int) -> "Grammar":
        symbols, rules, phrases, brackets = grammar = cls(**fields)
        require(len(rules) and phrases and 0 < len(symbols) <= MAX_SYMBOLS, "grammar")
        require((rules // 2 < np.where(rules % 2, n_labels, len(symbols))).all(), "rules")
        parent, left, right = rules.T
        # Anything else could make a forest with a cycle.
        is_sound = (parent % 2 == 0) & (left > 0) & (right != 0)
        require((is_sound & ((right > 0) | (parent == 0) | (left % 2 == 1))).all(), "rules")
        require(brackets.size and brackets.max() < len(phrases) * brackets.shape[1], "brackets")
        return grammar

    def transitions(self, context: str) -> np.ndarray:
        """Per rule, the steps of history into its two children."""
        if context == "labels":
            return 1 + np.maximum(self.rules[:, 1:], 0)
        return 1 + np.arange(2 * len(self.rules)).reshape(-1, 2)


class TreeNodes(NamedTuple):
    """The nodes of some trees, parents before children."""

    symbol: np.ndarray
    rule: np.ndarray  # NONE for a tag
    parent: np.ndarray  # NONE for a root
    side: np.ndarray
    start: np.ndarray  # in tokens of the whole treebank
    end: np.ndarray

    def contexts(self, grammar: Grammar, context: str) -> TrainingContexts:
        step = grammar.transitions(context)[self.rule[self.parent], self.side]
        step = np.where(self.parent == NONE, FIRST_TRANSITION, step).astype(np.int32)
        return TrainingContexts.of_trees(self.symbol, self.parent, step, context)


def read_trees(
    trees: Sequence[Tree], labels: np.ndarray, base: Grammar | None
) -> tuple[Grammar, TreeNodes]:
    """Number the trees' symbols and rules, and list their nodes. `labels` is [token]."""
    symbols = {name: at for at, name in enumerate(base.symbols if base else ["ROOT"])}
    rows: list[list[int]] = []
    tags, token = (2 * labels + 1).tolist(), 0
    for tree in trees:
        stack = [(binarise(tree), NONE, 0)]
        while stack:
            node, parent, side = stack.pop()
            if node.is_tag:
                rows.append([tags[token], parent, side, token])
                token += 1
                continue
            # A phrase that happens to be called ROOT is not the root.
            name = "\\ROOT" if node.label == "ROOT" else node.label
            phrase = ROOT_SYMBOL if parent == NONE else symbols.setdefault(name, len(symbols))
            rows.append([2 * phrase, parent, side, token])
            for side in range(len(node.children) - 1, -1, -1):
                stack.append((node.children[side], len(rows) - 1, side))  # type: ignore[arg-type]
    if len(symbols) > MAX_SYMBOLS:
        raise InfctxError(
            f"The trees need {len(symbols):,} phrase symbols, and the limit is {MAX_SYMBOLS:,}. "
            "Remove indices and features from their labels."
        )

    symbol, parents, sides, start = np.array(rows, np.int32).T.copy()
    end, children = (start + 1).tolist(), np.full((len(rows) + 1, 2), NONE, np.int32)
    for at in range(len(rows) - 1, -1, -1):
        if rows[at][1] != NONE:
            end[rows[at][1]] = max(end[rows[at][1]], end[at])
    children[parents, sides] = symbol
    rules = {(a, b, c): at for at, (a, b, c) in enumerate(base.rules.tolist() if base else [])}
    rule = [
        NONE if head % 2 else rules.setdefault((head, left, right), len(rules))
        for head, left, right in np.c_[symbol, children[:-1]].tolist()
    ]
    grammar = Grammar(list(symbols), np.array(list(rules), np.int32), *_brackets(list(symbols)))
    return grammar, TreeNodes(
        symbol, np.array(rule, np.int32), parents, sides, start, np.array(end)
    )


def head_affinity(grammar: Grammar, trees: TreeNodes, coarse: np.ndarray) -> np.ndarray:
    """Per rule and side: how likely a child of that kind is to be the head of that phrase.

    A phrase's head is of a kind that it seldom lacks and that seldom turns up elsewhere, as a verb
    is to a verb phrase. That needs no table of any language's head rules.
    """
    kinds = {name: at for at, name in enumerate(dict.fromkeys(_bottoms(grammar.symbols)))}
    kind = np.zeros(2 * max(len(grammar.symbols), len(coarse)), np.int32)
    kind[0 : 2 * len(grammar.symbols) : 2] = [kinds[name] for name in _bottoms(grammar.symbols)]
    kind[1 : 2 * len(coarse) : 2] = len(kinds) + np.unique(coarse, return_inverse=True)[1]
    is_partial = np.zeros(len(kind), bool)
    is_partial[0 : 2 * len(grammar.symbols) : 2] = [name[0] == "@" for name in grammar.symbols]

    real = ~is_partial[trees.symbol]
    owner = trees.parent.copy()
    while (inner := (owner != NONE) & ~real[owner]).any():
        owner[inner] = owner[owner[inner]]
    counted = real & (owner != NONE)
    phrase, child = unpair(np.unique(pairs(owner[counted], kind[trees.symbol[counted]])))
    together = np.zeros((len(kinds), kind.max() + 1))
    np.add.at(together, (kind[trees.symbol[phrase]], child), 1)
    phrases = np.bincount(kind[trees.symbol[real]], minlength=len(kinds))[: len(kinds), None]
    affinity = together**2 / (phrases + 1) / (together.sum(axis=0) + 1)
    affinity += 0.1 * np.eye(*together.shape)

    result = affinity[kind[grammar.rules[:, :1]], kind[grammar.rules[:, 1:]]]
    # An `@` child has the affinity of its own head, which only the forest can tell.
    return np.where(is_partial[grammar.rules[:, 1:]], -1.0, result)


def _bottoms(symbols: list[str]) -> list[str]:
    return [phrase_labels(symbol.removeprefix("@"))[-1] for symbol in symbols]


def _brackets(symbols: list[str]) -> tuple[list[str], np.ndarray]:
    chains = [[], *map(phrase_labels, symbols[1:])]
    phrases = list(dict.fromkeys(["FRAG", *(label for chain in chains for label in chain)]))
    brackets = np.full((len(symbols), max(1, *map(len, chains))), NONE, np.int32)
    for symbol, chain in enumerate(chains):
        for at, label in enumerate(chain):
            brackets[symbol, at] = phrases.index(label) + len(phrases) * chain[:at].count(label)
    return phrases, brackets
