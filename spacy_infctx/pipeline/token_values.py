"""A token's stored values, found by its characters, and the getters of all but tags and trees."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from spacy.tokens import Doc, Span, Token

from spacy_infctx.pipeline.record_packing import CHECK, OWN_HEAD
from spacy_infctx.pipeline.records import HEAD_PROB, SURPRISAL, SYNTAX, Record, stored_for
from spacy_infctx.prepare.words import Words

SPACE_TAG = "_SP"


def chosen_tag_prob(token: Token) -> float | None:
    """The probability of a tag that a model chose, NaN for one it was given, else None."""
    found = _stored_words(token, SYNTAX)
    if found is None:
        return None
    record, first, last = found
    unchanged = first == last and record.tag_checks[first] == token.tag & CHECK
    return record.values[first] if unchanged else None


def chosen_head_prob(token: Token) -> float | None:
    """The probability of a head that a model chose, NaN for one it was given, else None."""
    stored, found = stored_for(token, HEAD_PROB), _stored_words(token, HEAD_PROB)
    if stored is None or found is None or found[1] != found[2] or not token.dep:
        return None
    record, word, head = *found[:2], token.head
    check, start = record.tag_checks[word], stored.start + record.starts[word]
    # Anywhere in the head will do, since that may have been merged with its neighbours.
    is_same = not check or (start + check - OWN_HEAD - head.idx) & CHECK < len(head)
    return record.values[word] if is_same else None


def head_prob(token: Token) -> float | None:
    if token.text.isspace():
        return 1.0 if token.dep else None
    prob = chosen_head_prob(token)
    return prob if prob is None or prob < 1 else 1.0


def stored_value(token: Token, kind: str) -> float | None:
    """A token's value in the records of one kind, or None unless it is one of their words."""
    found = _stored_words(token, kind)
    return found[0].values[found[1]] if found and found[1] == found[2] else None


def per_word(words: Words, read: Callable[[Token], float | None]) -> np.ndarray:
    """float32 [word]: what `read` finds in the records for each word, or NaN."""
    values = np.full(len(words.positions), np.nan, np.float32)
    for doc, (start, end) in zip(words.docs, pairwise(words.doc_starts.tolist()), strict=True):
        if doc.user_data:
            found = [read(token) for token in doc if not token.text.isspace()]
            values[start:end] = np.array(found, np.float32)
    return values


def surprisal(token: Token) -> float | None:
    if token.text.isspace():
        return 0.0
    found = _stored_words(token, SURPRISAL)
    if found is None:
        return None
    record, first, last = found
    return sum(record.values[first : last + 1])


def perplexity(text: Doc | Span) -> float | None:
    return joint_perplexity([text])


def joint_perplexity(texts: Iterable[Doc | Span]) -> float | None:
    """Perplexity over the words that the model saw, and the end of each sentence."""
    bits, events = 0.0, 0
    for text in texts:
        for token in text:
            if token.text.isspace():
                continue
            found = _stored_words(token, SURPRISAL)
            if found is None:
                return None
            record, first, last = found
            bits += sum(record.values[first : last + 1])
            events += last + 1 - first
            if last + 1 == len(record.values):
                bits += record.end_value
                events += 1
    if not events:
        return None
    # A very long unknown word can cost more bits than a float's exponent holds.
    return 2 ** (bits / events) if bits / events < 1024 else math.inf


def _stored_words(token: Token, kind: str) -> tuple[Record, int, int] | None:
    """The first and last of the stored words that make up a token: several after a merge."""
    stored = stored_for(token, kind)
    if stored is None:
        return None
    record, (start, end) = stored.record, stored.extent_of(token)
    first, last = bisect_left(record.starts, start), bisect_left(record.ends, end)
    if first <= last < len(record.ends) and (record.starts[first], record.ends[last]) == (
        start,
        end,
    ):
        return record, first, last
    return None
