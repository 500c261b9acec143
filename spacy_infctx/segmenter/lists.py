"""Which lines begin an item of a list.

A bullet always does. A number or a dash may be where wrapped text happened to break, as in
"on\\n1. May", so those need some more evidence.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.kinds import (
    BREAK,
    BULLETS,
    COLON,
    ELLIPSIS,
    GLUED,
    KIND,
    LOWER,
    QUESTION,
    STOP,
    kind_of,
)
from spacy_infctx.lexicon.plain import visible

_BULLET = re.compile(rf"[{BULLETS}]|[*+]\s")
_DASH = re.compile(r"[-–—]\s+(\S)")
_LABEL = re.compile(r"(\(?(?:\d{1,2}\.)*)(\d{1,2}|[ivx]{2,4}|[^\W\d_])([.)])\s+(\S)")
_NUMERALS = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_ROMAN = {name: number for number, name in enumerate(_NUMERALS, 1)}
_ENDINGS = (STOP, QUESTION, ELLIPSIS, COLON)
_SHORTEST_WRAPPED = 6  # words in a line
_LONGEST_ITEM = 3  # lines
_TOKENS = 4  # enough for a label and the word after it


class _Label(NamedTuple):
    word: int
    style: str
    numbers: list[int]  # "i" may be a letter or a numeral
    is_likely: bool  # even with no item before or after it


def find_list_items(
    forms: Sequence[str], tokens: np.ndarray, gaps: np.ndarray, line_starts: list[int]
) -> Iterator[int]:
    """Those of the `line_starts` that begin an item. `tokens` and `gaps` are per word."""
    labels: list[_Label | None] = []  # None parts one text from the next
    dashes: dict[int, bool] = {}  # by line: whether it is likely with no other dash nearby
    for number, word in enumerate(line_starts):
        if gaps[word] == BREAK:
            labels.append(None)
        first = forms[tokens[word]]
        if len(first) > 4 and first.isalpha():
            continue
        line = first
        for later in range(word + 1, min(word + _TOKENS, len(tokens))):
            if gaps[later] == BREAK:
                break
            line += " " * (int(gaps[later]) != GLUED) + forms[tokens[later]]
        line, last_kind = visible(line), kind_of(forms[tokens[word - 1]]) & KIND
        if _BULLET.match(line):
            yield word
        elif match := _DASH.match(line):
            is_wrapped = word - line_starts[number - 1] >= _SHORTEST_WRAPPED
            dashes[number] = last_kind in _ENDINGS or not (is_wrapped and match[1].islower())
        elif match := _LABEL.match(line):
            labels.append(_label(word, match, last_kind))
    texts = np.cumsum(gaps[line_starts] == BREAK)  # per line
    for number, is_likely in dashes.items():
        near = range(number - _LONGEST_ITEM, number + _LONGEST_ITEM + 1)
        if is_likely or sum(n in dashes and texts[n] == texts[number] for n in near) > 1:
            yield line_starts[number]
    for before, label, after in zip([None, *labels], labels, [*labels[1:], None], strict=False):
        if label and (label.is_likely or _counts_up(before, label) or _counts_up(label, after)):
            yield label.word


def _label(word: int, match: re.Match[str], last_kind: int) -> _Label:
    opening, name, closing, initial = match.groups()
    numbers = [int(name)] if name.isdecimal() else [ord(name[0]), _ROMAN.get(name.lower(), -1)]
    is_likely = last_kind in _ENDINGS or closing == ")"
    if name.isdecimal() and not initial.islower():
        is_likely |= name == "1" or last_kind != LOWER
    return _Label(word, opening + closing, numbers, is_likely)


def _counts_up(first: _Label | None, second: _Label | None) -> bool:
    if first is None or second is None or first.style != second.style:
        return False
    return any(number + 1 in second.numbers for number in first.numbers)
