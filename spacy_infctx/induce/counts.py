"""One pass over raw text: how often each word occurs, and next to which others."""

import unicodedata
from array import array
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.plain import plain_forms, visible

_TOKENS_PER_CHUNK = 1_000_000
_EDGE = 0


class TextCounts(NamedTuple):
    """Words are lower-cased and come commonest first."""

    words: list[str]
    spellings: list[str]  # each word's commonest form in the text
    frequencies: np.ndarray
    capitalised: np.ndarray  # the share of its mid-sentence uses that begin with a capital
    pairs: csr_array  # (word, next word); the last row and column are the edge of a sentence


def word_type(token: str) -> str:
    """The token in lower case and as a tagger reads it, so that one can look up its class."""
    return unicodedata.normalize("NFC", plain_forms([token])[0].lower())


def count_text(sentences: Iterable[Sequence[str]]) -> TextCounts:
    forms, form_pairs = _count_forms(sentences)
    if len(forms) == 1:
        raise InfctxError("The text has no words to put in classes.")
    uses = form_pairs.sum(axis=0)
    numbers: dict[str, int] = {}
    types = np.array([numbers.setdefault(word_type(form), len(numbers)) for form in forms])
    frequencies = np.bincount(types, uses)
    order = 1 + np.argsort(-frequencies[1:], kind="stable")
    ranks = np.argsort(np.append(order, _EDGE))[types]

    # A capital after a stop, a quote or a bracket may only mark the start of a sentence.
    words = list(numbers)
    continues = np.array([word[-1:].isalnum() or word == "," for word in words], float)[types]
    mid_sentence = form_pairs.T @ continues
    capitals = mid_sentence * [form[:1].isupper() for form in forms]
    capitalised = np.bincount(types, capitals) / (np.bincount(types, mid_sentence) + 0.5)

    spellings = {types[form]: forms[form] for form in np.argsort(uses, kind="stable")}
    cells = form_pairs.tocoo()
    pairs = coo_array((cells.data, (ranks[cells.row], ranks[cells.col])), (len(words),) * 2)
    return TextCounts(
        words=[words[number] for number in order],
        spellings=[spellings[number] for number in order],
        frequencies=frequencies[order],
        capitalised=capitalised[order],
        pairs=pairs.tocsr(),
    )


def _count_forms(sentences: Iterable[Sequence[str]]) -> tuple[list[str], csr_array]:
    """The forms as they are spelt, after "" for the edge, and the counts of adjacent pairs."""
    numbers = {"": _EDGE}
    pairs = csr_array((1, 1))
    chunk = array("q", [_EDGE])
    for position, sentence in enumerate(sentences, 1):
        is_list = isinstance(sentence, Collection) and not isinstance(sentence, str)
        if not is_list or not all(isinstance(token, str) for token in sentence):
            raise InfctxError(f"Sentence {position} is not a list of strings, one for each token.")
        words = (token for token in sentence if visible(token).strip())
        chunk.extend(numbers.setdefault(word, len(numbers)) for word in words)
        if chunk[-1] != _EDGE:
            chunk.append(_EDGE)
        if len(chunk) > _TOKENS_PER_CHUNK:
            pairs = _add_pairs(pairs, chunk, len(numbers))
            chunk = array("q", [_EDGE])
    return list(numbers), _add_pairs(pairs, chunk, len(numbers))


def _add_pairs(pairs: csr_array, chunk: Sequence[int], size: int) -> csr_array:
    tokens = np.asarray(chunk)
    pairs.resize((size, size))
    return pairs + coo_array((np.ones(len(tokens) - 1), (tokens[:-1], tokens[1:])), pairs.shape)
