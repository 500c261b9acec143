"""Where sentences begin in a batch of Docs, by the layout of the text and by rule."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Forms
from spacy_infctx.segmenter.kinds import BLANK, BREAK, kinds_of
from spacy_infctx.segmenter.lists import find_list_items


class Layout(NamedTuple):
    """Docs laid end to end. A word is a token that is not whitespace."""

    forms: Forms
    tokens: np.ndarray  # int32 [word]: an index into `forms`
    positions: np.ndarray  # [word]: its token
    is_spaced: np.ndarray  # bool [word but the first]: whether whitespace comes before it
    marks: np.ndarray  # int64 [token]: 1 if it is set to begin a sentence, -1 if set not to, or 0
    firsts: list[int]  # per Doc: its first token
    whitespace: dict[int, str]  # the text of each token that is no word


class Places(NamedTuple):
    """The words that can be seen. Each array has a value for each of them."""

    positions: np.ndarray  # its token
    tokens: np.ndarray  # int32: an index into the layout's `forms`
    kinds: np.ndarray  # uint8
    gaps: np.ndarray  # uint8: what comes before it
    verdicts: np.ndarray  # uint8: whether the rules begin a sentence there
    given: np.ndarray  # bool: whether it is the first word of a Doc or of a sentence that was set

    def new_starts(self, begins: np.ndarray) -> np.ndarray:
        """The tokens to mark. A given sentence may have begun already, at whitespace."""
        return self.positions[begins > self.given]


def starts_by_rule(layout: Layout) -> np.ndarray:
    from spacy_infctx.segmenter.rules import LIKELY  # imports numba

    places = find_places(layout)
    return places.new_starts(places.verdicts >= LIKELY)


def find_places(layout: Layout) -> Places:
    from spacy_infctx.segmenter.rules import NEVER, apply_rules

    forms, tokens, positions, is_spaced, marks, firsts, whitespace = layout
    gaps = np.empty(len(tokens) + 1, np.uint8)  # the last is for what follows every word
    gaps[1:-1] = is_spaced
    form_kinds = forms.derive(kinds_of)
    kinds = form_kinds[tokens]
    if BLANK in form_kinds.tobytes():
        seen = kinds != BLANK
        tokens, positions, kinds = tokens[seen], positions[seen], kinds[seen]
        gaps = gaps[np.append(seen, True)]

    is_marked = np.count_nonzero(marks) > np.count_nonzero(marks[firsts])
    given = np.zeros(len(gaps), np.bool_)
    given[positions.searchsorted(firsts)] = True
    if is_marked:
        given[positions.searchsorted((marks == 1).nonzero()[0])] = True
    gaps[given] = BREAK
    gaps, given = gaps[:-1], given[:-1]
    if whitespace:
        lines = _line_breaks(whitespace, positions)
        breaks = [word for word, count in lines.items() if count > 1]
        line_starts = sorted({*lines, *given.nonzero()[0].tolist()}) if lines else []
        breaks += find_list_items(forms, tokens, gaps, line_starts)
        gaps[[word for word in breaks if marks[positions[word]] != -1]] = BREAK

    verdicts = np.empty(len(kinds), np.uint8)
    apply_rules(kinds, gaps, verdicts)
    if is_marked:
        verdicts[(marks[positions] == -1) > given] = NEVER
    return Places(positions, tokens, kinds, gaps, verdicts, given)


def _line_breaks(whitespace: dict[int, str], positions: np.ndarray) -> Counter[int]:
    """How many come before each word that begins a line."""
    lines: Counter[int] = Counter()
    following = positions.searchsorted(list(whitespace)).tolist()
    for word, text in zip(following, whitespace.values(), strict=True):
        # A paragraph separator is as good as a blank line.
        count = len(f"{text}x".splitlines()) - 1 + text.count("\u2029")
        if count and word < len(positions):
            lines[word] += count
    return lines
