"""Cutting up a long run of text with no space, over which spaCy's tokenizer takes quadratic time.

It strips one prefix or suffix at a time, and searches all the rest for each.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

_LONG, _BLOCK = 64, 32  # characters; every long run covers a whole block
_RUN = re.compile(rf"(?<!\S)\S{{{_LONG},}}")
_LONGEST, _PIECE = 2000, 500  # a run longer than an address can be is cut into pieces of this size
_WINDOW = 32  # longer than any affix but a row of one mark
_MOST_AFFIXES = 16  # that spaCy is left to strip from one end of a piece


def has_long_run(text: str) -> bool:
    """Whether some stretch with no space character may be too long to leave to spaCy."""
    for at in range(0, len(text) - _BLOCK + 1, _BLOCK):  # noqa: SIM110 (a generator is slower)
        if " " not in text[at : at + _BLOCK]:
            return True
    return False


def cuts_in_long_runs(text: str, tokenizer: Any) -> Iterator[int]:
    """Offsets at which a token begins anyway, unless a run is too long even for an address."""
    for run in _RUN.finditer(text) if has_long_run(text) else ():
        start, end = run.span()
        step = _PIECE if end - start > _LONGEST and not run[0].isalnum() else end - start
        for first in range(start, end, step):
            stop = min(first + step, end)
            if first > start:
                yield first
            prefixes = list(_peel(text, first, stop, tokenizer.find_prefix, 1))
            suffixes = list(_peel(text, stop, [first, *prefixes][-1], tokenizer.find_suffix, -1))
            for edges in prefixes, suffixes:
                yield from edges[_MOST_AFFIXES - 1 : -1 : _MOST_AFFIXES]


def _peel(text: str, at: int, limit: int, find: Callable[[str], int], step: int) -> Iterator[int]:
    """The inner edge of each affix in turn, going from `at` towards `limit`."""
    while at != limit:
        window = (
            text[at : min(at + _WINDOW, limit)] if step > 0 else text[max(at - _WINDOW, limit) : at]
        )
        if not (length := find(window)):
            return
        at += step * length
        yield at
