"""Seating a few more customers in a trained tagger: a word, with a label."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, Automaton, ProbabilityTable
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.kernels.hashing import HashTable, pairs, unpair
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import with_occurrences
from spacy_infctx.tagger.model import Tagger

_FEW = 24  # more customers than these also sit in the longest context
_CONTEXT_SIZE = 3000  # as if that had this many already


def with_customers(
    tagger: Tagger, text: EncodedText, labels: Sequence[int], token: int, n: float
) -> Tagger:
    """The tagger as if training had seen a token `n` more times.

    The text is one sentence, and `labels` are its tokens'.
    """
    sequence, own, label = tagger.sequence, text.types[token], labels[token]
    spelling = text.spelling.select(text.form[[own]])
    lexicon = with_occurrences(sequence.lexicon, spelling, label, text.casing[own], n)
    word, counts = lexicon.vocabulary.find(spelling), lexicon.counts
    automaton, _, words, transitions = scorer = sequence.history.scorer
    steps = [FIRST_TRANSITION, *transitions[np.add(labels[: token + 1], 1), 0].tolist()]
    links = dict(zip(*(each.tolist() for each in automaton.links.items()), strict=True))
    top, longest = (_context_after(automaton, links, each) for each in (steps[-1:], steps))
    shares = {longest: n / (n + _CONTEXT_SIZE)} if n > _FEW else {}
    shares[top] = n / counts.by_casing[counts.label == label].sum(dtype=float)
    base = lexicon.base_measure(np.array([label]), word)[0]
    for node, share in shares.items():
        words = with_more_of(automaton, words, node, word[0], share, base) if node else words
    history = sequence.history._replace(scorer=scorer._replace(words=words))
    variants = tagger.variants and replace(tagger.variants, lexicon=lexicon)
    sequence = sequence._replace(lexicon=lexicon, history=history)
    return replace(tagger, sequence=sequence, variants=variants)


def _context_after(automaton: Automaton, links: dict[int, int], steps: Sequence[int]) -> int:
    """The longest node that a history with these transitions matches whole, or 0."""
    node = 0
    for step in steps:
        while node and (node << 32 | step) not in links:
            node = int(automaton.parent[node])
        matched, node = automaton.depth[node] + 1, links.get(node << 32 | step, 0)
        while automaton.depth[node] > matched:
            node = int(automaton.parent[node])
    return node


def with_more_of(
    automaton: Automaton, table: ProbabilityTable, node: int, dish: int, share: float, base: float
) -> ProbabilityTable:
    """The table with a `share` of one context's probability moved to one dish.

    `base` is that dish's under the base measure. Longer contexts follow as far as they back off.
    """
    share, keys, values = min(share, 0.99), *table.dishes.items()

    def predicted(dishes: np.ndarray, at: int = node) -> np.ndarray:
        if not at:
            return base * (dishes == dish)  # the others' is too small to matter
        wanted = pairs(np.full(len(dishes), at), dishes)
        place = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        shorter = np.exp(table.backoff[at]) * predicted(dishes, automaton.parent[at])
        return np.where(keys[place] == wanted, np.exp(values[place], dtype=float), shorter)

    if (own_key := int(node) << 32 | int(dish)) not in keys:
        at, own = keys.searchsorted(own_key), np.log(predicted(np.array([dish])))
        keys, values = np.insert(keys, at, own_key), np.insert(values, at, own)
    nodes, dishes = unpair(keys[keys < SHARE])
    reach = _reach(automaton, table.backoff, node)[nodes]
    below = np.flatnonzero(reach)
    moved = reach[below] * share * ((dishes[below] == dish) - predicted(dishes[below]))
    values[below] = np.log(np.maximum(np.exp(values[below], dtype=float) + moved, 1e-30))
    backoff = table.backoff.copy()
    backoff[node] += np.log1p(-share)
    return table._replace(dishes=HashTable.of(keys, values), backoff=backoff)


def _reach(automaton: Automaton, backoff: np.ndarray, node: int) -> np.ndarray:
    """Per node: the weight that its predictions give to those of `node`, or 0 unless below it."""
    above, log_weight = np.arange(len(backoff)), np.zeros(len(backoff))
    while (is_deeper := automaton.depth[above] > automaton.depth[node]).any():
        log_weight += backoff[above] * is_deeper
        above = np.where(is_deeper, automaton.parent[above], above)
    return np.exp(log_weight) * (above == node)
