"""Seating a few more customers in a trained tagger: a word, with a label."""

from dataclasses import replace

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, Automaton, ProbabilityTable
from spacy_infctx.kernels.hashing import HashTable, pairs, unpair
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.train import with_occurrences
from spacy_infctx.tagger.model import Tagger


def with_customers(tagger: Tagger, text: EncodedText, token: int, label: int, n: float) -> Tagger:
    """The tagger as if training had seen a token of the text `n` more times with this label."""
    sequence, own = tagger.sequence, text.types[token]
    spelling = text.spelling.select(text.form[[own]])
    lexicon = with_occurrences(sequence.lexicon, spelling, label, text.casing[own], n)
    word, counts = lexicon.vocabulary.find(spelling), lexicon.counts
    scorer = sequence.history.scorer
    keys, targets = scorer.automaton.links.items()
    if len(top := targets[keys == scorer.transitions[label + 1, 0]]):  # a link from the root
        share = n / counts.by_casing[counts.label == label].sum(dtype=float)
        base = lexicon.base_measure(np.array([label]), word)[0]
        words = with_more_of(scorer.automaton, scorer.words, top[0], word[0], share, base)
        scorer = scorer._replace(words=words)
    history = sequence.history._replace(scorer=scorer)
    variants = tagger.variants and replace(tagger.variants, lexicon=lexicon)
    sequence = sequence._replace(lexicon=lexicon, history=history)
    return replace(tagger, sequence=sequence, variants=variants)


def with_more_of(
    automaton: Automaton, table: ProbabilityTable, top: int, dish: int, share: float, base: float
) -> ProbabilityTable:
    """The table with a `share` of a top restaurant's probability moved to one dish.

    `base` is that dish's under the base measure. Longer contexts follow as far as they back off.
    """
    share, keys, values = min(share, 0.99), *table.dishes.items()
    own_key = pairs(np.array([top]), np.array([dish]))
    if own_key not in keys:
        at = keys.searchsorted(own_key)
        keys = np.insert(keys, at, own_key)
        values = np.insert(values, at, table.backoff[top] + np.log(base))
    nodes, dishes = unpair(keys[keys < SHARE])
    reach = _reach(automaton, table.backoff, top)[nodes]
    below = np.flatnonzero(reach)
    at_top = keys.searchsorted(wanted := pairs(np.full(len(below), top), dishes[below]))
    of_top = np.exp(values[at_top], dtype=float) * (keys[at_top] == wanted)
    moved = reach[below] * share * ((dishes[below] == dish) - of_top)
    values[below] = np.log(np.maximum(np.exp(values[below], dtype=float) + moved, 1e-30))
    backoff = table.backoff.copy()
    backoff[top] += np.log1p(-share)
    return table._replace(dishes=HashTable.of(keys, values), backoff=backoff)


def _reach(automaton: Automaton, backoff: np.ndarray, top: int) -> np.ndarray:
    """Per node: the weight that its predictions give to those of `top`, or 0 if it is not below."""
    above, log_weight = np.arange(len(backoff)), np.zeros(len(backoff))
    while (is_deep := automaton.parent[above] != 0).any():
        log_weight += backoff[above] * is_deep
        above = np.where(is_deep, automaton.parent[above], above)
    return np.exp(log_weight) * (above == top)
