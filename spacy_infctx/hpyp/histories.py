"""The histories that training meets."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import Automaton
from spacy_infctx.kernels.hashing import unpair


class Histories(NamedTuple):
    """Linked lists that share their tails. A history is named by its newest cell; -1 is empty."""

    symbol: np.ndarray  # int32 [cell]
    earlier: np.ndarray  # int32 [cell]: the next older cell, which has a lower index, or -1

    @classmethod
    def of_sequences(cls, symbols: np.ndarray, starts: np.ndarray) -> "Histories":
        """One cell per symbol, with a new history beginning at each of `starts`."""
        earlier = np.arange(-1, len(symbols) - 1, dtype=np.int32)
        earlier[starts] = -1
        return cls(symbols.astype(np.int32), earlier)


class Steps(NamedTuple):
    """Each history, the one before it (or -1), and the transition symbol between them."""

    cell: np.ndarray  # int32 [step], as are the others
    before: np.ndarray
    transition: np.ndarray

    @classmethod
    def of_sequences(cls, histories: Histories) -> "Steps":
        cells = np.arange(len(histories.symbol), dtype=np.int32)
        return cls(cells, histories.earlier, histories.symbol)


class TrainingContexts(NamedTuple):
    histories: Histories
    steps: Steps

    @classmethod
    def of_trees(
        cls, symbol: np.ndarray, parent: np.ndarray, step: np.ndarray, context: str
    ) -> "TrainingContexts":
        """Each node's context: its symbol, then the steps to it or, under "labels", their symbols.

        Each array is int32 [node], with parents before their children and -1 as a root's parent.
        `step` is the transition from the parent. `steps.cell` of the result is also per node.
        """
        nodes, is_root = np.arange(len(step), dtype=np.int32), parent < 0
        if context == "labels":
            return cls(Histories(symbol, parent), Steps(nodes, parent, step))
        # Cell 2n is the step into node n, and cell 2n + 1 is its symbol.
        step_before = np.where(is_root | is_root[parent], -1, 2 * parent)
        earlier = np.c_[step_before, np.where(is_root, -1, 2 * nodes)].astype(np.int32)
        histories = Histories(np.c_[step, symbol].ravel(), earlier.ravel())
        return cls(histories, Steps(2 * nodes + 1, np.maximum(2 * parent + 1, -1), step))

    @classmethod
    def of_automaton(
        cls, automaton: Automaton, symbols: np.ndarray, context: str
    ) -> "TrainingContexts":
        """One history for each link, so that a model can be adapted without its corpus.

        `symbols` are as `symbols` gave them, and `context` is as in `of_trees`.
        """
        keys, target = automaton.links.items()
        order = np.argsort(automaton.depth[keys >> 32], kind="stable")
        (source, step), target = unpair(keys[order]), target[order]
        # A node's history is that of the link from the longest of the shorter contexts.
        way_in = np.full(len(automaton.depth), -1, np.int32)
        deeper = np.flatnonzero(automaton.depth[target] > automaton.depth[source])
        np.maximum.at(way_in, target[deeper], deeper)
        return cls.of_trees(symbols[step], way_in[source], step, context)

    def symbols(self) -> np.ndarray:
        """int32 [transition]: the newest symbol of the histories that it leads to."""
        symbols = np.zeros(self.steps.transition.max(initial=0) + 1, np.int32)
        symbols[self.steps.transition] = self.histories.symbol[self.steps.cell]
        return symbols

    def followed_by(self, other: "TrainingContexts") -> "TrainingContexts":
        size = len(self.histories.symbol)

        def join(cells: np.ndarray, more: np.ndarray) -> np.ndarray:
            return np.r_[cells, np.where(more < 0, -1, more + size)].astype(np.int32)

        (symbol, earlier), (cell, before, transition) = other
        return TrainingContexts(
            Histories(np.r_[self.histories.symbol, symbol], join(self.histories.earlier, earlier)),
            Steps(
                join(self.steps.cell, cell),
                join(self.steps.before, before),
                np.r_[self.steps.transition, transition],
            ),
        )
