"""Where sentences begin in a batch of Docs, by the layout of the text and by rule."""

from collections import Counter
from collections.abc import Callable, Container
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import int64, kernel_typed_once
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.kinds import BLANK, BLANK_LINE, BREAK, GLUED, KIND, LOWER, SPACE, STOP
from spacy_infctx.lexicon.markup import OPENS, OPENS_BLOCK, ROLES
from spacy_infctx.segmenter.lines import Line, find_unwrapped
from spacy_infctx.segmenter.lists import find_list_items
from spacy_infctx.segmenter.rules import LIKELY, apply_rules
from spacy_infctx.segmenter.word_stats import can_end_sentence, is_common_word

_INSIDE = np.uint64(2**64 - 1)  # spaCy's -1, for a token that begins no sentence
_BLOCK = 1 + ROLES.index(OPENS_BLOCK)
_OPENING = 1 + ROLES.index(OPENS), _BLOCK

FormStats = Callable[[], np.ndarray]  # gives a senter's statistics of each form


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
    words: tuple[np.ndarray, np.ndarray, np.ndarray],  # each word's form, token and length
    whitespace: dict[int, str],  # the text of each token that is no word
    markup: np.ndarray | None,  # as in `Words`
    stats: FormStats | None,
) -> BoundaryCandidates:
    tokens, positions, lengths = words
    if markup is not None:
        tokens, positions, lengths = (each[markup[positions] == 0] for each in words)
    positions, tokens, flags = positions.copy(), tokens.copy(), np.empty((4, len(tokens)), np.uint8)
    size = _describe(table, column, forms.kinds, lengths, positions, tokens, flags)
    if size < len(tokens):
        positions, tokens, flags = positions[:size], tokens[:size], flags[:, :size]
    candidates = BoundaryCandidates(positions, tokens, flags[0], flags[1], flags[2], flags[3])
    line_starts = _mark_lines(forms, candidates, whitespace) if whitespace else []
    if markup is not None:
        _mark_blocks(candidates, markup)
    if line_starts and stats:
        _mark_unwrapped(forms, candidates, line_starts, table[positions, -1].tolist(), stats)
    if markup is not None:
        _take_in_openings(positions, markup, whitespace)
    apply_rules(candidates.kinds, candidates.gaps, candidates.is_open, candidates.verdicts)
    return candidates


def _mark_blocks(candidates: BoundaryCandidates, markup: np.ndarray) -> None:
    """Put a break at each edge of a block, unless the text goes on in lower case."""
    for word in candidates.positions.searchsorted(np.flatnonzero(markup >= _BLOCK)).tolist():
        if word < len(candidates.gaps) and candidates.is_open[word]:
            is_lower = candidates.kinds[word] & KIND == LOWER
            if not is_lower or markup[candidates.positions[word] - 1] == _BLOCK:
                candidates.gaps[word] = max(candidates.gaps[word], BREAK)


def _take_in_openings(positions: np.ndarray, markup: np.ndarray, spaces: Container[int]) -> None:
    """Move each word's place back over the markup that opens before it."""
    for token in np.flatnonzero(np.isin(markup, _OPENING))[::-1].tolist():
        word = positions.searchsorted(token)
        if word < len(positions) and positions[word] == token + 1 + (token + 1 in spaces):
            positions[word] = token


def _mark_unwrapped(
    forms: Forms,
    candidates: BoundaryCandidates,
    line_starts: list[int],
    offsets: list[int],  # [word]
    stats: FormStats,
) -> None:
    """Put a break before each line that does not go on from the one above."""
    known, tokens, kinds = stats(), candidates.tokens, candidates.kinds
    paragraphs: list[list[Line]] = []
    for first, stop in pairwise([*line_starts, len(tokens)]):
        opening, closing = tokens[first], tokens[stop - 1]
        if candidates.gaps[first] >= BREAK:
            paragraphs.append([])
        paragraphs[-1].append(
            Line(
                first,
                offsets[stop - 1] + len(forms.written[closing]) - offsets[first],
                len(forms.written[opening]),
                kinds[first] & KIND,
                kinds[stop - 1] & KIND,
                is_common_word(known[opening]),
                kinds[stop - 1] & KIND >= STOP or can_end_sentence(known[closing]),
            )
        )
    for word in chain.from_iterable(map(find_unwrapped, paragraphs)):
        if candidates.is_open[word]:
            candidates.gaps[word] = BREAK


def _mark_lines(
    forms: Forms, candidates: BoundaryCandidates, whitespace: dict[int, str]
) -> list[int]:
    """Put a break before each list item and each paragraph. Returns each line's first word."""
    lines: Counter[int] = Counter()  # how many line breaks come before a word
    following = candidates.positions.searchsorted(list(whitespace)).tolist()
    for word, text in zip(following, whitespace.values(), strict=True):
        # A paragraph separator is as good as a blank line.
        count = len(f"{text}x".splitlines()) - 1 + text.count("\u2029")
        if count and word < len(candidates.positions):
            lines[word] += count
    if not lines:
        return []
    starts = sorted({*lines, *np.flatnonzero(candidates.gaps == BREAK).tolist()})
    breaks = dict.fromkeys(
        find_list_items(forms.written, candidates.tokens, candidates.gaps, starts), BREAK
    )
    breaks |= {word: BLANK_LINE for word, count in lines.items() if count > 1}
    for word, gap in breaks.items():
        if candidates.is_open[word]:
            candidates.gaps[word] = gap
    return starts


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


@kernel_typed_once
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
