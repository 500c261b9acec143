"""Where sentences begin in a batch of Docs, by the layout of the text and by rule."""

from collections import Counter
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import int64, kernel_typed_once
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.kinds import BLANK, BLANK_LINE, BREAK, GLUED, KIND, LOWER, SPACE
from spacy_infctx.lexicon.markup import OPENS, OPENS_BLOCK, ROLES
from spacy_infctx.segmenter.lines import NO_LINES, describe_lines
from spacy_infctx.segmenter.lists import find_list_items
from spacy_infctx.segmenter.rules import LIKELY, apply_rules

INSIDE = np.uint64(2**64 - 1)  # spaCy's -1, for a token that begins no sentence
_BLOCK = 1 + ROLES.index(OPENS_BLOCK)
_OPENING = 1 + ROLES.index(OPENS), _BLOCK


class BoundaryCandidates(NamedTuple):
    """Where a sentence could begin: the words that can be seen. Each array has a value for each."""

    positions: np.ndarray  # int64: its token
    tokens: np.ndarray  # int32: an index into the forms
    kinds: np.ndarray  # uint8
    gaps: np.ndarray  # uint8: what comes before it
    verdicts: np.ndarray  # uint8: whether the rules begin a sentence there
    is_open: np.ndarray  # uint8: whether nothing has yet decided that
    lines: np.ndarray = NO_LINES  # uint8 [word, feature]: the layout, for a senter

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
    reads_lines: bool,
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
    if line_starts and reads_lines:
        candidates = _with_lines(candidates, forms, line_starts, table[positions, -1])
    if markup is not None:
        _take_in_openings(positions, markup, whitespace)
    apply_rules(
        candidates.kinds, candidates.gaps, candidates.lines, candidates.is_open, candidates.verdicts
    )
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


def _with_lines(
    candidates: BoundaryCandidates, forms: Forms, line_starts: list[int], offsets: np.ndarray
) -> BoundaryCandidates:
    """Add the layout. `offsets` are the words' own in their Docs."""
    cuts = np.array([(form.rfind("\n") + 1, len(form)) for form in forms.written], np.int64)
    cuts = cuts[candidates.tokens].T
    # A word that is divided at a line's end counts for the next line, but opens no place there.
    divided = set(np.flatnonzero(cuts[0]).tolist()).difference(line_starts)
    firsts, edges = sorted([*line_starts, *divided]), offsets.view(np.int64) + cuts
    lines = describe_lines(firsts, edges, candidates.kinds, candidates.gaps)
    lines[list(divided)] = 0
    return candidates._replace(lines=lines)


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
    words = candidates.tokens, candidates.kinds & KIND, candidates.gaps
    breaks = dict.fromkeys(find_list_items(forms.written, *words, starts), BREAK)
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
            table[token, column] = INSIDE if table[token, -1] else np.uint64(1)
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
