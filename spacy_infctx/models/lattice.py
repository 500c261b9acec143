"""The forest of a text's tag sequences.

A sentence has a root, and a node for each reading of each token, whose child is the next token's.
"""

import math

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest, Scorer
from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.cascade import Cascade, child, own_mass
from spacy_infctx.hpyp.hashing import EMPTY
from spacy_infctx.jit import inline, kernel
from spacy_infctx.models.history import FIRST_MOVE
from spacy_infctx.models.lexicon import MOST_READINGS, Readings, Text
from spacy_infctx.models.sequence import STOP, PreviousWord, SequenceModel


def build_lattice(
    model: SequenceModel, text: Text, readings: Readings, plain: bool = False
) -> Forest:
    """The guide is the HMM, with the previous-word contexts unless `plain`."""
    emission = np.empty(len(readings.label))
    _emit(model.history.scorer, text, readings, emission)
    widths = np.diff(readings.first).astype(np.int64)[text.types]
    n_sentences, n_readings = len(text.starts) - 1, int(widths.sum())
    most_edges = int(widths[1:] @ widths[:-1]) + 3 * n_readings
    forest = Forest.allocate(n_sentences, n_sentences + 2 * n_readings, most_edges)
    previous = model.previous_word
    if plain:
        previous = previous._replace(rule_weight=0.0, word_weight=0.0)
    scratch = np.empty(MOST_READINGS)
    _build(model.bigram, previous, model.twin_tags, text, readings, emission, scratch, forest)
    return forest.trimmed()


@kernel
def _emit(scorer: Scorer, text: Text, readings: Readings, emission: np.ndarray) -> None:
    """log P(word | label) for each reading."""
    for kind in range(len(text.word)):
        for at in range(readings.first[kind], readings.first[kind + 1]):
            state = advance(scorer.automaton, START, scorer.moves[readings.label[at] + 1, 0])
            base = readings.base[at]
            emission[at] = log_prob(scorer.automaton, scorer.words, state, text.word[kind], base)


@kernel
def _build(
    bigram: np.ndarray,
    previous: PreviousWord,
    twin_tags: bool,
    text: Text,
    readings: Readings,
    emission: np.ndarray,
    local: np.ndarray,
    forest: Forest,
) -> None:

    graph, edges = forest.graph, forest.edges
    node = edge = 0
    for sentence in range(len(text.starts) - 1):
        begin, end = text.starts[sentence], text.starts[sentence + 1]
        first, stop, word = 0, 1, -1
        for token in range(begin - 1, end):
            is_root, is_last = token < begin, token + 1 == end
            following = text.types[token if is_last else token + 1]
            next_first, next_word = readings.first[following], text.word[following]
            width = 0 if is_last else readings.first[following + 1] - next_first
            for step in range(width):
                at = next_first + step
                local[step] = readings.casing[at]
                if width > 1:
                    context = _context(previous.word, readings.label[at] + 1, word)
                    lift = _lift(previous.word, context, next_word + 1, emission[at])
                    local[step] += previous.word_weight * lift

            has_twins = twin_tags and not is_root
            next_node = node + (stop - first) * (2 if has_twins else 1)
            for at in range(first, stop):
                label = NONE if is_root else readings.label[at]
                emits = not (is_root or twin_tags)
                base = readings.base[at]
                _set_node(forest, node, edge, label, token, word if emits else NONE, base)
                node += 1
                before = FIRST_MOVE if is_root else label + 1
                matters = not is_root and max(width, stop - first) > 1
                context = _context(previous.rule, before, word) if matters else EMPTY
                for step in range(max(width, 1)):
                    rule = STOP if is_last else readings.label[next_first + step] + 1
                    transition = bigram[before, rule]
                    extra = previous.rule_weight * _lift(previous.rule, context, rule, transition)
                    extra += 0.0 if is_last else local[step]
                    edges.rule[edge], edges.rule_base[edge] = rule, transition
                    edges.local[edge] = extra
                    edges.guide[edge] = transition + extra + (emission[at] if emits else 0.0)
                    graph.left[edge], graph.right[edge] = (
                        NONE if is_last else next_node + step,
                        NONE,
                    )
                    if twin_tags and not is_last:
                        graph.right[edge] = next_node + step
                        graph.left[edge] = next_node + width + step
                    edge += 1
            if has_twins:
                for at in range(first, stop):
                    _set_node(forest, node, edge, NONE, token, word, readings.base[at])
                    graph.left[edge] = graph.right[edge] = edges.rule[edge] = NONE
                    edges.rule_base[edge] = edges.local[edge] = 0.0
                    edges.guide[edge] = emission[at]
                    node, edge = node + 1, edge + 1
            first, stop, word = next_first, next_first + width, next_word
        graph.first_node[sentence + 1] = node
    graph.first_edge[node] = edge


@inline
def _set_node(
    forest: Forest, node: int, edge: int, label: int, token: int, word: int, base: float
) -> None:
    nodes = forest.nodes
    forest.graph.first_edge[node] = edge
    nodes.label[node], nodes.start[node], nodes.end[node] = label, token, token + 1
    nodes.word[node], nodes.word_base[node] = word, base


@inline
def _context(cascade: Cascade, rule: int, word: int) -> int:
    return child(cascade, child(cascade, 0, rule), word + 1)


@inline
def _lift(cascade: Cascade, context: int, dish: int, log_without: float) -> float:
    """The log of how much likelier the dish is for knowing the previous word."""
    if context == EMPTY:
        return 0.0
    own = own_mass(cascade, context, dish)
    return math.log(cascade.backoff[context] + (own * math.exp(-log_without) if own else 0.0))
