"""A dictionary's entries, checked as they come from a call or from a table."""

import os
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.plain import plain_forms
from spacy_infctx.treebank.formats.source import fault, quote, warn
from spacy_infctx.treebank.formats.tables.entries import Table
from spacy_infctx.treebank.morphs import spacy_feats
from spacy_infctx.treebank.upos import UD_TAGS, universal_tag

_COLUMNS = {
    "word": "word words term phrase form wordform ord name navn namn",
    "pos": "pos upos postag partofspeech wordclass class tag ordklasse ordklass",
    "lemma": "lemma baseform grundform",
    "morph": "morph feats features morphology",
}
_FEATURE = re.compile(r"\s*[\w\[\]]+\s*=\s*\w+(\s*,\s*\w+)*\s*")
_QUOTED = re.compile(r'^"([^"]+)"$')  # the table's reader cannot know that no word is written so
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NO_VALUE = ("", "_", "-")
_LONGEST = 200  # characters


class Entry(NamedTuple):
    word: str  # or a phrase, with one space between its words
    pos: str
    lemma: str  # "" if it is the word itself
    morph: str


def make_entry(word: Any, pos: Any, lemma: Any, morph: Any, tags: Collection[str]) -> Entry:
    """An entry from a user's values, or an InfctxError. `pos` is a UD tag or one of `tags`."""
    if isinstance(morph, dict):
        morph = "|".join(f"{name}={value}" for name, value in morph.items())
    word, pos = _text("word", word), _text("pos", pos)
    lemma, morph = _text("lemma", lemma or ""), _text("morph", morph or "")
    if not word:
        raise InfctxError("the word is empty.")
    if not (word_class := universal_tag(pos.upper()) or (pos if pos in tags else "")):
        found = f"{quote(pos)} is no word class" if pos else "the word class is missing"
        raise InfctxError(f"{found}, for {quote(word)}. Choose from {', '.join(UD_TAGS)}.")
    if morph not in _NO_VALUE and not all(map(_FEATURE.fullmatch, morph.split("|"))):
        raise InfctxError(f"features look like Gender=Neut|Number=Sing, not like {quote(morph)}.")
    if _FEATURE.match(lemma) and "=" not in word:
        raise InfctxError(f"the lemma {quote(lemma)} looks like features. Give those as `morph`.")
    lemma = "" if lemma in _NO_VALUE or lemma == word else lemma
    return Entry(word, word_class, lemma, spacy_feats(morph))


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InfctxError(f"`{name}` must be a string, not {value!r}.")
    if len(value) > _LONGEST:
        raise InfctxError(f"the {name} {quote(value)} has more than {_LONGEST} characters.")
    text = " ".join(plain_forms([" ".join(value.split())])[0].split())
    if _CONTROL.search(text):
        raise InfctxError(f"the {name} {quote(value)} has a character that cannot be printed.")
    return text


def read_entries(path: str | os.PathLike[str], tags: Collection[str]) -> list[Entry]:
    """The entries of a table with a header. `tags` are as for `make_entry`."""
    table = Table(path, _COLUMNS, ("word", "pos"))
    found: dict[tuple[str, str], tuple[int, Entry]] = {}
    for line, cells in table.entries():
        word, pos, lemma, morph = (_QUOTED.sub(r"\1", cells[name]) for name in _COLUMNS)
        try:
            entry = make_entry(word, pos, lemma, morph, tags)
        except InfctxError as error:
            raise fault(table.name, line, str(error)) from None
        first, earlier = found.setdefault(entry[:2], (line, entry))
        if earlier != entry:
            cause = f"{quote(entry.word)} is a {entry.pos} on line {first} too"
            raise fault(table.name, line, f"{cause}, with another lemma or other features.")
    if not found:
        warn(table.name, 1, "the table has a header, but no entries.")
    _warn_of_unread_columns(table)
    return [entry for _, entry in found.values()]


def _warn_of_unread_columns(table: Table) -> None:
    """A spreadsheet may have columns of its own, but a misspelt `lemma` must not pass unseen."""
    assert table.header
    read = {columns[0] for columns in table.header.columns.values()}
    unread = [at for at in range(len(table.header.names)) if at not in read]
    for at in unread if len(read) < len(_COLUMNS) else ():
        cells = ((line, row[at]) for line, row in table.rows if at < len(row))
        if first := next((each for each in cells if any(map(str.isalpha, each[1]))), None):
            cause = f"column {at + 1}, which has {quote(first[1])}, is not read."
            warn(table.name, first[0], f"{cause} Only {', '.join(_COLUMNS)} are.")
