"""The forest of a text's tag sequences.

A sentence has a root, and a node for each reading of each token, whose child is the next token's.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.hpyp.cascade import Cascade, child, own_mass
from spacy_infctx.hpyp.hashing import EMPTY
from spacy_infctx.jit import inline, kernel
from spacy_infctx.models.history import FIRST_MOVE
from spacy_infctx.models.tagging.sequence import STOP, PreviousWord, SequenceModel
from spacy_infctx.models.tagging.shortlist import Shortlist, shortlist
from spacy_infctx.models.words.lexicon import MOST_READINGS, Readings, Text


class _Sources(NamedTuple):
    bigram: np.ndarray
    previous: PreviousWord
    text: Text
    readings: Readings
    chosen: Shortlist


def build_lattice(
    model: SequenceModel, text: Text, readings: Readings, floor: float, plain: bool
) -> Forest:
    """The guide is the HMM, with the previous-word contexts unless `plain`."""
    chosen = shortlist(model, text, readings, floor)
    widths = np.diff(chosen.first).astype(np.int64)
    n_sentences, n_readings = len(text.starts) - 1, int(chosen.first[-1])
    most_edges = int(widths[1:] @ widths[:-1]) + 3 * n_readings
    forest = Forest.allocate(n_sentences, n_sentences + 2 * n_readings, most_edges)
    previous = model.previous_word
    if plain:
        previous = previous._replace(rule_weight=0.0, word_weight=0.0)
    sources = _Sources(model.bigram, previous, text, readings, chosen)
    _build(sources, model.twin_tags, np.empty(MOST_READINGS), forest)
    return forest.trimmed()


@kernel
def _build(sources: _Sources, twin_tags: bool, arrival: np.ndarray, forest: Forest) -> None:
    bigram, previous, text, readings, chosen = sources
    graph, edges = forest.graph, forest.edges
    node = edge = 0
    for sentence in range(len(text.starts) - 1):
        begin, end = text.starts[sentence], text.starts[sentence + 1]
        first, width, word = 0, 1, -1
        for token in range(begin - 1, end):
            is_root, is_last = token < begin, token + 1 == end
            ahead = chosen.first[token + 1]
            next_width = 0 if is_last else _score_arrivals(sources, token + 1, word, arrival)
            has_twins = twin_tags and not is_root
            next_node = node + width * (2 if has_twins else 1)
            for place in range(first, first + width):
                at = chosen.reading[place]
                label = NONE if is_root else readings.label[at]
                emits = not (is_root or twin_tags)
                base, emission = readings.base[at], chosen.emission[at] if emits else 0.0
                _set_node(forest, node, edge, label, token, word if emits else NONE, base)
                node += 1
                before = FIRST_MOVE if is_root else label + 1
                # A factor that every analysis shares need not be worked out.
                matters = not is_root and max(width, next_width) > 1
                context = _context(previous.rule, before, word) if matters else EMPTY
                for step in range(max(next_width, 1)):
                    rule = STOP if is_last else readings.label[chosen.reading[ahead + step]] + 1
                    transition = bigram[before, rule]
                    local = previous.rule_weight * _lift(previous.rule, context, rule, transition)
                    local += 0.0 if is_last else arrival[step]
                    edges.rule[edge], edges.rule_base[edge] = rule, math.log(transition)
                    edges.local[edge] = local
                    edges.guide[edge] = edges.rule_base[edge] + local + emission
                    left, right = NONE if is_last else next_node + step, NONE
                    if twin_tags and not is_last:
                        left, right = left + next_width, left
                    graph.left[edge], graph.right[edge] = left, right
                    edge += 1
            for place in range(first, first + width * has_twins):
                at = chosen.reading[place]
                _set_node(forest, node, edge, NONE, token, word, readings.base[at])
                graph.left[edge] = graph.right[edge] = edges.rule[edge] = NONE
                edges.rule_base[edge] = edges.local[edge] = 0.0
                edges.guide[edge] = chosen.emission[at]
                node, edge = node + 1, edge + 1
            if not is_last:
                first, width, word = ahead, next_width, text.word[text.types[token + 1]]
        graph.first_node[sentence + 1] = node
    graph.first_edge[node] = edge


@inline
def _score_arrivals(sources: _Sources, token: int, word_before: int, out: np.ndarray) -> int:
    """For each of a token's readings: its casing, and its word given the one before."""
    _, previous, text, readings, chosen = sources
    first, word = chosen.first[token], text.word[text.types[token]]
    width = chosen.first[token + 1] - first
    for step in range(width):
        at = chosen.reading[first + step]
        out[step] = readings.casing[at]
        if width > 1:
            context = _context(previous.word, readings.label[at] + 1, word_before)
            lift = _lift(previous.word, context, word + 1, math.exp(chosen.emission[at]))
            out[step] += previous.word_weight * lift
    return width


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
def _lift(cascade: Cascade, context: int, dish: int, without: float) -> float:
    """The log of how much likelier the dish is for knowing the previous word."""
    if context == EMPTY:
        return 0.0
    return math.log(cascade.backoff[context] + own_mass(cascade, context, dish) / without)
