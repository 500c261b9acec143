"""The lemmatizer's fields. A word's class is its UD tag, or else its tag; its detail is its
features, or else its tag. Both are numbered from 1, with 0 for none.
"""

from spacy_infctx.storage.fields import ANY, LARGE, Array, Optional, Schema, Size, Value
from spacy_infctx.storage.schema.common import TEMPLATES
from spacy_infctx.storage.schema.wordlist import CODE_POINTS, WORD_LIST

KEY_BITS = 47
MOST_PARTS = 8  # of a detail


def _table(high: Size) -> Schema:
    return {
        "keys": Array("i8", ANY, 0, 2**KEY_BITS, rising=True),
        "values": Array("i4", "keys", 0, high),
    }


_LEARNED: Schema = {
    # What training saw, which a model that has this one as its base learns from again.
    "forms": Value(list[str]),
    "lemmas": Value(list[str]),  # the first stands for the form itself
    "labels": Value(list[list[str]]),  # tag, UD tag, features
    "rows": {
        "form": Array("i4", ANY, 0, "forms"),
        "lemma": Array("i4", "form", 0, "lemmas"),
        "label": Array("i4", "form", 0, "labels"),
        "position": Array("i4", "form", 0, 4),
        "count": Array("f4", "form", 1e-9),
        "folds": Array("i4", "form", 1),
    },
    "seen": _table("lemmas"),  # by class, detail and form
    "classes": _table(LARGE),  # by spaCy's id of a tag
    "details": _table("parts"),  # by spaCy's id of a tag or of features
    "word_edits": _table("edits"),  # a word's commonest edit, by its key, plus its class or not
    "end_edits": _table("edit_lists"),  # by the key of an ending
    "front_edits": _table("edits"),  # by the key of the stripped letters, reversed
    "known_lemmas": _table(LARGE),  # classes and cases, as bits
    "text_words": _table(LARGE),  # by key: bit 0, and one for each class where it is a base form
    # By a lemma's key plus a class, if silver text has several of its forms.
    "text_paradigms": Optional(_table(2)),
    "lemma_ends": Optional(_table(2)),  # by the key of a lemma's last letters plus its class
    # In a class that hardly inflects, a label's only edits: by the label plus the stripped letters.
    "label_edits": _table("edits"),
    "name_classes": _table(2),  # by class, if its lemmas keep their capital
    "class_forms": _table(2),  # by a listed edit's hash plus a class, if it is typical of that
    # How usual an edit is under a label, by both; and by the label alone, how many words it has.
    "edit_shares": _table(LARGE),
    "edit_lists": Array("i4", ANY, -1, "edits"),
    "edits": Array("i4", (ANY, 4)),
    "letters": CODE_POINTS,
    "parts": Array("i8", (ANY, MOST_PARTS), 0, 2**KEY_BITS),
    "templates": TEMPLATES,
    "weights": Array("f4", ANY, -1e3, 1e3),
    "list_bonus": Value(float, low=0, high=1e3),
    # Format 2 lacks these two, and its weights score worse with any more than 0.
    "word_bonus": Value(float, default=0.0, low=0, high=1e3),
    "doubt": Value(float, default=0.0, low=0, high=1e3),
    "word_list": WORD_LIST,
}
LEMMATIZER: Schema = {"learned": Optional(_LEARNED)}  # not if the data had no lemmas
