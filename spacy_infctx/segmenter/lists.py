"""Which lines begin an item of a list.

A bullet always does. A number or a dash may be where wrapped text happened to break, as in
"on\\n1. May", so those need some more evidence.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.kinds import BREAK, BULLETS, COLON, COMMA, GLUED, STOP
from spacy_infctx.lexicon.plain import visible

_BULLET = re.compile(rf"[{BULLETS}]|[*+]\s")
_DASH = re.compile(r"[-–—]\s+(\S)")
_LABEL = re.compile(r"(\(?(?:\d{1,2}\.)*)(\d{1,2}|[ivx]{2,4}|[^\W\d_])([.)])\s+(\S)")
_NUMERALS = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_ROMAN = {name: number for number, name in enumerate(_NUMERALS, 1)}
_ENDINGS = {*range(STOP, COMMA), COLON}  # kinds
_SHORTEST_WRAPPED = 22  # characters in a line, without its spaces
_LONGEST_ITEM = 3  # lines
_TOKENS = 4  # enough for a label and the word after it


class _Label(NamedTuple):
    style: str
    numbers: list[int]  # "i" may be a letter or a numeral, and a dash counts lines
    is_likely: bool  # even with no item before or after it


def find_list_items(
    forms: Sequence[str], tokens: np.ndarray, kinds: np.ndarray, gaps: np.ndarray, starts: list[int]
) -> Iterator[int]:
    """Those of the lines' `starts` that begin an item, some twice. The arrays are per word."""
    latest: dict[str, tuple[int, _Label]] = {}  # by style, in the present text
    for number, word in enumerate(starts):
        if gaps[word] == BREAK:
            latest.clear()
        first = forms[tokens[word]]
        if len(first) > 4 and first.isalpha():
            continue
        line = first
        for later in range(word + 1, min(word + _TOKENS, len(tokens))):
            if gaps[later] == BREAK:
                break
            line += " " * (int(gaps[later]) != GLUED) + forms[tokens[later]]
        line, label = visible(line), None
        if _BULLET.match(line):
            yield word
        elif match := _DASH.match(line):
            width = sum(len(forms[form]) for form in tokens[starts[number - 1] : word])
            goes_on = width >= _SHORTEST_WRAPPED and match[1].islower()
            is_likely = kinds[word - 1] in _ENDINGS or not goes_on
            label = _Label("-", [*range(number, number + _LONGEST_ITEM)], is_likely)
        elif match := _LABEL.match(line):
            label = _label(match, int(kinds[word - 1]))
        if label:
            earlier, before = latest.get(label.style, (word, None))
            counts_up = before and any(count + 1 in label.numbers for count in before.numbers)
            yield from (earlier, word) if counts_up else (word,) * label.is_likely
            latest[label.style] = word, label


def _label(match: re.Match[str], last_kind: int) -> _Label:
    opening, name, closing, initial = match.groups()
    numbers = [int(name)] if name.isdecimal() else [ord(name[0]), _ROMAN.get(name.lower(), -1)]
    is_first = name == "1" and not initial.islower()
    is_likely = is_first or closing == ")" or STOP <= last_kind < COMMA
    return _Label(opening + closing, numbers, is_likely)
