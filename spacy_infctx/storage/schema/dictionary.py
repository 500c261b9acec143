"""The dictionary's fields."""

from spacy_infctx.storage.fields import Schema, Value

DICTIONARY: Schema = {
    "entries": dict.fromkeys(("word", "pos", "lemma", "morph"), Value(list[str])),
    "inflections": {
        "patterns": Value(list[list[str]]),
        "marks": Value(str),
        "lexical": Value(dict[str, str]),
        "attested": Value(dict[str, str]),
    },
    "path": Value(str),
}
