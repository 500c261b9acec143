"""A batch as the lexicon sees it: each distinct word once, with its id and its casing."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch
from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, prefetch_key
from spacy_infctx.kernels.jit import AHEAD, kernel_typed_once
from spacy_infctx.lexicon.spelling import Spelling, find_casings
from spacy_infctx.lexicon.vocabulary import Vocabulary


class EncodedText(NamedTuple):
    """A type is a form with a casing, and with its tag if that is fixed. Arrays are int32."""

    spelling: Spelling
    starts: np.ndarray  # [sentence + 1]
    types: np.ndarray  # [token]
    form: np.ndarray  # [type]: an index into `spelling`
    word: np.ndarray  # [type]: its id in the vocabulary, or the one after the last
    casing: np.ndarray  # [type]
    fixed: np.ndarray  # [type]

    @classmethod
    def of(cls, batch: Batch, spelling: Spelling, vocabulary: Vocabulary) -> "EncodedText":
        tokens, starts, fixed = (np.ascontiguousarray(each, np.int32) for each in batch[1:])
        rows = np.empty((6, len(tokens)), np.int32)
        room = cls(spelling, starts, rows[0], rows[1], rows[2], rows[3], rows[4])
        newest, unknown = np.zeros(len(spelling.key), np.int32), len(vocabulary.word_class)
        size = _encode(vocabulary.ids, unknown, tokens, fixed, newest, rows[5], room)
        return cls(spelling, starts, rows[0], *rows[1:5, :size])


@kernel_typed_once
def _encode(
    ids: HashTable,
    unknown: int,
    tokens: np.ndarray,
    fixed: np.ndarray,
    newest: np.ndarray,  # [form]: 1 + its latest type, or 0
    older: np.ndarray,  # [type]: the same form's type before this one, or -1
    out: EncodedText,
) -> int:
    """Returns the number of types."""
    keys, size = out.spelling.key, 0
    find_casings(out.spelling.shape, tokens, out.starts, out.types)
    for token in range(len(tokens)):
        form, casing = tokens[token], out.types[token]
        found = newest[form] - 1
        while found >= 0 and (out.casing[found] != casing or out.fixed[found] != fixed[token]):
            found = older[found]
        if found < 0:
            found, size = size, size + 1
            out.form[found], out.casing[found], out.fixed[found] = form, casing, fixed[token]
            older[found], newest[form] = newest[form] - 1, size
        out.types[token] = found
    for kind in range(size):
        prefetch_key(ids, keys[out.form[(kind + AHEAD) % size]])
        word = lookup(ids, keys[out.form[kind]])
        out.word[kind] = unknown if word == EMPTY else word
    return size
