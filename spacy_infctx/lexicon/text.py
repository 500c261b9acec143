"""A batch as the lexicon sees it: each distinct word once, with its id and its casing."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, find, lookup, pair, prefetch_key
from spacy_infctx.kernels.jit import AHEAD, inline, kernel_typed_once
from spacy_infctx.lexicon.batch import FAVOURED, FREE, Batch
from spacy_infctx.lexicon.casing import UNKNOWN, USUALLY_LOWER, find_casings, is_title_case
from spacy_infctx.lexicon.spelling import (
    CASELESS,
    HYPHEN,
    LETTER,
    OWN_CASING,
    SYMBOL,
    TITLE,
    Spelling,
)
from spacy_infctx.lexicon.vocabulary import Vocabulary

# Further values of `EncodedText.fixed`.
ALONE = -2  # a word that is a whole sentence, and takes its usual tag
FIRST_WORD = -3  # the first word of a longer sentence, whose label is free
FAVOURED_FIRST = FAVOURED + FAVOURED // 2  # added to a set: such a word, with FAVOURED labels


class SpellingCheck(NamedTuple):
    """The tables by which `encode` finds words and sentences that are not typed as a treebank's."""

    usage: np.ndarray  # int8 [word + 1]: see `is_title_case`; empty to take all text as it is
    digraphs: np.ndarray  # int64: a `pair` of code points for each
    bare_keys: np.ndarray  # the keys of a hash table: known words without their accents


_NO_CHECK = SpellingCheck(np.zeros(0, np.int8), np.zeros(0, np.int64), HashTable.empty(0).keys)


class EncodedText(NamedTuple):
    """A type is a form with a casing, and with its tag if that is fixed. Arrays are int32."""

    spelling: Spelling
    starts: np.ndarray  # [sentence + 1]
    types: np.ndarray  # [token]
    form: np.ndarray  # [type]: an index into `spelling`
    word: np.ndarray  # [type]: its id in the vocabulary, or the one after the last
    casing: np.ndarray  # [type]
    fixed: np.ndarray  # [type]
    allowed: np.ndarray  # as in `Batch`

    @classmethod
    def of(cls, batch: Batch, spelling: Spelling, vocabulary: Vocabulary) -> "EncodedText":
        return encode(batch, spelling, vocabulary, _NO_CHECK)[0]


def encode(
    batch: Batch, spelling: Spelling, vocabulary: Vocabulary, check: SpellingCheck
) -> tuple[EncodedText, np.ndarray]:
    """Encode a batch. Also returns its unknown types that have a symbol or may lack accents."""
    tokens, starts, fixed = map(np.ascontiguousarray, batch[1:4], [np.int32] * 3)
    rows = np.empty((6, len(tokens)), np.int32)
    room = EncodedText(spelling, starts, rows[0], rows[1], rows[2], rows[3], rows[4], batch.allowed)
    newest, unknown = np.zeros(len(spelling.key), np.int32), len(vocabulary.word_class)
    size, n_doubtful = _encode(vocabulary.ids, unknown, check, tokens, fixed, newest, rows[5], room)
    used = rows[:, :size]
    text = EncodedText(
        spelling, starts, room.types, used[1], used[2], used[3], used[4], batch.allowed
    )
    return text, rows[5, :n_doubtful]


@kernel_typed_once
def _encode(
    ids: HashTable,
    unknown: int,
    check: SpellingCheck,
    tokens: np.ndarray,  # [token]: its form
    fixed: np.ndarray,  # [token], as in `Batch`
    newest: np.ndarray,  # [form]: 1 + its latest type, or 0
    older: np.ndarray,  # [type]: the same form's type before this one, or -1
    out: EncodedText,
) -> tuple[int, int]:
    """Fill `out`. Returns the numbers of types and of doubtful ones, which are left in `older`."""
    keys, size, is_checked = out.spelling.key, 0, len(check.usage) > 0
    find_casings(out.spelling.shape, tokens, out.starts, out.types)
    for sentence in range(len(out.starts) - 1):
        begin, end = out.starts[sentence], out.starts[sentence + 1]
        is_title = is_checked and is_title_case(
            ids, check.usage, out.spelling, tokens[begin:end], out.types[begin:end]
        )
        opens = is_checked
        for token in range(begin, end):
            form, casing, given = tokens[token], out.types[token], fixed[token]
            casing = CASELESS if is_title and casing == TITLE else casing
            if opens and (end - begin == 1 or out.spelling.shape[form] & LETTER):
                given, opens = _mark_first_word(given, end - begin), False
            found = newest[form] - 1
            while found >= 0 and (out.casing[found] != casing or out.fixed[found] != given):
                found = older[found]
            if found < 0:
                found, size = size, size + 1
                out.form[found], out.casing[found], out.fixed[found] = form, casing, given
                older[found], newest[form] = newest[form] - 1, size
            out.types[token] = found
    n_doubtful = 0
    for type_id in range(size):
        prefetch_key(ids, keys[out.form[(type_id + AHEAD) % size]])
        word = lookup(ids, keys[out.form[type_id]])
        out.word[type_id] = word = unknown if word == EMPTY else word
        if is_checked and out.fixed[type_id] == ALONE:
            shape = out.spelling.shape[out.form[type_id]]
            out.fixed[type_id] = FREE if _is_lone_name(check.usage[word], shape) else ALONE
        if is_checked and check.usage[word] == UNKNOWN:
            older[n_doubtful] = type_id
            n_doubtful += _is_doubtful(check, out.spelling, out.form[type_id])
    return size, n_doubtful


@inline
def _mark_first_word(given: int, length: int) -> int:
    """`EncodedText.fixed` for the first word of a sentence of `length` tokens."""
    if given >= FAVOURED and length > 1:
        return given | FAVOURED_FIRST
    return given if given != FREE else ALONE if length == 1 else FIRST_WORD


@inline
def is_first_word(fixed: int) -> bool:
    """Whether a value of `EncodedText.fixed` is that of a first word whose label is open."""
    return fixed == FIRST_WORD or fixed >= FAVOURED_FIRST


@inline
def _is_lone_name(usage: int, shape: int) -> bool:
    """Whether a one-word sentence may be a name, as most capitalised ones in a treebank are."""
    return usage != USUALLY_LOWER and shape & OWN_CASING > 0


@inline
def _is_doubtful(check: SpellingCheck, spelling: Spelling, form: int) -> bool:
    """Whether an unknown form has a symbol or a digraph, or is a known word without accents."""
    found = spelling.shape[form] & SYMBOL > 0 or spelling.shape[form] == HYPHEN
    for at in range(spelling.first[form], spelling.first[form + 1] - 1):
        for digraph in check.digraphs:
            found |= pair(spelling.codes[at], spelling.codes[at + 1]) == digraph
    return found or check.bare_keys[find(check.bare_keys, spelling.key[form])] != EMPTY
