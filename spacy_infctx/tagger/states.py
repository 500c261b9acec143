"""The HPYP's posteriors in one sentence, by forward-backward over (reading, context state) pairs.

An edge joins a node, which is a shortlisted reading, to one at the next position. A factor that all
paths share cancels, so a stretch with only one way through is not scored at all.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.backoff import lift
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION, Scorer
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.readings import MOST_READINGS, Readings
from spacy_infctx.tagger.arcs import EDGE, SOURCE, TARGET, Arcs
from spacy_infctx.tagger.sequence import PreviousWord
from spacy_infctx.tagger.shortlist import Shortlist


class Edges(NamedTuple):
    first: np.ndarray  # int32 [position + 1]; then by node, and by the next position's node
    local: np.ndarray  # float64 [edge]: the factors that do not depend on the state
    lookahead: np.ndarray  # float64 [node]: the HMM's estimate for it and all after it


class Items(NamedTuple):
    """(node, state) pairs, in order of position."""

    node: np.ndarray  # int32 [item]
    state: np.ndarray  # int64 [item]
    flow: np.ndarray  # float64 [item]: an estimate of its posterior
    scores: np.ndarray  # float64 scratch for the edges of one item


@inline
def weigh_edges(
    bigram: np.ndarray,  # [rule before, rule]
    previous: PreviousWord,
    readings: Readings,
    emission: np.ndarray,  # [reading]
    words: np.ndarray,  # [type]
    chosen: Shortlist,
    last: int,  # the position of the sentence's end
    edges: Edges,
) -> None:
    """Fill `edges.local` with the casing and previous-word factors, and `edges.lookahead`."""
    by_rule, by_word, rule_weight, word_weight = previous
    first, lookahead = chosen.first, edges.lookahead
    lookahead[first[last]] = 1.0
    for position in range(last - 1, -1, -1):
        here, ahead, stop = first[position], first[position + 1], first[position + 2]
        if stop - here == 2:
            lookahead[here] = edges.local[edges.first[position]] = 1.0
            continue
        word = words[chosen.type_id[position]] + 1 if position else 0
        for node in range(here, ahead):
            lookahead[node] = 0.0
        total = 0.0
        for child in range(ahead, stop):
            at = chosen.reading[child]
            rule, arrival = readings.label[at] + 1, readings.casing[at]
            if stop - ahead > 1:
                next_word = words[chosen.type_id[position + 1]] + 1
                arrival *= lift(by_word, rule, word, next_word, emission[at], word_weight)
            for node in range(here, ahead):
                own = chosen.reading[node]
                before, local = readings.label[own] + 1, arrival
                transition = bigram[before, rule]
                if readings.seen[own]:
                    local *= lift(by_rule, before, word, rule, transition, rule_weight)
                edge = edges.first[position] + (node - here) * (stop - ahead) + child - ahead
                edges.local[edge] = local
                value = emission[own] * transition * local * lookahead[child]
                lookahead[node] += value
                total += value
        for node in range(here, ahead):
            lookahead[node] /= total


@inline
def unfold(
    scorer: Scorer,
    log_bigram: np.ndarray,  # [rule before, rule]
    readings: Readings,
    chosen: Shortlist,
    last: int,
    edges: Edges,
    floor: float,
    items: Items,
    arcs: Arcs,
) -> int:
    """Make arcs between items, leaving out those whose estimated posterior is under `floor`.

    Returns the number of items, or 0 if there was no room.
    """
    automaton, first, scores = scorer.automaton, chosen.first, items.scores
    items.node[0] = 0
    items.state[0] = advance(automaton, START, FIRST_TRANSITION)
    items.flow[0] = 1.0
    begin, end, n_arcs = 0, 1, 0
    for position in range(last):
        arcs.first[position], n_items = n_arcs, end
        ahead, width = first[position + 1], first[position + 2] - first[position + 1]
        for item in range(begin, end):
            if n_arcs + MOST_READINGS >= len(items.node):
                return 0
            node, state = items.node[item], items.state[item]
            own = chosen.reading[node]
            edge = edges.first[position] + (node - first[position]) * width
            emitted = 0.0
            if end - begin > 1:
                word, base = readings.word[own], readings.log_base[own]
                emitted = log_prob(automaton, scorer.words, state, word, base)
            total, top, best = 0.0, 0.0, 0
            for step in range(width):
                scores[step] = edges.local[edge + step]
                if end - begin + width > 2:
                    rule = readings.label[chosen.reading[ahead + step]] + 1
                    base = log_bigram[readings.label[own] + 1, rule]
                    followed = log_prob(automaton, scorer.rules, state, rule, base)
                    scores[step] *= np.exp(emitted + followed)
                promise = scores[step] * edges.lookahead[ahead + step]
                total += promise
                if promise > top:
                    top, best = promise, step
            for step in range(width):
                flow = items.flow[item] * scores[step] * edges.lookahead[ahead + step] / total
                if flow < floor and step != best:
                    continue
                rule = readings.label[chosen.reading[ahead + step]] + 1
                reached = advance(automaton, state, scorer.transitions[rule, 0]) if rule else START
                target = end
                while target < n_items and (
                    items.state[target] != reached or items.node[target] != ahead + step
                ):
                    target += 1
                if target == n_items:
                    items.node[target] = ahead + step
                    items.state[target] = reached
                    items.flow[target] = 0.0
                    n_items += 1
                items.flow[target] += flow
                arcs.ends[n_arcs, SOURCE], arcs.ends[n_arcs, TARGET] = item, target
                arcs.ends[n_arcs, EDGE], arcs.weight[n_arcs] = edge + step, scores[step]
                n_arcs += 1
        begin, end = end, n_items
    arcs.first[last] = n_arcs
    return end
