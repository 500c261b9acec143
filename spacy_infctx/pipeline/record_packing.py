"""The headers and words of a batch's records, in the layout that records.py describes."""

import numpy as np

from spacy_infctx.kernels.jit import int64, kernel
from spacy_infctx.pipeline.words import Words

CHECK = 0xFFFF


def pack(
    words: Words, version: int, values: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `rows` and `places` of `_pack`. One call costs a short text less than numpy would."""
    starts = words.starts
    rows = np.empty((len(values) + len(starts) - 1, 4), np.uint32)
    places = np.empty((len(starts) - 1, 5), np.int64)
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    chars = words.start_chars, words.end_chars
    _pack(version, starts, words.doc_starts, *chars, bits, words.orths, tags, rows, places)
    return rows, places


@kernel
def _pack(
    version: int,
    starts: np.ndarray,  # [sentence + 1]: its first word
    doc_starts: np.ndarray,  # [Doc + 1]: its first word
    start_chars: np.ndarray,  # [word]
    end_chars: np.ndarray,  # [word]
    values: np.ndarray,  # uint32 [word]: the bits of a float32
    orths: np.ndarray,  # uint64 [word]
    tags: np.ndarray,  # uint64 [word]
    rows: np.ndarray,  # out, uint32 [sentence + word, 4]: each header, then its words
    places: np.ndarray,  # out, [sentence, 5]: Doc, first and end character, first and end row
) -> None:
    doc = 0
    for sentence in range(len(places)):
        first, end = starts[sentence], starts[sentence + 1]
        while doc_starts[doc + 1] <= first:
            doc += 1
        origin, row = start_chars[first], first + sentence
        places[sentence, 0] = doc
        places[sentence, 1] = origin
        places[sentence, 2] = end_chars[end - 1]
        places[sentence, 3] = row
        places[sentence, 4] = end + sentence + 1
        rows[row, 0] = version
        rows[row, 1] = end - first
        rows[row, 2] = rows[row, 3] = 0
        for word in range(first, end):
            row += 1
            rows[row, 0] = start_chars[word] - origin
            rows[row, 1] = end_chars[word] - origin
            rows[row, 2] = values[word]
            rows[row, 3] = int64(orths[word]) & CHECK | (int64(tags[word]) & CHECK) << 16
