"""Words as the kernels see them: lower-case code points and a hash, with the case kept aside."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, kernel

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


class Spelling(NamedTuple):
    """Some words. Every digit is a 0."""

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
        """These words, followed by each other one of `more`, once."""
        both = self.joined(more)
        return both.select(np.sort(np.unique(both.key, return_index=True)[1]))

    def text(self, word: int) -> str:
        return _text(self.codes[self.first[word] : self.first[word + 1]])

    def texts(self) -> list[str]:
        text = _text(self.codes)
        return [text[first:stop] for first, stop in pairwise(self.first.tolist())]


def spell(forms: Sequence[str]) -> Spelling:
    text = "".join(forms)
    lengths = np.fromiter(map(len, forms), np.int32, len(forms))
    if lengths.max(initial=0) > LONGEST or not unicodedata.is_normalized("NFC", text):
        forms = [_shorten(unicodedata.normalize("NFC", _shorten(form, 4))) for form in forms]
        text = "".join(forms)
        lengths = np.fromiter(map(len, forms), np.int32, len(forms))
    # "İ" is the one letter whose lower case is longer, and only "Σ" depends on its neighbours.
    text = text.replace("İ", "I").replace("’", "'").replace("\xa0", " ").replace("\u202f", " ")
    written, lower = _code_points(text), _code_points(text.lower().replace("ς", "σ"))
    letters = np.strings.isalpha(lower.view("U1"))
    first = np.zeros(len(forms) + 1, np.int32)
    np.cumsum(lengths, out=first[1:])
    spelling = Spelling(lower, first, np.empty(len(forms), np.int64), np.empty_like(lengths))
    _describe(np.strings.isupper(written.view("U1")), letters, spelling)
    return spelling


def _shorten(form: str, allowance: int = 1) -> str:
    half = allowance * LONGEST // 2
    return form if len(form) <= 2 * half else form[:half] + form[-half:]


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(bytearray(text, "utf-32-le", "surrogatepass"), np.int32)


def _text(codes: np.ndarray) -> str:
    return codes.tobytes().decode("utf-32-le", "surrogatepass")


@inline
def hash_codes(codes: np.ndarray, first: int, stop: int) -> int:
    """Hashed from the end, so that each final part's hash is a step on the way."""
    key = 0
    for at in range(stop - 1, first - 1, -1):
        key = mix(key, codes[at])
    return key


def shape_classes(shapes: np.ndarray, casings: np.ndarray) -> np.ndarray:
    """`shape_class` for whole arrays."""
    return shapes & _KINDS | np.minimum(casings, INITIAL)


@inline
def shape_class(shape: int, casing: int) -> int:
    return shape & _KINDS | (casing if casing < INITIAL else INITIAL)


@kernel
def _describe(capitals: np.ndarray, letters: np.ndarray, spelling: Spelling) -> None:
    codes = spelling.codes
    for word in range(len(spelling.key)):
        first, stop = spelling.first[word], spelling.first[word + 1]
        shape, casing = 0, LOWER
        for at in range(first, stop):
            if capitals[at]:
                # A capital after a hyphen or a stop leaves "Jean-Paul" in title case.
                casing = UPPER if at > first and letters[at - 1] else max(casing, TITLE)
                shape |= LETTER
            elif letters[at]:
                shape |= LETTER | HAS_LOWER
            elif _ZERO <= codes[at] <= _ZERO + 9:
                codes[at] = _ZERO
                shape |= DIGIT
            else:
                shape |= HYPHEN if codes[at] == _HYPHEN_MINUS else SYMBOL
        spelling.key[word], spelling.shape[word] = hash_codes(codes, first, stop), shape | casing


@inline
def find_casings(
    shapes: np.ndarray, tokens: np.ndarray, starts: np.ndarray, result: np.ndarray
) -> None:
    for sentence in range(len(starts) - 1):
        seen = 0
        for token in range(starts[sentence], starts[sentence + 1]):
            shape = shapes[tokens[token]]
            casing = shape & OWN_CASING
            is_first_word = shape & LETTER and not seen & LETTER
            result[token] = INITIAL if is_first_word and casing != UPPER else casing
            seen |= shape
        if not (seen & OWN_CASING and seen & HAS_LOWER):
            for token in range(starts[sentence], starts[sentence + 1]):
                if shapes[tokens[token]] & LETTER:
                    result[token] = CASELESS
