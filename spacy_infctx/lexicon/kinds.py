"""The kinds of token and of whitespace that matter to sentence boundaries, in any language."""

import re
from collections.abc import Iterable
from functools import lru_cache
from unicodedata import category

import numpy as np
from spacy.lang.lex_attrs import is_quote
from spacy.pipeline import Sentencizer

from spacy_infctx.lexicon.plain import visible

# A token's kind. Saved models depend on these numbers. Those from STOP on are punctuation.
LOWER, CAPITAL, UNCASED, NUMBER = range(4)
STOP, QUESTION, ELLIPSIS, COMMA, COLON, OPEN, CLOSE, QUOTE, DASH, BULLET, OTHER = range(4, 15)
BLANK = 15  # only invisible characters, which count as whitespace
KIND = 15  # the bits that hold it
# Bits above the kind.
DOTTED = 16  # a word that ends in a full stop
ENUMERATOR = 32  # what may number an item in a list: 1, 2.3, 4., b)
SHORT = 64  # a word that may be an abbreviation or an ordinal if a full stop follows it

# What comes before a token. A sentence must begin after a BREAK or a BLANK_LINE.
GLUED, SPACE, BREAK, BLANK_LINE = range(4)

BULLETS = "•◦‣⁃∙·▪▫■□●○◆◇►▶▸➢➤✓✔\uf0a7\uf0b7"  # the last two come from Word's symbol fonts
_LONGEST_SHORT = 4
_MOST_CACHED, _LONGEST_CACHED = 2**15, 20
_STOPS = "".join(Sentencizer.default_punct_chars)
_ENUMERATOR = re.compile(r"\(?(?:\d{1,2}(?:\.\d{1,2})*|[ivx]{2,4}|[^\W\d_])[.)]?")


class _KnownKinds(dict[str, int]):
    """A cache that runs no Python for a form that it has."""

    def __missing__(self, form: str) -> int:
        if len(self) >= _MOST_CACHED:
            self.clear()
        # Most new words are plain, and a call would take longer than the answer.
        is_plain = len(form) > _LONGEST_SHORT and form.isalpha() and form[0].islower()
        kind = LOWER if is_plain else kind_of(form)
        if len(form) <= _LONGEST_CACHED:
            self[form] = kind
        return kind


_known = _KnownKinds()


def kinds_of(forms: Iterable[str]) -> np.ndarray:
    return np.frombuffer(bytearray(map(_known.__getitem__, forms)), np.uint8)


def kind_of(form: str) -> int:
    if len(form) <= _LONGEST_SHORT:
        return _short_kind(form)
    if form.isalpha():
        return LOWER if form[0].islower() else _word_kind(form[0])
    return _any_kind(form)


def _any_kind(form: str) -> int:
    form = visible(form).strip()
    first = next(filter(str.isalnum, form), None)
    if first is None:
        return _punctuation_kind(form) if form else BLANK
    kind = _word_kind(first) | DOTTED * form.endswith(".")
    if len(form) <= _LONGEST_SHORT or "." in form:
        kind |= SHORT
    return kind | ENUMERATOR if _ENUMERATOR.fullmatch(form) else kind


# Short forms are the commonest, and take the longest to work out.
_short_kind = lru_cache(maxsize=2**11)(_any_kind)


def _word_kind(first: str) -> int:
    if first.islower():
        return LOWER
    return CAPITAL if first.istitle() else UNCASED if first.isalpha() else NUMBER


def _punctuation_kind(form: str) -> int:
    if form != "." and not form.strip(".…"):
        return ELLIPSIS
    if not form.strip(_STOPS + "…"):
        return QUESTION if form.strip(".") and not form.strip(".…?!") else STOP
    if form in ",;，、；،":
        return COMMA
    if form in ":：":
        return COLON
    if form in BULLETS:
        return BULLET
    # Penn's treebanks write quotes as `` and ''. A lone ' is as often an apostrophe.
    if form in ("`", "``", "¿", "¡") or category(form[0]) == "Ps":
        return OPEN
    if form == "''" or category(form[0]) == "Pe":
        return CLOSE
    if is_quote(form) and form not in "'’":
        return QUOTE
    if form in "*§¶#@":  # like a dash, these go with what follows if a space comes before
        return DASH
    return DASH if all(category(char) == "Pd" for char in form) else OTHER
