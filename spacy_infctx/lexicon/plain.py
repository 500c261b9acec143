"""Words without what cannot be seen in them. Imports no numba."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import accumulate

from spacy_infctx.lexicon.folding import folded_word, may_fold
from spacy_infctx.treebank.formats.source import nfc

# Soft hyphens, zero-width and directional characters, and byte-order marks.
_UNSEEN = "\xad\u034f\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u206f\ufeff"
_JOINERS = "\u200c\u200d"
INVISIBLE = re.compile(f"[{_UNSEEN}{_JOINERS}]+")
# A joiner shows between emoji, and between the letters of the scripts from Arabic on.
_JOINING = "[\u0600-\u1cff\u2190-\U0010ffff]"
_IDLE = re.compile(f"[{_UNSEEN}]|(?<!{_JOINING})[{_JOINERS}]|[{_JOINERS}](?!{_JOINING})")
# A hyphen that divides a word at the end of a line, with the line break.
BROKEN_WORD = re.compile(r"[-\xad‐](?<=[^\W\d_]{2}.)[ \t]?\r?\n[ \t]{0,8}(?=[^\W\d_]{2})")


def plain_forms(forms: Sequence[str]) -> Sequence[str]:
    """The forms folded and in NFC, without invisible characters or a hyphen at a line's end.

    Returns the same object if they are so already.
    """
    text = " ".join(forms)
    if "\n" in text:
        forms = [BROKEN_WORD.sub("", form) for form in forms]
    if may_fold(text) and (folded := list(map(folded_word, forms))) != list(forms):
        forms, text = folded, " ".join(folded)
    if text.isascii() or (
        text.isprintable() and unicodedata.is_normalized("NFC", text) and "\u034f" not in text
    ):
        return forms
    return [form if form.isascii() else nfc(_IDLE.sub("", form) or form) for form in forms]


def visible(text: str) -> str:
    return text if text.isascii() else INVISIBLE.sub("", text)


def character_edges(words: Iterable[str]) -> list[int]:
    """Where each word begins, and where the last ends, among the characters that are not spaces.

    These places align two tokenizations of one text, even if they differ in case.
    """
    return [0, *accumulate(len("".join(word.lower().split())) for word in words)]
