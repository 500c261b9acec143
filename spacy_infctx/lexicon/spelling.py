"""Words as the kernels see them: lower-case code points and a hash, with the case kept aside."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel_typed_once

# A token's casing. The first three say something of its tag; the last two hide the word's own.
LOWER, TITLE, UPPER, INITIAL, CASELESS = range(5)
CASINGS = 5
# Bits of a form's shape, above its own casing in the lowest two.
LETTER, DIGIT, HYPHEN, SYMBOL = 4, 8, 16, 32
OWN_CASING, HAS_LOWER = 3, 64
_KINDS = LETTER | DIGIT | HYPHEN | SYMBOL
SHAPE_CLASSES = 64

LONGEST = 48  # a longer word is known by its two ends
_ZERO, _HYPHEN_MINUS = ord("0"), ord("-")
_IS_CAPITAL, _IS_LETTER = 1, 2
_BETWEEN, _UNCOMMON = -1, -2


class Spelling(NamedTuple):
    """Words as lower-case code points, with every digit as 0."""

    codes: np.ndarray
    first: np.ndarray  # per word, and one more
    key: np.ndarray  # the hash of its codes
    shape: np.ndarray

    def select(self, words: np.ndarray) -> "Spelling":
        lengths = np.diff(self.first)[words]
        first = np.r_[0, np.cumsum(lengths)].astype(np.int32)
        codes = np.arange(first[-1]) + np.repeat(self.first[words] - first[:-1], lengths)
        return Spelling(self.codes[codes], first, self.key[words], self.shape[words])

    def joined(self, more: "Spelling") -> "Spelling":
        first = self.first[:-1], more.first + self.first[-1]
        columns = (self.codes, more.codes), first, (self.key, more.key), (self.shape, more.shape)
        return Spelling(*map(np.concatenate, columns))

    def extended(self, more: "Spelling") -> "Spelling":
        """These words, followed by the distinct new ones in `more`."""
        both = self.joined(more)
        return both.select(np.sort(np.unique(both.key, return_index=True)[1]))

    def text(self, word: int) -> str:
        return _text(self.codes[self.first[word] : self.first[word + 1]])

    def texts(self) -> list[str]:
        text = _text(self.codes)
        return [text[first:stop] for first, stop in pairwise(self.first.tolist())]


def spell(forms: Sequence[str]) -> Spelling:
    """The spelling of each form in NFC, in the same order."""
    size = len(forms)
    text = _code_points("\0".join(forms))
    columns = np.empty(size + 1, np.int32), np.empty(size, np.int64), np.empty(size, np.int32)
    used = _describe(_COMMON, text, *columns)
    if used < 0:
        if max(map(len, forms)) > LONGEST or not unicodedata.is_normalized("NFC", "".join(forms)):
            forms = [_shorten(unicodedata.normalize("NFC", _shorten(form, 4))) for form in forms]
        # Each character of the text gets a row of the table to itself.
        table = _characters("\0".join([*forms, ""]))
        table[np.cumsum([len(form) + 1 for form in forms]) - 1] = _BETWEEN
        text = np.arange(len(table) - 1, dtype=np.int32)
        used = _describe(table, text, *columns)
    return Spelling(text[:used], *columns)


def _characters(text: str) -> np.ndarray:
    """int32 [character]: its lower case << 2, with the bits _IS_LETTER and _IS_CAPITAL."""
    # "İ" is the one letter whose lower case is longer, and only "Σ" depends on its neighbours.
    text = text.replace("İ", "I").replace("’", "'").replace("\xa0", " ").replace("\u202f", " ")
    written, lower = _code_points(text), _code_points(text.lower().replace("ς", "σ"))
    is_letter = np.strings.isalpha(lower.view("U1"))
    is_capital = np.strings.isupper(written.view("U1"))
    return (lower << 2 | _IS_LETTER * is_letter | _IS_CAPITAL * is_capital).astype(np.int32)


def _shorten(form: str, allowance: int = 1) -> str:
    half = allowance * LONGEST // 2
    return form if len(form) <= 2 * half else form[:half] + form[-half:]


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(bytearray(text, "utf-32-le", "surrogatepass"), np.int32)


def _common_characters() -> np.ndarray:
    """A table by code point for Latin, Greek, Cyrillic and punctuation, which NFC leaves alone."""
    codes = np.r_[:0x300, 0x388:0x483, 0x2010:0x205F, 0x20A0:0x20C0]
    table = np.full(codes[-1] + 1, _UNCOMMON, np.int32)
    table[codes] = _characters("".join(map(chr, codes)))
    table[0] = _BETWEEN
    return table


_COMMON = _common_characters()


def _text(codes: np.ndarray) -> str:
    return codes.tobytes().decode("utf-32-le", "surrogatepass")


@inline
def hash_codes(codes: np.ndarray, first: int, stop: int) -> int:
    """The key of codes[first:stop], hashed from the end so as to pass through each ending's."""
    key = 0
    for at in range(stop - 1, first - 1, -1):
        key = mix(key, codes[at])
    return key


@inline
def hash_endings(codes: np.ndarray, first: int, stop: int, endings: np.ndarray) -> None:
    """Fill int64 endings[length] with the key of the word's last letters, for every length."""
    endings[0] = 0
    for length in range(1, stop - first + 1):
        endings[length] = mix(endings[length - 1], codes[stop - length])


def shape_classes(shapes: np.ndarray, casings: np.ndarray) -> np.ndarray:
    """`shape_class` for whole arrays."""
    return shapes & _KINDS | np.minimum(casings, INITIAL)


@inline
def shape_class(shape: int, casing: int) -> int:
    """A number under SHAPE_CLASSES for a word's kinds of character and its casing."""
    return shape & _KINDS | (casing if casing < INITIAL else INITIAL)


@kernel_typed_once
def _describe(
    table: np.ndarray,  # as from `_characters`
    codes: np.ndarray,  # rows of the table, with _BETWEEN between words; becomes `Spelling.codes`
    first: np.ndarray,  # [word + 1]
    key: np.ndarray,  # [word], as is `shapes`
    shapes: np.ndarray,
) -> int:
    """Fill a `Spelling`. Returns its number of codes, or -1 for an uncommon or too long word."""
    at = used = first[0] = 0
    for word in range(len(key)):
        shape, casing, before = 0, LOWER, 0
        while at < len(codes):
            character = table[codes[at]] if codes[at] < len(table) else _UNCOMMON
            if character == _BETWEEN:
                break
            if character == _UNCOMMON or used - first[word] == LONGEST:
                return -1
            code = character >> 2
            if character & _IS_CAPITAL:
                # A capital after a hyphen or a stop leaves "Jean-Paul" in title case.
                casing = UPPER if before & _IS_LETTER or casing == UPPER else TITLE
                shape |= LETTER
            elif character & _IS_LETTER:
                shape |= LETTER | HAS_LOWER
            elif _ZERO <= code <= _ZERO + 9:
                code = _ZERO
                shape |= DIGIT
            else:
                shape |= HYPHEN if code == _HYPHEN_MINUS else SYMBOL
            codes[used], before = code, character
            at, used = at + 1, used + 1
        key[word], shapes[word] = hash_codes(codes, first[word], used), shape | casing
        first[word + 1], at = used, at + 1
    return used if at >= len(codes) + (len(key) > 0) else -1  # else a word holds a NUL
