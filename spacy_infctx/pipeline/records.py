"""What the components keep in `Doc.user_data`: one record, of bytes, for each sentence.

This is a saved format. A key is ("._.", kind, first character, one past the last), which spaCy
shifts in `Doc.from_docs` and `Span.as_doc`. Nothing in a record counts tokens, so retokenising
cannot make it stale. A record is, little-endian:

    u32 version, u32 words, f32 surprisal of the sentence's end, u32 repairs
    for each word: u32 start, u32 end, f32 value, u16 text check, u16 tag check
    optionally JSON: [[label, start, end], ...], the phrases below ROOT in preorder

In version 2 the JSON is instead {"heads": [...], "classes": [...]}, with a value of each for each
word, and the phrases are projected from those when they are read. A head is counted from 1, and a
class is a UD tag or else [tag, coarse tag]. A record with no such JSON is written as version 1.

Characters are counted from the start of the sentence. A check is the low bits of spaCy's id for
a string. The value is a probability (NaN for what was given) or a word's surprisal. For the
probability of a head, the tag check is instead 0x8000 plus the characters from the word's start to
its head's, or 0 if that was not recorded.
"""

import json
import struct
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from spacy.strings import get_string_id
from spacy.tokens import Doc, Token

from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.record_packing import CHECK, pack
from spacy_infctx.prepare.words import Words
from spacy_infctx.treebank import Sentence, project_tree

SYNTAX = "infctx_syntax"
SURPRISAL = "infctx_surprisal"
LABEL_PROB = "infctx_label_prob"  # a teacher's, for a word's tag and features together
HEAD_PROB = "infctx_head_prob"
PARTS = "infctx_parts"  # a compound's: see parts.py
GIVEN = "infctx_given"  # which values were set before the model ran: see given.py

_WITH_PHRASES, _WITH_ARCS = _VERSIONS = 1, 2
_HEADER = struct.Struct("<IIfI")
_WORD = struct.Struct("<IIfHH")
_ROW = np.dtype(
    [("start", "<u4"), ("end", "<u4"), ("value", "<f4"), ("text", "<u2"), ("tag", "<u2")]
)

Key = tuple[str, str, int, int]
Phrase = tuple[str, int, int]


class Record(NamedTuple):
    """A decoded record. Characters are still counted from the start of the sentence."""

    starts: tuple[int, ...]
    ends: tuple[int, ...]
    values: tuple[float, ...]
    text_checks: tuple[int, ...]
    tag_checks: tuple[int, ...]
    end_value: float
    repairs: int
    version: int
    parse: bytes  # the JSON, which is empty for a sentence that was not parsed

    @property
    def phrases(self) -> tuple[Phrase, ...] | None:
        return _phrases(self.version, self.parse, self.starts, self.ends) if self.parse else None


class Stored(NamedTuple):
    """A sentence's record and its characters in the Doc, beyond which `as_doc` can leave it."""

    start: int
    end: int
    data: bytes

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def record(self) -> Record:
        return _decode(self.data)

    def extent_of(self, token: Token) -> tuple[int, int]:
        """A token's characters within the sentence, without whitespace merged into its edges."""
        text, start = token.text, token.idx - self.start
        extent = start, start + len(text)
        if text.strip() == text or extent in zip(self.record.starts, self.record.ends, strict=True):
            return extent
        return extent[1] - len(text.lstrip()), start + len(text.rstrip())


def write_records(
    words: Words,
    kind: str,
    values: np.ndarray,
    *,
    end_values: np.ndarray | None = None,
    repairs: np.ndarray | None = None,
    phrases: Sequence[Sequence[Phrase]] | None = None,
    arcs: Sequence[bytes] | None = None,
    head_probs: np.ndarray | None = None,
) -> None:
    """Replace the Docs' records of one kind. `phrases` count words from each sentence's start.

    `arcs` are from `encode_arcs`. With neither, a sentence that was parsed keeps its parse.
    `head_probs` replace the records of HEAD_PROB too, which is quicker than a second call.
    """
    version = _WITH_PHRASES if arcs is None else _WITH_ARCS
    rows, places = pack(words, version, values, kind == SYNTAX, head_probs)
    if end_values is not None:
        rows.view(np.float32)[places[:, 3], 2] = end_values
    if repairs is not None and np.count_nonzero(repairs):
        rows[places[:, 3], 3] = repairs
    data, size = rows.astype("<u4", copy=False).tobytes(), _WORD.size
    stores: list[dict[Any, Any]] = [doc.user_data for doc in words.docs]
    earlier = [take_records(doc, kind) for doc in words.docs] if any(stores) else None
    if earlier and head_probs is not None:
        for doc in words.docs:
            take_records(doc, HEAD_PROB)
    for number, (owner, start, end, header, stop) in enumerate(places.tolist()):
        key, record = ("._.", kind, start, end), data[header * size : stop * size]
        if arcs is not None:
            record += arcs[number]
        elif phrases is not None:
            opens, closes = rows[header + 1 : stop, :2].T.tolist()
            record += _encode([(label, opens[i], closes[j - 1]) for label, i, j in phrases[number]])
        elif earlier and (old := earlier[owner].get(key)):
            record = _with_parse_of(_decode(old), record)
        stores[owner][key] = record
        if head_probs is not None:
            half = len(data) // 2
            own = data[half + header * size : half + stop * size]
            stores[owner]["._.", HEAD_PROB, start, end] = own


def _encode(phrases: Sequence[Phrase]) -> bytes:
    return json.dumps(phrases, separators=(",", ":")).encode()


def _with_parse_of(old: Record, new: bytes) -> bytes:
    """The record `new` with the parse that the sentence had before."""
    size, end_value = _HEADER.unpack_from(new)[1:-1]
    if not old.parse or (old.version == _WITH_ARCS and size != len(old.starts)):
        parse, version = _encode(old.phrases) if old.phrases is not None else b"", _WITH_PHRASES
    else:
        parse, version = old.parse, old.version
    header = _HEADER.pack(version, size, end_value, old.repairs)
    return header + new[_HEADER.size :] + parse if parse else new


def encode_class(tag: str, pos: str, coarse: str) -> bytes:
    """A word's class as the JSON that `encode_arcs` takes."""
    return json.dumps(pos or [tag, coarse]).encode()


def encode_arcs(heads: list[int], classes: Iterable[bytes]) -> bytes:
    return b'{"heads":%a,"classes":[%b]}' % (heads, b",".join(classes))


def project_arcs(arcs: bytes) -> list[Phrase]:
    """The phrases below ROOT, in words, for a result of `encode_arcs`."""
    saved = json.loads(arcs)
    rows = [
        (each, each, "") if isinstance(each, str) else (each[0], "", each[1])
        for each in saved["classes"]
    ]
    tags, pos, coarse = map(list, zip(*rows, strict=True))
    sentence = Sentence(
        tags, tags, pos, heads=saved["heads"], coarse=coarse if any(coarse) else None
    )
    return project_tree(sentence).brackets()[1:]


@lru_cache(maxsize=32)
def _phrases(
    version: int, parse: bytes, starts: tuple[int, ...], ends: tuple[int, ...]
) -> tuple[Phrase, ...]:
    try:
        if version == _WITH_PHRASES:
            return tuple((label, i, j) for label, i, j in json.loads(parse))
        return tuple((label, starts[i], ends[j - 1]) for label, i, j in project_arcs(parse))
    except (LookupError, TypeError, ValueError) as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> InfctxError:
    return InfctxError(
        f"A spacy-infctx annotation in this Doc's user_data is damaged ({error}). "
        "Annotate the text again."
    )


def take_records(doc: Doc, kind: str) -> dict[Key, bytes]:
    """Remove a Doc's records, and return those that belonged to its text."""
    keys = _keys(doc, kind)
    own = {("._.", kind, start, end): data for start, end, data in _select(doc, keys)}
    for key in keys:
        del _store(doc)[key]
    _indexes[kind].pop(doc, None)
    return own


@lru_cache(maxsize=32)
def _decode(data: bytes) -> Record:
    try:
        version, size, end_value, repairs = _HEADER.unpack_from(data)
        if version in _VERSIONS:
            tail = _HEADER.size + size * _WORD.size
            rows = _WORD.iter_unpack(data[_HEADER.size : tail])
            starts, ends, values, texts, tags = zip(*rows, strict=True)
            if len(starts) != size:
                raise ValueError("it is cut short")
            return Record(
                starts, ends, values, texts, tags, end_value, repairs, version, data[tail:]
            )
    except (struct.error, TypeError, ValueError) as error:
        raise _damaged(error) from None
    raise InfctxError(
        f"This Doc was annotated in format {version}, and this release of spacy-infctx reads "
        f"formats up to {_VERSIONS[-1]}. Upgrade it, or annotate the text again."
    )


class _Index(NamedTuple):
    entries: int  # the size of user_data when this was made
    starts: list[int]
    sentences: list[Stored]


# Without these, each token's getter would search the whole of user_data.
_indexes: dict[str, WeakKeyDictionary[Doc, _Index]] = {
    kind: WeakKeyDictionary() for kind in (SYNTAX, SURPRISAL, LABEL_PROB, HEAD_PROB, PARTS, GIVEN)
}


def stored_sentences(doc: Doc, kind: str) -> list[Stored]:
    """A Doc's records in the order of its text."""
    return _select(doc, _keys(doc, kind))


def record_rows(doc: Doc, kind: str) -> tuple[list[Key], list[int], np.ndarray]:
    """The keys of a Doc's records in order, the words in each, and all those words' rows.

    Unlike `stored_sentences`, this does not check that the records describe the Doc's text.
    """
    keys, sizes, rows = sorted(_keys(doc, kind)), [], []
    for key in keys:
        data = _store(doc)[key]
        try:
            version, size, _, _ = _HEADER.unpack_from(data)
        except (struct.error, TypeError):
            version = size = 0
        if version not in _VERSIONS or len(data) < _HEADER.size + size * _WORD.size:
            _decode(data)  # which says what is wrong
        sizes.append(size)
        rows.append(data[_HEADER.size : _HEADER.size + size * _WORD.size])
    return keys, sizes, np.frombuffer(b"".join(rows), _ROW)


def are_recorded(words: Words) -> bool:
    """Whether the Docs' SYNTAX records have just these sentences, words and tags."""
    rows, places = pack(words, _WITH_PHRASES, np.zeros(len(words.tokens)), has_tags=True)
    rows = rows.astype("<u4", copy=False)
    for owner, start, end, header, stop in places.tolist():
        data = _store(words.docs[owner]).get(("._.", SYNTAX, start, end), b"")
        size = (stop - header) * _WORD.size
        if not isinstance(data, bytes) or len(data) < size:
            return False
        # Each word's extent and checks, and the header's count of words.
        found, wanted = np.frombuffer(data, "<u4", size // 4).reshape(-1, 4), rows[header:stop]
        if found[0, 1] != wanted[0, 1] or (found[1:] != wanted[1:])[:, [0, 1, 3]].any():
            return False
    return True


def stored_at(doc: Doc, kind: str, char: int) -> Stored | None:
    """The record of the sentence that holds a character."""
    if index := _indexes[kind].get(doc):
        found = _search(index, char)
        if found and _store(doc).get(("._.", kind, found.start, found.end)) is found.data:
            return found
        if not found and index.entries == len(doc.user_data):
            return None
    sentences = stored_sentences(doc, kind)
    index = _Index(len(doc.user_data), [stored.start for stored in sentences], sentences)
    _indexes[kind][doc] = index
    return _search(index, char)


def stored_for(token: Token, kind: str) -> Stored | None:
    """The record of the sentence in which a token's text begins, past any whitespace."""
    text = token.text
    return stored_at(token.doc, kind, token.idx + len(text) - len(text.lstrip() or text))


def _search(index: _Index, char: int) -> Stored | None:
    place = bisect_right(index.starts, char) - 1
    return index.sentences[place] if place >= 0 and char < index.sentences[place].end else None


def _store(doc: Doc) -> dict[Any, Any]:
    return doc.user_data  # spaCy declares its keys to be strings, but uses tuples too


def _keys(doc: Doc, kind: str) -> list[Key]:
    return [key for key in _store(doc) if isinstance(key, tuple) and key[:2] == ("._.", kind)]


def _select(doc: Doc, keys: list[Key]) -> list[Stored]:
    """The records that describe this text.

    `Span.as_doc` also copies those of every other sentence, and `Doc.from_docs` can then move
    them on top of text that they do not belong to.
    """
    if not keys:
        return []
    text = doc.text
    candidates = [Stored(key[2], key[3], _store(doc)[key]) for key in keys]
    candidates.sort(key=lambda stored: stored.start < 0 or stored.end > len(text))
    taken = bytearray(len(text))
    selected = []
    for stored in candidates:
        start, end = max(stored.start, 0), min(stored.end, len(text))
        if start < end and taken.find(1, start, end) < 0 and _describes(stored, text):
            taken[start:end] = b"\1" * (end - start)
            selected.append(stored)
    return sorted(selected)


def _describes(stored: Stored, text: str) -> bool:
    record, origin = stored.record, stored.start
    matches = [
        get_string_id(text[origin + start : origin + end]) & CHECK == check
        for start, end, check in zip(record.starts, record.ends, record.text_checks, strict=True)
        if origin + start >= 0 and origin + end <= len(text)
    ]
    return bool(matches) and all(matches)
