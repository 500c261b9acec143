"""Which line breaks end a sentence that has no stop: those that wrapping cannot explain."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from spacy_infctx.lexicon.kinds import CAPITAL, COLON, DASH, LOWER, OPEN, QUESTION, STOP

# In characters. Text is seldom wrapped narrower than the first, and hardly ever than the second.
_NARROW, _NARROWEST = 50, 30
_FULL = 0.75  # of the longest line: a wrapped one is this long, even in a proportional font


class Line(NamedTuple):
    first_word: int
    width: int
    first_width: int  # of its first token
    first_kind: int
    last_kind: int
    opens_with_common_word: bool  # one that has a capital only at a sentence's start
    can_end: bool  # false for a last word such as "and"


def find_unwrapped(paragraph: Sequence[Line]) -> Iterator[int]:
    """The first word of each of a paragraph's later lines that begins a sentence."""
    has_stop = any(line.last_kind in (STOP, QUESTION) for line in paragraph)
    is_wrapped = has_stop and any(
        line.first_kind == LOWER and not STOP <= above.last_kind <= COLON
        for above, line in pairwise(paragraph)
    )
    longest = max(line.width for line in paragraph)
    # Wrapped lines that are all short say nothing of the room that there was.
    full = 0 if is_wrapped and longest < _NARROWEST else _FULL * longest
    for above, line in pairwise(paragraph):
        if not above.can_end or above.last_kind in (STOP, QUESTION, OPEN, DASH):
            continue
        is_common = line.first_kind == CAPITAL and line.opens_with_common_word
        # A name or a number may well go on with a sentence, if that has its stop further on.
        least = 0 if is_wrapped else _NARROWEST if has_stop else _NARROW
        had_room = above.width + 1 + line.first_width <= max(full, least)
        if line.first_kind == LOWER:
            begins = had_room and above.first_kind == LOWER and not has_stop
        else:
            begins = had_room or is_common
        if begins and not (STOP <= line.first_kind <= COLON or line.first_kind == DASH):
            yield line.first_word
