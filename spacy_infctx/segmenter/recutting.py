"""Making Docs whose tokens differ from a tokenizer's. A Doc's text never changes."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.attrs import IDX, LENGTH, NORM, ORTH, SPACY
from spacy.tokens import Doc
from spacy.vocab import Vocab

_COLUMNS = [IDX, ORTH, SPACY, NORM]
_GAP = "\t"  # no token holds it, as some hold a space


def cut_past(
    tokenize: Callable[[str], Doc], typed: str, text: str, runs: Sequence[tuple[int, int]]
) -> Doc:
    """A Doc of `typed`, cut as `text` is without these spans. Each joins the token that it touches.

    The two texts have the same length and spacing.
    """
    pieces, places, shifts, done = [], [], [0], 0
    for start, end in runs:
        start = max(start, done)
        ends_token = bool(text[max(start - 1, 0) : start].strip())
        if start < end and (ends_token or text[end : end + 1].strip()):
            pieces.append(text[done:start])
            places.append(start - shifts[-1] + (not ends_token))  # from here on, tokens move
            shifts.append(shifts[-1] + (done := end) - start)
    doc = tokenize("".join(pieces) + text[done:])
    starts, _, spaces, norms = doc.to_array(_COLUMNS).T.tolist()
    edges = pairwise([*(at + shifts[bisect_right(places, at)] for at in starts), len(text)])
    words = [typed[start : end - space] for (start, end), space in zip(edges, spaces, strict=True)]
    return _make_doc(doc.vocab, words, spaces, norms)


def cut_at_gaps(
    tokenize: Callable[[str], Doc], text: str, gaps: Sequence[tuple[int, int, str]]
) -> Doc:
    """Cut as if each (start, end, norm) were whitespace. One that is not empty becomes a token."""
    pieces, origins, shifts, own, done = [], [0], [0], [], 0
    for start, end, norm in gaps:
        if start >= done:
            pieces.append(text[done:start])
            origins.append(origins[-1] + start - done + len(_GAP))
            shifts.append(end - origins[-1])
            own += [(start, end, norm)] * (start < end)
            done = end
    gapped = _GAP.join([*pieces, text[done:]])
    doc = tokenize(gapped)
    tokens = [(start, end, doc.vocab.strings.add(norm) if norm else 0) for start, end, norm in own]
    for at, length, norm_id in doc.to_array([IDX, LENGTH, NORM]).tolist():
        if not gapped[at].isspace():
            start = at + shifts[bisect_right(origins, at) - 1]
            tokens.append((start, start + length, norm_id))
    rows: list[list[Any]] = []
    done = 0
    for start, end, norm_id in [*sorted(tokens), (len(text), len(text), 0)]:
        # As in spaCy, a token owns one space after it, and other whitespace is a token.
        if rows and text.startswith(" ", done, start):
            rows[-1][1], done = True, done + 1
        rows += [[text[done:start], False, 0]] * (done < start)
        rows += [[text[start:end], False, norm_id]] * (start < end)
        done = end
    return _make_doc(doc.vocab, *map(list, zip(*rows, strict=True)))


def recut(doc: Doc, text: str, changes: Sequence[tuple[int, int, int | None]]) -> Doc:
    """For each (start, end, cut), join the tokens that text[start:end] touches, and cut there."""
    if not changes:
        return doc
    rows = doc.to_array(_COLUMNS).tolist()
    starts = [row[0] for row in rows]
    new_rows, done = [], 0
    for start, end, cut in changes:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, end - 1) - 1
        if first < done:
            continue
        start, end, space = starts[first], starts[last] + len(doc[last]), rows[last][2]
        new_rows += rows[done:first]
        if cut is not None and cut < end:
            new_rows.append([start, text[start:cut], False, 0])
            start = cut
        new_rows.append([start, text[start:end], space, 0])
        done = last + 1
    _, words, spaces, norms = zip(*new_rows, *rows[done:], strict=True)
    return _make_doc(doc.vocab, list(words), list(spaces), list(norms))


def _make_doc(vocab: Vocab, words: list[Any], spaces: list[Any], norms: list[int]) -> Doc:
    """A word is a string or its id. Norms are copied because special cases set their own."""
    column: Any = np.array(norms, np.uint64)
    return Doc(vocab, words, spaces).from_array([NORM], column)
