"""Which of a word's tag, part of speech, features and relation were given, and which chosen."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.attrs import DEP
from spacy.tokens import Doc, Token

from spacy_infctx.lexicon.labels import Label
from spacy_infctx.pipeline.arcs import loose_relations
from spacy_infctx.pipeline.records import GIVEN, SYNTAX, take_records, write_records
from spacy_infctx.pipeline.token_values import chosen_tag_prob, per_word, stored_value
from spacy_infctx.prepare.batch import PRESETS
from spacy_infctx.prepare.hints import hints_of, store_hint, stored_hints
from spacy_infctx.prepare.words import Words

# A GIVEN record has a sum of these for each word, in the order of PRESETS.
_BITS = _TAG, _POS, _MORPH, _DEP = np.array([1, 2, 4, 8])
_ALL = _BITS.sum()
_NAMES = "tag", "pos", "morph", "dep"


def given_values(words: Words, attributes: Sequence[int]) -> np.ndarray:
    """uint64 [word, PRESETS]: each word's values of these attributes, and 0 for the others."""
    given = np.zeros((len(words.positions), len(PRESETS)), np.uint64)
    for at, attribute in enumerate(PRESETS):
        if attribute in attributes:
            is_dep = attribute == DEP
            given[:, at] = loose_relations(words) if is_dep else words[attribute][words.positions]
    return given


def note_given(words: Words, given: np.ndarray | None, overwrite: bool) -> None:
    """Before a result is written, record which `given` values no infctx component chose."""
    bits = None
    if given is not None:
        earlier = per_word(words, _given_bits)
        is_new, noted = np.isnan(earlier), np.nan_to_num(earlier).astype(np.int64)
        # A relation outside a whole tree is not ours. A given tag shows in its probability.
        bits = ((given != 0) @ _BITS & np.where(is_new, _ALL, _DEP) | noted) & ~_TAG
    if bits is not None and bits.any():
        write_records(words, GIVEN, bits)
    elif overwrite:
        for doc in words.docs:
            take_records(doc, GIVEN)


def _given_bits(word: Token) -> int | None:
    """The values that a word was given when it was annotated, or None if it never was."""
    if stored_value(word, SYNTAX) is None:
        return None
    prob = chosen_tag_prob(word)
    return int(stored_value(word, GIVEN) or 0) | _TAG * (prob is None or math.isnan(prob))


def reopened(tokens: Sequence[Token], attributes: Sequence[int], labels: Sequence[Label]) -> Doc:
    """A new Doc of one sentence's words, with their hints, and given values of these attributes."""
    spaces = [word.idx + len(word) < after.idx for word, after in pairwise(tokens)] + [False]
    starts: list[Any] = [True] + [False] * (len(tokens) - 1)
    doc = Doc(tokens[0].vocab, [token.text for token in tokens], spaces, sent_starts=starts)
    known = {label[:2] for label in labels}
    is_tree = all(token.dep for token in tokens) and sum(t.head == t for t in tokens) <= 1
    # An entity that was set after the words were annotated had no say.
    is_new = _given_bits(tokens[0]) is None
    hints = (hints_of if is_new else stored_hints)(tokens[0].doc)
    for old, new in zip(tokens, doc, strict=True):
        if old.i in hints:
            store_hint(new, hints[old.i])
        if (bits := _given_bits(old)) is None:
            bits = _ALL & ~_DEP
        elif not bits & _TAG and (old.tag_, old.pos_) not in known:
            bits |= _POS  # it was changed afterwards
        bits |= 0 if is_tree else _DEP
        new.norm_ = old.norm_
        for attribute, bit, name in zip(PRESETS, _BITS, _NAMES, strict=True):
            if attribute in attributes and bits & bit:
                setattr(new, name, getattr(old, name))
    return doc
