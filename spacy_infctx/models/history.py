"""Fitting the infinite-context part of a tagger or a parser: its rules and its words."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import Scorer
from spacy_infctx.hpyp.adaptation import adapt
from spacy_infctx.hpyp.contexts import Contexts, Events, Steps
from spacy_infctx.hpyp.franchise import Estimator
from spacy_infctx.hpyp.trie import Histories
from spacy_infctx.models.settings import Training

FIRST_MOVE = 0  # the step into a sentence
# Contexts rarer than this barely move a prediction, and multiply the states of a forest.
MIN_COUNT = 3


class Skeleton(NamedTuple):
    """The training histories, without their words. They spell out the contexts, for adapting."""

    histories: Histories
    steps: Steps

    def followed_by(self, other: "Skeleton") -> "Skeleton":
        size = len(self.histories.symbol)

        def join(cells: np.ndarray, more: np.ndarray) -> np.ndarray:
            return np.r_[cells, np.where(more < 0, -1, more + size)].astype(np.int32)

        (symbol, earlier), (cell, before, move) = other
        return Skeleton(
            Histories(np.r_[self.histories.symbol, symbol], join(self.histories.earlier, earlier)),
            Steps(
                join(self.steps.cell, cell),
                join(self.steps.before, before),
                np.r_[self.steps.move, move],
            ),
        )


class History(NamedTuple):
    scorer: Scorer
    skeleton: Skeleton


def estimator_for(training: Training) -> Estimator:
    return Estimator(training.seating == "minimal", training.seed)


def fit_history(
    skeleton: Skeleton,
    rules: Events,
    words: Events,
    moves: np.ndarray,
    training: Training,
    base: History | None,
) -> History:
    estimator, is_paper = estimator_for(training), training.recipe == "paper"
    offset = len(base.skeleton.histories.symbol) if base else 0
    skeleton = base.skeleton.followed_by(skeleton) if base else skeleton
    contexts = Contexts(*skeleton, training.max_context, 1 if is_paper else MIN_COUNT)
    if base:
        automaton, *lenders = base.scorer[:3]
        menus = [
            adapt(
                contexts, events._replace(cell=events.cell + offset), automaton, lender, estimator
            )
            for events, lender in zip((rules, words), lenders, strict=True)
        ]
    elif is_paper:
        both = _one_grammar(skeleton.histories, rules, words)
        menus = [contexts.menu(contexts.franchise(both).fit(estimator))] * 2
    else:
        menus = [contexts.menu(contexts.franchise(each).fit(estimator)) for each in (rules, words)]
    scorer = Scorer(contexts.automaton(), menus[0], menus[1], moves.astype(np.int32), FIRST_MOVE)
    return History(scorer, skeleton)


def _one_grammar(histories: Histories, rules: Events, words: Events) -> Events:
    """Rules and words as one hierarchy, as in the paper. No symbol may have both."""

    def base(symbols: np.ndarray, dishes: np.ndarray) -> np.ndarray:
        emits, result = np.isin(symbols, histories.symbol[words.cell]), np.empty(len(dishes))
        result[emits] = words.base(symbols[emits], dishes[emits])
        result[~emits] = rules.base(symbols[~emits], dishes[~emits])
        return result

    return Events(np.r_[rules.cell, words.cell], np.r_[rules.dish, words.dish], base)
