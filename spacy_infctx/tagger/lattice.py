"""The forest of a text's tag sequences, for training and for the general decoders.

A sentence has a root, and a node for each reading of each token, whose child is the next token's.
"""

import numpy as np

from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import NONE, Edges, Forest, Graph, Nodes
from spacy_infctx.hpyp.backoff import lifts
from spacy_infctx.hpyp.scorer import Scorer
from spacy_infctx.kernels.hashing import pairs, unpair
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.readings import MOST_READINGS, Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.tagger.sequence import PreviousWord, SequenceModel
from spacy_infctx.tagger.shortlist import Shortlist, find_emissions, shortlist


def build_lattice(
    model: SequenceModel, text: EncodedText, readings: Readings, floor: float, plain: bool
) -> Forest:
    """A text's lattice, with the HMM as proposal. Unless `plain`, previous words count too."""
    # Positions: one before each sentence, and one for each token.
    n_sentences = len(text.starts) - 1
    emission, widths = np.empty(len(readings.label)), np.empty(len(text.types) + n_sentences, "i4")
    reading = np.empty(np.diff(readings.first)[text.types].sum() + n_sentences, np.int32)
    scratch = Shortlist.allocate((np.diff(text.starts).max() + 3) * MOST_READINGS)
    scorer = model.history.scorer
    _shortlist_all(scorer, model.bigram, text, readings, floor, emission, scratch, widths, reading)
    first = np.r_[0, np.cumsum(widths)]
    reading, roots = reading[: first[-1]], text.starts + np.arange(n_sentences + 1)

    token = np.repeat(
        np.insert(np.arange(len(text.types)), text.starts[:-1], text.starts[:-1] - 1), widths
    )
    label, word = readings.label[reading], readings.word[reading]
    word[first[roots[:-1]]] = NONE
    start = token.astype(np.int32)
    nodes = Nodes(label, start, start + 1, word, readings.log_base[reading])

    # A sentence's last token leads to the next root, whose label makes the rule that ends it.
    position = np.repeat(np.arange(len(widths)), widths)
    fan_out = np.r_[widths[1:], 1][position]
    first_edge = np.r_[0, np.cumsum(fan_out)].astype(np.int32)
    parent = np.repeat(np.arange(len(label)), fan_out)
    child = (first[position + 1] - first_edge[:-1])[parent] + np.arange(first_edge[-1])
    rule = label.take(child, mode="wrap") + 1
    left = np.where(rule > 0, child, NONE).astype(np.int32)
    graph = Graph(first[roots].astype(np.int32), first_edge, left, np.full_like(left, NONE))

    # The base measure is the HMM, and an emission belongs to the edges that leave its node.
    transition, emitted = model.bigram[label[parent] + 1, rule], emission[reading]
    local = np.log(np.append(readings.casing[reading], 1.0))[left]  # no child gets the last
    if not plain:
        local += _previous_word(model.previous_word, text, graph, nodes, rule, transition, emitted)
    rule_base = np.log(transition)
    return Forest(
        graph, nodes, Edges(rule, rule_base, local, rule_base + local + np.log(emitted)[parent])
    )


def _previous_word(
    previous: PreviousWord,
    text: EncodedText,
    graph: Graph,
    nodes: Nodes,
    rule: np.ndarray,
    transition: np.ndarray,
    emission: np.ndarray,
) -> np.ndarray:
    """Per edge: the log factor by which its node's word changes the next label and word."""
    parent, word = edge_parents(graph), text.word[text.types[nodes.start]] + 1
    word[graph.first_node[:-1]] = 0
    of_rule = lifts(previous.rule, nodes.label[parent] + 1, word[parent], rule, transition)
    of_rule[nodes.label[parent] == NONE] = 1.0

    # Every node but a root is reached by some edge; any of them tells the word before.
    before = np.zeros(len(word) + 1, np.int32)
    before[graph.left] = word[parent]
    of_word = np.append(lifts(previous.word, nodes.label + 1, before[:-1], word, emission), 1.0)
    return (
        previous.rule_weight * np.log(of_rule) + previous.word_weight * np.log(of_word)[graph.left]
    )


def merge_labels(lattice: Forest, group: np.ndarray) -> Forest:
    """Merge each token's nodes whose labels share a `group`, keeping the posteriors of pairs.

    Each takes the likeliest of its labels. Only an edge's last child counts, which is the next tag.
    """
    graph, nodes, _ = lattice
    sums, parent = inside_outside(graph, lattice.edges.proposal), edge_parents(graph)
    sentence = np.repeat(np.arange(len(graph.first_node) - 1), np.diff(graph.first_node))
    is_tag = nodes.label != NONE
    is_root = np.isin(np.arange(len(is_tag)), graph.first_node)
    groups = np.where(is_tag, group[nodes.label], 0)
    _, merged = np.unique(
        pairs(nodes.start + 1 + sentence, groups)[is_tag | is_root], return_inverse=True
    )
    place = np.full(len(is_tag) + 1, NONE)
    place[:-1][is_tag | is_root] = merged
    order = np.flatnonzero(is_tag | is_root)[np.argsort(sums.node[is_tag | is_root], kind="stable")]
    best = np.empty(merged.max() + 1, np.int64)
    best[place[order]] = order

    child = np.where(graph.right != NONE, graph.right, graph.left)
    used = place[parent] != NONE
    keys, edge = np.unique(pairs(place[parent], place[child] + 1)[used], return_inverse=True)
    source, target = unpair(keys)
    posterior = np.bincount(edge, sums.edge[used]) + 1e-300
    first_edge = np.searchsorted(source, np.arange(len(best) + 1)).astype(np.int32)
    first_node = np.r_[place[graph.first_node[:-1]], len(best)].astype(np.int32)
    simple = Graph(first_node, first_edge, target - 1, np.full_like(target, NONE))
    shares = np.log(posterior / np.bincount(source, posterior)[source])
    return Forest.weighted(simple, shares)._replace(nodes=Nodes(*(each[best] for each in nodes)))


@kernel
def _shortlist_all(
    scorer: Scorer,
    bigram: np.ndarray,
    text: EncodedText,
    readings: Readings,
    floor: float,
    emission: np.ndarray,  # [reading]
    scratch: Shortlist,
    widths: np.ndarray,  # [position]: how many readings it keeps
    reading: np.ndarray,  # [node]
) -> None:
    """Run `shortlist` on every sentence, and fill `widths` and `reading` with what it keeps."""
    find_emissions(scorer, readings, emission)
    size = 0
    for sentence in range(len(text.starts) - 1):
        begin, end = text.starts[sentence], text.starts[sentence + 1]
        shortlist(bigram, readings, emission, text.types[begin:end], floor, scratch)
        for at in range(end - begin + 1):
            widths[begin + sentence + at] = scratch.first[at + 1] - scratch.first[at]
        for node in range(scratch.first[end - begin + 1]):
            reading[size] = scratch.reading[node]
            size += 1
