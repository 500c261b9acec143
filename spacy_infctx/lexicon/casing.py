"""What a capital says about a word, which depends on the sentence around it."""

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.spelling import (
    CASELESS,
    HAS_LOWER,
    INITIAL,
    LETTER,
    LOWER,
    OWN_CASING,
    TITLE,
    UPPER,
    Spelling,
)

# How a treebank has a word.
UNKNOWN, KNOWN, USUALLY_LOWER = range(3)
# Where a word with a capital stands. Any other word counts as AFTER_WORD.
AFTER_WORD, AFTER_MARK, AT_START, IN_HEADING = range(4)
_CAPITALS_PER_LOWER = 3  # a heading has more words with a capital than this for each without


@inline
def find_casings(
    shapes: np.ndarray, tokens: np.ndarray, starts: np.ndarray, result: np.ndarray
) -> None:
    """Fill result[token] with its casing. `tokens` index `shapes`, and `starts` are sentences'."""
    for sentence in range(len(starts) - 1):
        seen = 0
        for token in range(starts[sentence], starts[sentence + 1]):
            shape = shapes[tokens[token]]
            casing = shape & OWN_CASING
            is_first_word = shape & LETTER and not seen & LETTER
            result[token] = INITIAL if is_first_word and casing != UPPER else casing
            seen |= shape
        if not (seen & OWN_CASING and seen & HAS_LOWER):
            for token in range(starts[sentence], starts[sentence + 1]):
                if shapes[tokens[token]] & LETTER:
                    result[token] = CASELESS


@inline
def is_title_case(
    ids: HashTable,  # as in `Vocabulary`
    usage: np.ndarray,  # int8 [word]: UNKNOWN, KNOWN or USUALLY_LOWER
    spelling: Spelling,
    tokens: np.ndarray,  # of one sentence
    casings: np.ndarray,  # [token]
) -> bool:
    """Whether most of a sentence's words have a capital, and not for being names."""
    titles = lowers = common = 0
    for token in range(len(tokens)):
        titles += casings[token] == TITLE
        lowers += casings[token] == LOWER and spelling.shape[tokens[token]] & LETTER > 0
    for token in range(len(tokens) if titles > lowers else 0):
        word = lookup(ids, spelling.key[tokens[token]])
        common += casings[token] == TITLE and word != EMPTY and usage[word] == USUALLY_LOWER
    return common > lowers and 3 * common >= titles


@kernel
def find_positions(shapes: np.ndarray, tokens: np.ndarray, result: np.ndarray) -> None:
    """Fill int32 result[token] with where each word of one sentence stands, such as AT_START."""
    capitals = lowers = 0
    for form in tokens:
        capitals += shapes[form] & OWN_CASING > 0
        lowers += shapes[form] & (OWN_CASING | LETTER) == LETTER
    position = IN_HEADING if capitals > _CAPITALS_PER_LOWER * lowers + 1 else AT_START
    for token in range(len(tokens)):
        shape = shapes[tokens[token]]
        result[token] = position if shape & OWN_CASING else AFTER_WORD
        if position != IN_HEADING:
            position = AFTER_WORD if shape & LETTER else position if position else AFTER_MARK
