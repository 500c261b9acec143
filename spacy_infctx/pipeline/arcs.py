"""Heads and relations between a parser's arrays and the tokens of Docs."""

from collections.abc import Iterator, Sequence

import numpy as np
from spacy.attrs import DEP, HEAD, IDX, SENT_START
from spacy.strings import get_string_id

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.pipeline.token_values import chosen_head_prob, per_word
from spacy_infctx.prepare.words import Words
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.transforms.dependencies import ROOT_RELATION, UNATTACHED

_ROOT_IDS = np.array(list(map(get_string_id, (ROOT_RELATION, ROOT_RELATION.lower()))), np.uint64)


def write_arcs(
    words: Words, heads: np.ndarray, relations: np.ndarray, names: Sequence[str], overwrite: bool
) -> np.ndarray:
    """Set heads and relations, and return the heads that the words then have.

    Heads are counted from 1 within each sentence, and `relations` index `names`. Unless
    `overwrite`, a sentence that is a whole tree already stays as it is, and in any other a word
    keeps its relation, unless that would put ROOT anywhere but on the root.
    """
    positions, offsets, given = words.positions, words[HEAD].view(np.int64), words[DEP]
    # Added for each batch, as a memory zone or another pipeline's Docs can lack them.
    ids = np.zeros(len(names), np.uint64)
    for relation in set(relations.tolist()):
        ids[relation] = words.strings.add(names[relation])
    new_offsets, new_ids = np.zeros(len(offsets), np.int64), np.zeros(len(offsets), np.uint64)
    _fill_offsets(words.starts, positions, heads, new_offsets)
    new_ids[positions] = ids[relations]
    if words.has_spaces:
        _attach_spaces(words, new_offsets, new_ids)
    if not overwrite and np.count_nonzero(given):
        heads, given = heads.copy(), words[DEP][positions]
        is_root = np.isin(given, _ROOT_IDS)
        keeps = (given != 0) & ~is_root & (heads > 0)
        new_ids[positions[keeps]] = given[keeps]
        for begin, end, earlier in _earlier_trees(words):
            heads[begin:end] = earlier
            kept = np.arange(positions[begin], positions[end - 1] + 1)
            kept = kept[words[DEP][kept] != 0]
            new_offsets[kept], new_ids[kept] = offsets[kept], words[DEP][kept]
    offsets[:], words[DEP][:] = new_offsets, new_ids
    return heads


def head_probs_to_store(words: Words, probs: np.ndarray, overwrite: bool) -> np.ndarray:
    """A model's probs[word], but the earlier ones, or NaN, where `write_arcs` keeps a tree."""
    if overwrite or not np.count_nonzero(words[DEP]):
        return probs
    probs, earlier = probs.copy(), per_word(words, chosen_head_prob)
    for begin, end, _ in _earlier_trees(words):
        probs[begin:end] = earlier[begin:end]
    return probs


@kernel
def _fill_offsets(
    starts: np.ndarray, positions: np.ndarray, heads: np.ndarray, offsets: np.ndarray
) -> None:
    """Fill offsets[token] as spaCy's HEAD. `positions` and `heads` are per word."""
    for sentence in range(len(starts) - 1):
        for word in range(starts[sentence], starts[sentence + 1]):
            if heads[word]:
                offsets[positions[word]] = (
                    positions[starts[sentence] + heads[word] - 1] - positions[word]
                )


def loose_relations(words: Words) -> np.ndarray:
    """Each word's DEP, or 0 in a sentence that is a whole tree already."""
    relations = words[DEP][words.positions]
    for begin, end, _ in _earlier_trees(words) if relations.any() else ():
        relations[begin:end] = 0
    return relations


def _attach_spaces(words: Words, offsets: np.ndarray, ids: np.ndarray) -> None:
    """As under spaCy's parser: to the word before, or at a sentence's start to the word after.

    In a sentence of whitespace alone, the first token is the root.
    """
    spaces, positions = np.flatnonzero(words.is_space), np.append(words.positions, -1)
    begins = (words[SENT_START] == 1) | (words[IDX] == 0)
    sentence = np.append(begins.cumsum(), 0)
    place = words.positions.searchsorted(spaces)
    head = np.flatnonzero(begins)[sentence[spaces] - 1]
    for neighbour in positions[place], positions[place - 1]:
        head = np.where(sentence[neighbour] == sentence[spaces], neighbour, head)
    offsets[spaces] = head - spaces
    ids[spaces] = words.strings.add(UNATTACHED)
    ids[spaces[head == spaces]] = words.strings.add(ROOT_RELATION)


def _earlier_trees(words: Words) -> Iterator[tuple[int, int, list[int]]]:
    """The words and heads of each sentence whose words all have arcs, which form one tree."""
    positions, starts = words.positions, words.starts
    is_whole = np.logical_and.reduceat(words[DEP][positions] != 0, starts[:-1])
    above = np.arange(len(words.is_space)) + words[HEAD].view(np.int64)
    word_at = np.full(len(above), -1)
    word_at[positions] = np.arange(len(positions))
    # A word that hangs on whitespace counts as hanging on that token's head.
    targets = above[positions]
    targets = word_at[np.where(words.is_space[targets], above[targets], targets)]
    for sentence in np.flatnonzero(is_whole).tolist():
        begin, end = starts[sentence : sentence + 2].tolist()
        own = targets[begin:end]
        heads = np.where(own == np.arange(begin, end), 0, own - begin + 1).tolist()
        if own.min() >= begin and heads.count(0) == 1 and not find_head_fault(heads):
            yield begin, end, heads
