"""Where a sentence can begin, and whether rules say that one does.

Between two words at most one sentence begins. Its place among the punctuation there follows from
spacing: closing quotes and emoji stay behind, while opening quotes, brackets and dashes go on.
"""

import numpy as np

from spacy_infctx.kernels.jit import inline, kernel_typed_once
from spacy_infctx.lexicon.kinds import (
    BREAK,
    BULLET,
    CAPITAL,
    COLON,
    COMMA,
    DASH,
    DOTTED,
    ELLIPSIS,
    ENUMERATOR,
    GLUED,
    KIND,
    LOWER,
    OPEN,
    QUESTION,
    QUOTE,
    SHORT,
    STOP,
)

# Whether a sentence begins at a token. The senter may overrule the middle two.
NEVER, UNLIKELY, LIKELY, ALWAYS = range(4)


@kernel_typed_once
def apply_rules(
    kinds: np.ndarray,
    gaps: np.ndarray,
    lines: np.ndarray,  # [token, feature], from `describe_lines`, or empty
    is_open: np.ndarray,
    verdicts: np.ndarray,
) -> None:
    """Fill `verdicts` with whether punctuation and spacing begin a sentence at each token.

    Arrays are uint8 [token], and gaps[0] is a BREAK. Where not `is_open`, only a break begins one.
    """
    word = place = -1  # the last word since a BREAK, and where the next sentence would begin
    ending = LOWER  # the kind of the punctuation that decides, if there is any
    has_capital = in_quotes = is_item = False
    for token in range(len(kinds)):
        kind = kinds[token] & KIND
        verdicts[token] = NEVER
        if gaps[token] >= BREAK:
            verdicts[token] = ALWAYS
            word = -1
            has_capital = in_quotes = False
        if len(lines) and lines[token, 0] and not STOP <= ending <= QUESTION:
            place = token
        if kind >= STOP:
            if _opens(kinds, gaps, token, in_quotes, ending):
                place = token if place < 0 else place
                in_quotes |= kind == QUOTE
            elif kind <= COLON:
                place = -1
                # An ellipsis after a stop changes nothing; a comma after one undoes it.
                ending = ending if kind == ELLIPSIS and STOP <= ending < COMMA else kind
            elif kind == QUOTE:
                in_quotes = False
            continue
        begins = word < 0
        # The stop in "2. Boil the water" ends nothing.
        is_numbering = is_item and token - word + (kinds[word] & DOTTED != 0) <= 2
        if not begins and not (is_numbering and gaps[word] >= BREAK and ending <= STOP):
            place = token if place < 0 else place
            if kind == LOWER:
                is_quoted = ending == QUESTION and kinds[place - 1] != QUESTION
                is_short = kinds[word] & SHORT != 0 and kinds[place] != DASH
                may_go_on = has_capital and (ending == QUESTION or is_short)
                begins = STOP <= ending <= QUESTION and not (may_go_on or is_quoted)
            else:
                begins = STOP <= ending <= QUESTION or (ending == ELLIPSIS and kind == CAPITAL)
            begins &= is_open[place] != 0 and not (is_numbering and ending == STOP)
            verdicts[place] = LIKELY if begins else UNLIKELY if is_open[place] else NEVER
        has_capital = kind == CAPITAL or (has_capital and not begins)
        is_item = begins and kinds[token] & ENUMERATOR != 0
        word, place, ending = token, -1, LOWER


@inline
def _opens(kinds: np.ndarray, gaps: np.ndarray, token: int, in_quotes: bool, ending: int) -> bool:
    """Whether a punctuation token belongs with the words after it, as an opening quote does."""
    kind, space_before = kinds[token], gaps[token] != GLUED
    space_after = token + 1 == len(gaps) or gaps[token + 1] != GLUED
    if kind <= COLON:
        return kind == ELLIPSIS and space_before and STOP <= ending <= QUESTION
    if kind == QUOTE and space_before == space_after:
        return not in_quotes
    if kind == OPEN or kind == BULLET:  # noqa: SIM109
        return True
    return space_before and (kind == DASH or not space_after)
