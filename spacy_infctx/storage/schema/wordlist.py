"""A word list's fields. lexicon/wordlist/model.py says what they hold."""

from spacy_infctx.storage.fields import ANY, Array, Offsets, Schema, Value

ENTRY_BITS = 32
MOST_ANALYSIS_BITS = 24
CODE_POINTS = Array("i4", ANY, 0, 0x110000)
_HASHES = Array("i8", ANY, 0, 2**63)

WORD_LIST: Schema = {
    "buckets": Array("i4", ANY, 0, "entries+1"),
    "entries": Array("u4", ANY, 0, 2**ENTRY_BITS),
    "analysis_bits": Value(int, low=0, high=MOST_ANALYSIS_BITS),
    "analyses": Array("i4", (ANY, 5), -1),
    "edits": Array("i4", ("edit_hashes", 4)),
    "letters": CODE_POINTS,
    "paradigm_starts": Offsets("paradigm_hashes", "paradigm_edits"),
    "paradigm_edits": Array("i4", ANY, 0, "edits"),
    "edit_hashes": _HASHES,
    "paradigm_hashes": _HASHES,
    "tag_hashes": _HASHES,
}
