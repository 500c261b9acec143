"""The tokenizer's file: spaCy's msgpack, with two more keys that its tokenizer passes over.

The last key holds the SHA-256 of all the bytes before its value. Older files lack it.
"""

import hashlib
import math
from typing import Any

import srsly
from spacy.tokenizer import Tokenizer
from spacy.vocab import Vocab

from spacy_infctx.errors import ModelError
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.storage.fields import Fields, Schema, Value, conform, require

FORMAT = 2
_STATE, _CHECKSUM = "infctx", "infctx_sha256"
_DIGITS = 64  # of the checksum
_WORDS = Value(list[str])  # sorted

# Any of spaCy's keys may have been excluded.
_PATTERNS = "prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match"
_SPACYS: Schema = {
    **dict.fromkeys(_PATTERNS, Value(str | None, None)),
    "exceptions": Value(dict[str, list[dict[Any, str | int]]], {}),
    "faster_heuristics": Value(bool, True),
    "vocab": Value(bytes, b""),
}
_OWN: Schema = {"open_rules": _WORDS, "groups_digits": Value(bool), "conjunctions": _WORDS}
_STOPS: Schema = {
    **dict.fromkeys(("listed", "common", "in_names"), _WORDS),
    **dict.fromkeys(("dotted", "bare"), Value(dict[str, int])),
    **dict.fromkeys(("endings", "short_words"), Value(str)),
    "weights": Value(dict[str, float]),
    "roles": Value(dict[str, str], {}),
}
_NEW_IN_FORMAT_2 = {"conjunctions": [], "endings": "", "short_words": "", "in_names": []}


def dump_tokenizer(spacys: bytes, state: Fields) -> bytes:
    """The file, from the bytes of spaCy's tokenizer and the state that ours adds."""
    saved = {**srsly.msgpack_loads(spacys), _STATE: state, _CHECKSUM: "0" * _DIGITS}
    body = srsly.msgpack_dumps(saved)[:-_DIGITS]
    return body + hashlib.sha256(body).hexdigest().encode()


def check_tokenizer(data: bytes) -> Fields | None:
    """Check a file, and return its state as `check_state` does. Damage may raise any error."""
    with collector_paused():  # srsly would leave the collector off after an error
        saved = srsly.msgpack_loads(data)
    require(isinstance(saved, dict) and saved, "content")
    state = check_state(saved[_STATE]) if _STATE in saved else None
    if _CHECKSUM in saved:
        require(hashlib.sha256(data[:-_DIGITS]).hexdigest().encode() == data[-_DIGITS:], "checksum")
    elif unknown := saved.keys() - {_STATE, *_SPACYS}:  # unless a later spaCy saves them
        require(unknown <= srsly.msgpack_loads(Tokenizer(Vocab()).to_bytes()).keys(), "key")
    if vocab := conform(_SPACYS, saved)["vocab"]:
        Vocab().from_bytes(vocab)  # a trial, since the real one is shared and cannot be restored
    return state


def check_state(state: Fields) -> Fields:
    """The fields of a saved or pickled state of any format, checked, and with sets for lists."""
    require(type(state["format"]) is int and state["format"] > 0, "format")
    if state["format"] > FORMAT:
        raise ModelError("The tokenizer is from a newer spacy-infctx. Upgrade the package.")
    defaults = _NEW_IN_FORMAT_2 if state["format"] == 1 else {}
    stops = None if state["stops"] is None else _checked(_STOPS, defaults | state["stops"])
    require(not stops or all(map(math.isfinite, stops["weights"].values())), "weights")
    return _checked(_OWN, defaults | state) | {"stops": stops}


def _checked(schema: Schema, saved: Fields) -> Fields:
    fields = conform(schema, saved)
    for name, value in fields.items():
        if isinstance(value, list):
            require(value == sorted(value), name)
            fields[name] = set(value)
    return fields
