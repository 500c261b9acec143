"""Telling a sentence from what else is found in raw text, in any language."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

_MOST_WORDS = 100  # a longer one is a list, or several sentences with no stops
_LONGEST_WORD = 100  # characters
_UNREADABLE = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ufffd]")
_MARKUP = re.compile(r"</\w+>|<\w+(?: [^<>=]*=[^<>]*| ?/)>|&(?:[a-z]{2,6}|#\d+);|\{\{|\[\[")


def is_junk(text: str, words: Sequence[str]) -> bool:
    """Whether it is too long, under half letters, markup, or wrongly decoded."""
    if len(words) > _MOST_WORDS or max(map(len, words)) > _LONGEST_WORD:
        return True
    # Many scripts write vowels as marks.
    letters = sum(unicodedata.category(char)[0] in "LM" for char in text)
    if 2 * letters < sum(map(len, words)):
        return True
    return bool(_UNREADABLE.search(text) or _MARKUP.search(text)) or _is_mojibake(text)


def _is_mojibake(text: str) -> bool:
    """Whether it is UTF-8 that was once read as Windows-1252."""
    with suppress(UnicodeError):
        return text.encode("cp1252").decode() != text
    return False
