"""Where sentences begin in a batch of Docs, by the layout of the text and by rule."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import int64, kernel, kernel_typed_once
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.kinds import BLANK, BLANK_LINE, BREAK, GLUED, SPACE
from spacy_infctx.segmenter.lists import find_list_items
from spacy_infctx.segmenter.rules import LIKELY, apply_rules

_INSIDE = np.uint64(2**64 - 1)  # spaCy's -1, for a token that begins no sentence


class BoundaryCandidates(NamedTuple):
    """Where a sentence could begin: the words that can be seen. Each array has a value for each."""

    positions: np.ndarray  # int64: its token
    tokens: np.ndarray  # int32: an index into the forms
    kinds: np.ndarray  # uint8
    gaps: np.ndarray  # uint8: what comes before it
    verdicts: np.ndarray  # uint8: whether the rules begin a sentence there
    is_open: np.ndarray  # uint8: whether nothing has yet decided that

    def mark(self, odds: np.ndarray, table: np.ndarray, column: int) -> None:
        """Fill the unset SENT_START of `table`, by each word's float32 log odds of beginning."""
        _mark(odds, self.positions, self.is_open, table, column)

    def starts_by_rule(self) -> np.ndarray:
        """The tokens to mark. A sentence that was set may have begun already, at whitespace."""
        return self.positions[np.logical_and(self.verdicts >= LIKELY, self.is_open)]


def find_candidates(
    table: np.ndarray,  # uint64 [token, attribute], for Docs end to end; the last is IDX
    column: int,  # of SENT_START
    forms: Forms,
    tokens: np.ndarray,  # int32 [word]: an index into `forms`
    positions: np.ndarray,  # [word]: its token
    lengths: np.ndarray,  # [word]
    whitespace: dict[int, str],  # the text of each token that is no word
) -> BoundaryCandidates:
    positions, tokens, flags = positions.copy(), tokens.copy(), np.empty((4, len(tokens)), np.uint8)
    size = _describe(table, column, forms.kinds, lengths, positions, tokens, flags)
    if size < len(tokens):
        positions, tokens, flags = positions[:size], tokens[:size], flags[:, :size]
    candidates = BoundaryCandidates(positions, tokens, flags[0], flags[1], flags[2], flags[3])
    if whitespace:
        _mark_lines(forms, candidates, whitespace)
    apply_rules(candidates.kinds, candidates.gaps, candidates.is_open, candidates.verdicts)
    return candidates


def _mark_lines(forms: Forms, candidates: BoundaryCandidates, whitespace: dict[int, str]) -> None:
    """Put a break before each list item and each paragraph."""
    lines: Counter[int] = Counter()  # how many line breaks come before a word
    following = candidates.positions.searchsorted(list(whitespace)).tolist()
    for word, text in zip(following, whitespace.values(), strict=True):
        # A paragraph separator is as good as a blank line.
        count = len(f"{text}x".splitlines()) - 1 + text.count("\u2029")
        if count and word < len(candidates.positions):
            lines[word] += count
    if not lines:
        return
    starts = sorted({*lines, *np.flatnonzero(candidates.gaps == BREAK).tolist()})
    breaks = dict.fromkeys(
        find_list_items(forms.written, candidates.tokens, candidates.gaps, starts), BREAK
    )
    breaks |= {word: BLANK_LINE for word, count in lines.items() if count > 1}
    for word, gap in breaks.items():
        if candidates.is_open[word]:
            candidates.gaps[word] = gap


@kernel_typed_once
def _mark(
    odds: np.ndarray, positions: np.ndarray, is_open: np.ndarray, table: np.ndarray, column: int
) -> None:
    for token in range(len(table)):
        if table[token, column] == 0:
            # A Doc's first token, whose offset is 0, always begins a sentence.
            table[token, column] = _INSIDE if table[token, -1] else np.uint64(1)
    for word in range(len(odds)):
        if odds[word] > 0 and is_open[word]:
            table[positions[word], column] = 1


@kernel
def _describe(
    table: np.ndarray,
    column: int,
    form_kinds: np.ndarray,  # uint8 [form]
    lengths: np.ndarray,
    positions: np.ndarray,
    tokens: np.ndarray,
    flags: np.ndarray,  # uint8 [4, word]: the last four arrays of `BoundaryCandidates`
) -> int:
    """Move the words that can be seen to the front of each array, and return their number."""
    size = token = 0
    end = 0  # of the last of them, in its Doc's text
    begins = False
    for word in range(len(tokens)):
        while token <= positions[word]:
            begins |= table[token, -1] == 0 or table[token, column] == 1
            token += 1
        start, kind = int64(table[token - 1, -1]), form_kinds[tokens[word]]
        if kind != BLANK:
            positions[size], tokens[size], flags[0, size] = token - 1, tokens[word], kind
            flags[1, size] = BREAK if begins else GLUED if start == end else SPACE
            flags[3, size] = not begins and table[token - 1, column] == 0
            size, end, begins = size + 1, start + lengths[word], False
    return size
