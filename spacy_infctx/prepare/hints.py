"""The hints that a Doc carries: those that a dictionary stored, and those of its entities.

A stored hint is a saved format. Its key in `Doc.user_data` is ("._.", KIND, the token's first
character, None), which spaCy shifts with the text. Its value is JSON: the token's text, and then
the fields of a `Hint`.
"""

import json
from bisect import bisect_left
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from typing import Any

from spacy.attrs import IDX
from spacy.strings import get_string_id
from spacy.tokens import Doc, Token

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.hints import LIKELY, Hint, Suggestion

KIND = "infctx_hint"
_NAME = (Suggestion("PROPN"),)


def store_hint(token: Token, hint: Hint) -> None:
    store: dict[Any, Any] = token.doc.user_data
    store["._.", KIND, token.idx, None] = _encode(token.text, hint)


def clear_hints(doc: Doc) -> None:
    for key in _keys(doc):
        del doc.user_data[key]


def hints_of(doc: Doc) -> dict[int, Hint]:
    """The hint of each token that has one, by its index. A dictionary's outranks an entity's."""
    hints = stored_hints(doc) if doc.user_data else {}
    for token, hint in _entity_hints(doc) if doc.ents else ():
        own = hints.get(token, hint)
        hints[token] = own._replace(continues=own.continues or hint.continues)
    return hints


def stored_hints(doc: Doc) -> dict[int, Hint]:
    """Those that still describe a token, which retokenising and `Span.as_doc` can change."""
    if not (keys := _keys(doc)):
        return {}
    hints, starts = {}, doc.to_array(IDX).tolist()
    for key in keys:
        (text, hint), token = _decode(doc.user_data[key]), bisect_left(starts, key[2])
        if starts[token : token + 1] == [key[2]] and doc[token].text == text:
            hints[token] = hint
    return hints


def joined_spans(hints: Mapping[int, Hint], doc: Doc) -> list[tuple[int, int]]:
    """The first token and the end of each phrase or entity that has more than one word."""
    spans: list[tuple[int, int]] = []
    for token in sorted(token for token, hint in hints.items() if hint.continues and token):
        first = token - 1 - (token > 1 and doc[token - 1].text.isspace())
        first = spans.pop()[0] if spans and spans[-1][1] > first else first
        spans.append((first, token + 1))
    return spans


def chosen_suggestion(hint: Hint, classes: Container[int]) -> Suggestion | None:
    """The suggestion for a word that has the tag and part of speech with these ids."""
    return next((one for one in hint.suggestions if get_string_id(one.pos) in classes), None)


def _entity_hints(doc: Doc) -> Iterator[tuple[int, Hint]]:
    for entity in doc.ents:
        words = [token for token in entity if not token.text.isspace()]
        for token in words:
            text, continues = token.text, token.i > words[0].i
            is_capitalised = text[0].isalpha() and text != text.lower()
            if is_capitalised or continues:
                yield token.i, Hint("", LIKELY, continues, _NAME * is_capitalised)


def _keys(doc: Doc) -> list[Any]:
    return [key for key in doc.user_data if type(key) is tuple and KIND in key]


@lru_cache(maxsize=2**12)
def _encode(text: str, hint: Hint) -> str:
    return json.dumps([text, *hint], separators=(",", ":"))


@lru_cache(maxsize=2**12)
def _decode(value: str) -> tuple[str, Hint]:
    try:
        text, source, strength, continues, suggestions = json.loads(value)
        return text, Hint(source, strength, continues, tuple(map(Suggestion._make, suggestions)))
    except (TypeError, ValueError) as error:
        raise InfctxError(
            f"A dictionary's hint in this Doc's user_data is damaged ({error}). "
            "Annotate the text again."
        ) from None
