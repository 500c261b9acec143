"""What a lemmatizer knows from its treebank, as the kernels see it."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, find, mix, mix_all
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.wordlist.model import ADDED_FIRST, NONE, WordList
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.schema.lemmatizer import KEY_BITS

# The tables, which share one hash table so that a kernel has few arrays to unpack. Each is
# described in storage/schema/lemmatizer.py.
_TABLES = (
    *("seen", "classes", "details", "word_edits", "end_edits", "front_edits", "known_lemmas"),
    *("text_words", "label_edits", "name_classes", "class_forms", "edit_shares"),
    *("text_paradigms", "lemma_ends"),
)
SEEN, CLASSES, DETAILS, WORD_EDITS, END_EDITS, FRONT_EDITS, _LEMMAS = range(7)
TEXT_WORDS, LABEL_EDITS, NAME_CLASSES, CLASS_FORMS, EDIT_SHARES = range(7, 12)
TEXT_PARADIGMS, LEMMA_ENDS = range(12, len(_TABLES))
_NO_TABLE: Fields = {"keys": np.zeros(0, np.int64), "values": np.zeros(0, np.int32)}

UNCHANGED = 0  # the first edit, and in the table `seen` the lemma that is the form itself
CLASS_BITS = 24  # of a known lemma's value; the three above say in which cases it is written
LONGEST_LEMMA_END = 4  # letters
IN_LOWER_CASE, IN_TITLE_CASE, IN_OTHER_CASE = 1, 2, 4


class Evidence(NamedTuple):
    keys: np.ndarray  # with `values`, a hash table
    values: np.ndarray
    # uint16, a power of two of them: bit n is set where table n may have a key. Most look-ups find
    # nothing, and this says so without a wait for memory or a mispredicted branch.
    filter: np.ndarray
    edit_lists: np.ndarray  # int32 runs of edits, each ended by NONE
    edits: np.ndarray  # int32 (edits, 4), as in a WordList, whose own follow the treebank's
    letters: np.ndarray  # int32 code points
    parts: np.ndarray  # int64 (details, MOST_PARTS): a hash of each Name=Value, padded with 0
    # Whether a known word plus a suffix is a candidate even for a listed word. It is false for a
    # model from format 2, whose weights never met such candidates and score worse with them.
    stacks_suffixes: bool

    @classmethod
    def from_fields(cls, fields: Fields, words: WordList) -> "Evidence":
        tables = [fields.get(name) or _NO_TABLE for name in _TABLES]
        keys = np.concatenate([table["keys"] << 4 | kind for kind, table in enumerate(tables)])
        bits = np.zeros(2 << len(keys).bit_length(), np.uint16)
        for kind, table in enumerate(tables):
            bits[table["keys"] & len(bits) - 1] |= 1 << kind
        listed = words.edits.copy()
        listed[:, ADDED_FIRST:] += len(fields["letters"])
        return cls(
            *HashTable.of(keys, np.concatenate([table["values"] for table in tables])),
            bits,
            fields["edit_lists"],
            np.r_[fields["edits"], listed],
            np.r_[fields["letters"], words.letters],
            np.ascontiguousarray(fields["parts"]),
            len(fields["edit_shares"]["keys"]) > 0,  # a table that format 2 lacks
        )


def table_keys(keys: np.ndarray) -> np.ndarray:
    """Keys as they are saved: hashed, since spaCy's ids for UD tags are small, and shortened."""
    return mix_all(np.zeros(len(keys), np.int64), keys) >> 63 - KEY_BITS


@inline
def entry(evidence: Evidence, table: int, key: int) -> int:
    """The value under a key in one of the tables, or NONE."""
    key = mix(0, key) >> 63 - KEY_BITS
    if not evidence.filter[key & len(evidence.filter) - 1] >> table & 1:
        return NONE
    slot = find(evidence.keys, key << 4 | table)
    return NONE if evidence.keys[slot] == EMPTY else evidence.values[slot]


@inline
def lemma_bits(evidence: Evidence, key: int) -> int:
    """A lemma's classes and cases in the treebank, or 0 if it is not there."""
    bits = entry(evidence, _LEMMAS, key)
    return 0 if bits == NONE else bits
