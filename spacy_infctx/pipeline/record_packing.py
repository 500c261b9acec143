"""The headers and words of a batch's records, in the layout that records.py describes."""

import numpy as np
from spacy.attrs import HEAD, TAG

from spacy_infctx.kernels.jit import int64, kernel_typed_once
from spacy_infctx.prepare.words import Words

CHECK = 0xFFFF
OWN_HEAD = 0x8000  # the head check of a root. Those of other words add the characters to the head
_NO_VALUES = np.zeros(0, np.uint32)


def pack(
    words: Words,
    version: int,
    values: np.ndarray,
    has_tags: bool,
    of_heads: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The `rows` and `places` of `_pack`. One call costs a short text less than numpy would.

    With values `of_heads`, `rows` is twice as long, and its second half is for their records.
    """
    starts, heads, head_bits = words.starts, -1, _NO_VALUES
    if of_heads is not None:
        heads, head_bits = words.column(HEAD), _bits(of_heads)
    rows = np.empty(((len(values) + len(starts) - 1) * (1 + (heads >= 0)), 4), np.uint32)
    places = np.empty((len(starts) - 1, 5), np.int64)
    tags = words.column(TAG) if has_tags else -1
    extents = starts, words.positions, words.lengths
    _pack(version, words.table, tags, heads, *extents, _bits(values), head_bits, rows, places)
    return rows, places


def _bits(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32).view(np.uint32)


@kernel_typed_once
def _pack(
    version: int,
    table: np.ndarray,  # as in `Words`
    tags: int,  # their column, or -1
    heads: int,  # likewise
    starts: np.ndarray,  # [sentence + 1]: its first word
    positions: np.ndarray,  # [word]: its token
    lengths: np.ndarray,  # [word]
    values: np.ndarray,  # uint32 [word]: the bits of a float32
    head_values: np.ndarray,  # likewise, or empty
    rows: np.ndarray,  # out, uint32 [sentence + word, 4]: each header, then its words
    places: np.ndarray,  # out, [sentence, 5]: Doc, first and end character, first and end row
) -> None:
    doc, token, half = -1, 0, len(rows) // 2
    for sentence in range(len(places)):
        first, end = starts[sentence], starts[sentence + 1]
        while token <= positions[first]:
            doc += table[token, -1] == 0  # only a Doc's first token has the offset 0
            token += 1
        origin, row = int64(table[positions[first], -1]), first + sentence
        places[sentence, 0], places[sentence, 1], places[sentence, 3] = doc, origin, row
        rows[row, 0], rows[row, 1] = version, end - first
        rows[row, 2] = rows[row, 3] = 0
        if heads >= 0:
            copy = rows[half + row]
            copy[0], copy[1], copy[2], copy[3] = 1, end - first, 0, 0  # no JSON, so version 1
        for word in range(first, end):
            row, at = row + 1, positions[word]
            start, tag = int64(table[at, -1]) - origin, int64(table[at, tags]) if tags >= 0 else 0
            rows[row, 0], rows[row, 1], rows[row, 2] = start, start + lengths[word], values[word]
            rows[row, 3] = int64(table[at, -2]) & CHECK | (tag & CHECK) << 16
            if heads >= 0:
                offset = int64(table[at + int64(table[at, heads]), -1]) - origin - start
                copy = rows[half + row]
                copy[0], copy[1], copy[2] = rows[row, 0], rows[row, 1], head_values[word]
                copy[3] = int64(table[at, -2]) & CHECK | (OWN_HEAD + offset & CHECK) << 16
        places[sentence, 2], places[sentence, 4] = origin + rows[row, 1], row + 1
