"""The forest of a text's tag sequences.

A sentence has a root, and a node for each reading of each token, whose child is the next token's.
"""

import numpy as np

from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.hpyp.backoff import descend, lifts
from spacy_infctx.kernels.hashing import EMPTY
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.model import EncodedText, Readings
from spacy_infctx.tagger.sequence import STOP, PreviousWord, SequenceModel
from spacy_infctx.tagger.shortlist import Shortlist, shortlist


def build_lattice(
    model: SequenceModel, text: EncodedText, readings: Readings, floor: float, plain: bool
) -> Forest:
    """The proposal is the HMM, with the previous-word contexts unless `plain`."""
    chosen = shortlist(model, text, readings, floor)
    widths = np.diff(chosen.first).astype(np.int64)
    n_sentences, n_readings = len(text.starts) - 1, int(chosen.first[-1])
    n_nodes = n_sentences + n_readings
    forest = Forest.allocate(n_sentences, n_nodes, int(widths[1:] @ widths[:-1]) + 2 * n_readings)
    reading = np.empty(n_nodes, np.int32)
    _connect(text.starts, chosen, readings, reading, forest)
    graph, nodes, edges = forest = forest.trimmed()

    # The base measure is the HMM, and an emission belongs to the edges that leave its node.
    parent, rule, has_rule = edge_parents(graph), edges.rule, edges.rule != NONE
    transition = np.where(has_rule, model.bigram[nodes.label[parent] + 1, rule], 1.0)
    emission = chosen.emission[reading]
    arrival = np.append(readings.casing[reading], 0.0)  # an edge with no child gets the last
    local = arrival[graph.left]
    if not plain:
        local += _previous_word(model.previous_word, text, forest, parent, transition, emission)
    rule_base = np.log(transition)
    proposal = rule_base + local + (emission * (nodes.word != NONE))[parent]
    return forest.scored(rule_base=rule_base, local=local, proposal=proposal)


def _previous_word(
    previous: PreviousWord,
    text: EncodedText,
    forest: Forest,
    parent: np.ndarray,
    transition: np.ndarray,
    emission: np.ndarray,
) -> np.ndarray:
    """Per edge: what its node's word says of the next label, and of the next word given that."""
    graph, nodes, edges = forest
    word = text.word[text.types[nodes.start]] + 1
    word[graph.first_node[:-1]] = 0
    contexts = descend(previous.rule, np.stack([nodes.label + 1, word], axis=1))[:, 2]
    contexts[graph.first_node[:-1]] = EMPTY
    score = previous.rule_weight * np.log(
        lifts(previous.rule, contexts[parent], edges.rule, transition)
    )

    # Every node but a root is first reached by some edge; any of them tells the word before.
    before = np.full(len(word) + 1, EMPTY, np.int32)
    before[graph.left] = word[parent]
    contexts = descend(previous.word, np.stack([nodes.label + 1, before[:-1]], axis=1))[:, 2].copy()
    lift = previous.word_weight * np.log(lifts(previous.word, contexts, word, np.exp(emission)))
    return score + np.append(lift, 0.0)[graph.left]


@kernel
def _connect(
    starts: np.ndarray,
    chosen: Shortlist,
    readings: Readings,
    reading: np.ndarray,
    forest: Forest,
) -> None:
    """Fill in the graph, the nodes, each edge's rule, and each node's `reading`."""
    graph, nodes, edges = forest
    node = edge = 0
    for sentence in range(len(starts) - 1):
        begin, end = starts[sentence], starts[sentence + 1]
        first, width = 0, 1
        for token in range(begin - 1, end):
            is_root, ahead = token < begin, chosen.first[token + 1]
            next_width = 0 if token + 1 == end else chosen.first[token + 2] - ahead
            next_node = node + width
            for place in range(width):
                at = reading[node] = chosen.reading[first + place]
                nodes.label[node] = NONE if is_root else readings.label[at]
                nodes.start[node], nodes.end[node] = token, token + 1
                nodes.word[node] = NONE if is_root else readings.word[at]
                nodes.word_base[node], graph.first_edge[node] = readings.log_base[at], edge
                node += 1
                if next_width == 0:
                    graph.left[edge], graph.right[edge], edges.rule[edge] = NONE, NONE, STOP
                    edge += 1
                for step in range(next_width):
                    edges.rule[edge] = readings.label[chosen.reading[ahead + step]] + 1
                    graph.left[edge], graph.right[edge] = next_node + step, NONE
                    edge += 1
            first, width = ahead, next_width
        graph.first_node[sentence + 1] = node
    graph.first_edge[node] = edge
