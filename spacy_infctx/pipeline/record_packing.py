"""The headers and words of a batch's records, in the layout that records.py describes."""

import numpy as np
from spacy.attrs import TAG

from spacy_infctx.kernels.jit import int64, kernel_typed_once
from spacy_infctx.prepare.words import Words

CHECK = 0xFFFF


def pack(
    words: Words, version: int, values: np.ndarray, has_tags: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The `rows` and `places` of `_pack`. One call costs a short text less than numpy would."""
    starts = words.starts
    rows = np.empty((len(values) + len(starts) - 1, 4), np.uint32)
    places = np.empty((len(starts) - 1, 5), np.int64)
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    tags = words.column(TAG) if has_tags else -1
    _pack(version, words.table, tags, starts, words.positions, words.lengths, bits, rows, places)
    return rows, places


@kernel_typed_once
def _pack(
    version: int,
    table: np.ndarray,  # as in `Words`
    tags: int,  # their column, or -1
    starts: np.ndarray,  # [sentence + 1]: its first word
    positions: np.ndarray,  # [word]: its token
    lengths: np.ndarray,  # [word]
    values: np.ndarray,  # uint32 [word]: the bits of a float32
    rows: np.ndarray,  # out, uint32 [sentence + word, 4]: each header, then its words
    places: np.ndarray,  # out, [sentence, 5]: Doc, first and end character, first and end row
) -> None:
    doc, token = -1, 0
    for sentence in range(len(places)):
        first, end = starts[sentence], starts[sentence + 1]
        while token <= positions[first]:
            doc += table[token, -1] == 0  # only a Doc's first token has the offset 0
            token += 1
        origin, row = int64(table[positions[first], -1]), first + sentence
        places[sentence, 0], places[sentence, 1], places[sentence, 3] = doc, origin, row
        rows[row, 0], rows[row, 1] = version, end - first
        rows[row, 2] = rows[row, 3] = 0
        for word in range(first, end):
            row, at = row + 1, positions[word]
            start, tag = int64(table[at, -1]) - origin, int64(table[at, tags]) if tags >= 0 else 0
            rows[row, 0], rows[row, 1], rows[row, 2] = start, start + lengths[word], values[word]
            rows[row, 3] = int64(table[at, -2]) & CHECK | (tag & CHECK) << 16
        places[sentence, 2], places[sentence, 4] = origin + rows[row, 1], row + 1
