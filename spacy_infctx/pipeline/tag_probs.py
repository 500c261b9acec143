"""The getters of tag probabilities.

Most Docs still have the tokens that were tagged, and their records are read as arrays. Any other
token is looked up by its characters, which gives the same answer more slowly.
"""

import math
from itertools import repeat
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from spacy.attrs import IDX, ORTH, TAG
from spacy.tokens import Doc, Token

from spacy_infctx.pipeline.records import SYNTAX, Key, record_rows
from spacy_infctx.pipeline.token_values import chosen_tag_prob


class _Aligned(NamedTuple):
    """The tokens that are stored words, in order."""

    tokens: np.ndarray  # [word]
    table: np.ndarray  # [word, 3]: IDX, ORTH and TAG
    probs: np.ndarray  # [word]: NaN where the tag has changed
    keys: list[Key]  # per sentence
    sizes: list[int]


def _align(doc: Doc) -> _Aligned | None:
    """None unless each stored word is one of the Doc's tokens."""
    keys, sizes, rows = record_rows(doc, SYNTAX)
    if not (len(rows) and len(doc)):
        return None
    table = doc.to_array([IDX, ORTH, TAG]).view(np.int64)
    starts = rows["start"] + np.array([key[2] for key in keys]).repeat(sizes)
    if len(starts) == len(table):
        tokens = np.arange(len(table))
    else:
        tokens = table[:, 0].searchsorted(starts).clip(max=len(table) - 1)
        table = table[tokens]
        if (tokens[1:] <= tokens[:-1]).any():
            return None
    checks = table.astype(np.uint16)
    if ((table[:, 0] != starts) | (checks[:, 1] != rows["text"])).any():
        return None
    probs = np.fmin(rows["value"], 1)  # a tag that was given is stored as NaN, and is certain
    probs[checks[:, 2] != rows["tag"]] = np.nan
    return _Aligned(tokens, table.view(np.uint64), probs, keys, sizes)


def tag_probs(doc: Doc) -> np.ndarray:
    """float32 [token]: `tag_prob`, or NaN where that is None."""
    aligned = _align(doc)
    if aligned and len(aligned.probs) == len(doc):
        return aligned.probs
    probs = np.empty(len(doc), np.float32)
    is_other = np.ones(len(doc), bool)
    if aligned:
        probs[aligned.tokens], is_other[aligned.tokens] = aligned.probs, False
    probs[is_other] = np.array([_looked_up(doc[i]) for i in is_other.nonzero()[0].tolist()], "f")
    return probs


# For each Doc, by each word's first character: its ORTH and TAG, its probability, and the record
# that this came from. Each is checked when it is used, so no change to a Doc need be noticed.
_Word = tuple[int, int, float, tuple[Key, bytes]]
_known: WeakKeyDictionary[Doc, dict[int, _Word]] = WeakKeyDictionary()


def tag_prob(token: Token) -> float | None:
    doc = token.doc
    try:
        words = _known[doc]
    except KeyError:
        words = _known[doc] = _words(doc)
    if word := words.get(token.idx):
        store: dict[Any, Any] = doc.user_data
        orth, tag, prob, (key, data) = word
        if store.get(key) is not data:
            _known.pop(doc, None)
        elif token.orth == orth and token.tag == tag and not math.isnan(prob):
            return prob
    return _looked_up(token)


def _words(doc: Doc) -> dict[int, _Word]:
    if (aligned := _align(doc)) is None:
        return {}
    store: dict[Any, Any] = doc.user_data
    records: list[tuple[Key, bytes]] = []
    for key, size in zip(aligned.keys, aligned.sizes, strict=True):
        records += repeat((key, store[key]), size)
    starts, orths, tags = aligned.table.T.tolist()
    words = zip(orths, tags, aligned.probs.tolist(), records, strict=True)
    return dict(zip(starts, words, strict=True))


def _looked_up(token: Token) -> float | None:
    if token.text.isspace():
        return 1.0 if token.tag else None
    prob = chosen_tag_prob(token)
    return prob if prob is None or prob < 1 else 1.0
