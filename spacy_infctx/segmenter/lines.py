"""What the layout of a paragraph says of each of its line breaks, as the senter's features."""

from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spacy_infctx.lexicon.kinds import BREAK, GLUED, KIND, LOWER, QUESTION, STOP
from spacy_infctx.segmenter.templates import LAYOUT

NO_LINES = np.zeros((0, len(LAYOUT)), np.uint8)
_WIDTHS = 0, 8, 13, 18, 24, 30, 38, 50, 65  # bounds between buckets, which saved models depend on
_LONGEST, _ROOMS = (25, 35, 60), (0.5, 0.75, 0.9, 1.001)
_NEAR, _ROOM = 4, LAYOUT.index("room")  # the first is in lines


def describe_lines(
    firsts: Sequence[int], edges: np.ndarray, kinds: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """uint8 [token, LAYOUT], with zeros except where a later line of a paragraph begins.

    `firsts` are the tokens that begin lines, and `edges` is [2, token]: each one's start and end.
    """
    rows, (starts, ends) = np.zeros((len(kinds), len(LAYOUT)), np.uint8), edges.tolist()
    kind, gap = (kinds & KIND).tolist(), [*gaps.tolist(), BREAK]
    lines = list(pairwise([*firsts, len(kinds)]))
    paragraphs = [at for at, (first, _) in enumerate(lines) if gap[first] >= BREAK]
    for top, bottom in pairwise([*paragraphs, len(lines)]):
        for at in range(top + 1, bottom):
            (above, first), (_, stop) = lines[at - 1 : at + 1]
            near = lines[max(top, at - _NEAR) : min(bottom, at + _NEAR)]
            width = ends[first - 1] - starts[above]
            longest = max(1, *(ends[b - 1] - starts[a] for a, b in near))
            glued = next((token for token in range(first, stop) if gap[token + 1] != GLUED), first)
            stops = [STOP in kind[a:b] or QUESTION in kind[a:b] for a, b in near if a >= first]
            others = [kind[a] == LOWER for a, _ in near[1:] if a != first]
            rows[first, :-2] = (
                bisect(_WIDTHS, width),
                bisect(_WIDTHS, ends[stop - 1] - starts[first]),
                bisect(_LONGEST, longest),
                1 + bisect(_ROOMS, (width + 1 + ends[glued] - starts[first]) / longest),
                bool(others) + any(others),
                stops[0] + any(stops),
                kind[above] == LOWER,
            )
        breaks = firsts[top + 1 : bottom]
        full = [int(rows[first, _ROOM] > len(_ROOMS)) for first in breaks]
        sides = [0, *(1 + each for each in full), 0]
        for at, first in enumerate(breaks):
            n_full = sum(full[max(at - _NEAR, 0) : at + _NEAR]) - full[at]
            rows[first, -2:] = 3 * sides[at] + sides[at + 2], min(n_full, _NEAR)
    return rows
