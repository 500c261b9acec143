"""The head-marked grammar.

A symbol is a word's relation and kind. Its phrase gives off its left dependents and then its right
ones, each time the outermost first, and then stops. So a rule is a row of (symbol, LEFT or RIGHT,
the dependent's symbol) or (symbol, STOP, 0), and a tree has exactly one derivation.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.kernels.hashing import HashTable, pairs
from spacy_infctx.parser.dependencies.categories import MOST_KINDS

STOP = 2  # beside LEFT and RIGHT
KINDS = MOST_KINDS + 1  # a symbol is relation * KINDS + kind
ROOT_SYMBOL = 0  # no word is of kind 0
WORD_BITS = 2**30 - 1  # of a word's hash, which are its dish
WORD_BASE = 2e-3  # any word's probability under the base measure


class Grammar(NamedTuple):
    """Rules and their base measure. Ids only grow, so an adapted model keeps those of its base."""

    rules: np.ndarray  # int32 [rule, 3]
    counts: np.ndarray  # float32 [rule]
    ids: HashTable  # (3 * symbol + side, the dependent's symbol) -> rule
    # The base measure, as logarithms. It is factored, so as to cover rules that were never seen.
    step: np.ndarray  # [the head's kind, side, the dependent's relation]
    kind: np.ndarray  # [the dependent's relation, its kind]

    @classmethod
    def of(cls, rules: np.ndarray, counts: np.ndarray, n_relations: int) -> "Grammar":
        parent, side, child = rules.T
        relation, attaches = child // KINDS, side != STOP
        steps, kinds = np.zeros((KINDS, 3, n_relations)), np.zeros((n_relations, KINDS))
        np.add.at(steps, (parent % KINDS, side, relation), counts)
        np.add.at(kinds, (relation, child % KINDS), counts * attaches)
        ids = HashTable.of(pairs(3 * parent + side, child), np.arange(len(rules), dtype=np.int32))
        step = _smoothed(steps.reshape(KINDS, -1)).reshape(steps.shape)
        return cls(rules, counts.astype(np.float32), ids, step, _smoothed(kinds))

    def base_measure(self, rules: np.ndarray) -> np.ndarray:
        parent, side, child = self.rules[rules].T
        kind = self.kind[child // KINDS, child % KINDS] * (side != STOP)
        return np.exp(self.step[parent % KINDS, side, child // KINDS] + kind)


def transitions(rules: np.ndarray, context: str) -> np.ndarray:
    """int32 [rule, 2]: the steps of history into the dependent, and into the rest of the phrase."""
    if context == "labels":
        return bare_transition(rules[:, [2, 0]])
    return FIRST_TRANSITION + 2 + 2 * np.arange(2 * len(rules), dtype=np.int32).reshape(-1, 2)


def bare_transition(symbols: np.ndarray) -> np.ndarray:
    """The step of history that tells only the symbol that it leads to. Unseen rules take it."""
    return FIRST_TRANSITION + 1 + 2 * symbols


def _smoothed(counts: np.ndarray) -> np.ndarray:
    """The log of each row's distribution, drawn towards that of all rows."""
    overall = counts.sum(axis=0) + 0.1
    counts = counts + 5 * overall / overall.sum()
    return np.log(counts / counts.sum(axis=1, keepdims=True))
