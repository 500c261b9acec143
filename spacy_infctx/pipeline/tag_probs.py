"""The getters of tag probabilities.

Most Docs still have the tokens that were tagged, and `tag_probs` reads those as arrays. Any other
token is looked up by its characters, which gives the same answer more slowly.
"""

import numpy as np
from spacy.attrs import IDX, ORTH, TAG
from spacy.tokens import Doc, Token

from spacy_infctx.pipeline.records import SYNTAX, record_rows
from spacy_infctx.pipeline.token_values import chosen_tag_prob


def _align(doc: Doc) -> tuple[np.ndarray, np.ndarray] | None:
    """Each stored word's token and probability, or None unless each is one of the Doc's tokens."""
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
    return tokens, probs


def tag_probs(doc: Doc) -> np.ndarray:
    """float32 [token]: `tag_prob`, or NaN where that is None."""
    tokens, stored = _align(doc) or (np.zeros(0, int), np.zeros(0, np.float32))
    if len(stored) == len(doc):
        return stored
    probs = np.empty(len(doc), np.float32)
    is_other = np.ones(len(doc), bool)
    probs[tokens], is_other[tokens] = stored, False
    probs[is_other] = np.array([tag_prob(doc[i]) for i in is_other.nonzero()[0].tolist()], "f")
    return probs


def tag_prob(token: Token) -> float | None:
    if token.text.isspace():
        return 1.0 if token.tag else None
    prob = chosen_tag_prob(token)
    return prob if prob is None or prob < 1 else 1.0
