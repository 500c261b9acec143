"""The tagger's fields."""

from spacy_infctx.storage.fields import ANY, Array, Offsets, Optional, Schema, Value
from spacy_infctx.storage.schema.common import RESCORER, TEMPLATES, TRAINING, backoff_model, history

_LABELS, _RULES = "labels.pos", "labels.pos+1"

_LEXICON: Schema = {
    "words": {
        "codes": Array("i4", ANY, 0, 0x110000),
        "first": Offsets("key", "codes"),
        "key": Array("i8", ANY, 0, 2**63),
        "shape": Array("i4", "key", 0, 128),
    },
    "word_class": Array("i4", "words.key", -1),
    "counts": {
        "first_row": Offsets("words.key+1", "label"),
        "label": Array("i4", ANY, 0, _LABELS),
        "by_casing": Array("i4", ("label", 5)),
    },
    "guesser": {
        "ending": backoff_model(_LABELS),
        "parts": backoff_model(_LABELS),
        "classes": backoff_model(_LABELS),
        "prior": Array("f8", _LABELS, 1e-12, 1.001),
    },
    "guesses": {
        "first": Offsets("words.key", "label"),
        "parts": Array("i4", ("words.key", 2)),
        "label": Array("i4", ANY, 0, _LABELS),
        "probability": Array("f4", "label", 1e-9, 1.001),
    },
    "casing_prior": Array("f8", (_LABELS, 3), 1e-12, 1.001),
    "openness": {
        "rare": Value(int, low=1),
        "floor": Value(float, low=1e-9, high=0.999),
        "rarity": Value(float, low=1),
    },
}

TAGGER: Schema = {
    "training": TRAINING,
    "labels": {
        "tags": Value(list[str]),
        "pos": Value(list[str]),
        "tag_of": Array("i4", "pos", 0, "tags"),
        "parts": Array("i4", ("pos", ANY), -1, "part_names"),
        "coarse": Array("i4", "pos", 0, "part_names"),
        "part_names": Value(list[str]),
    },
    "mark_counts": Value(dict[str, int]),
    "signatures": Value(dict[str, int], default={}),
    "lexicon": _LEXICON,
    "history": history(_RULES),
    "bigram": Array("f8", (_RULES, _RULES), 1e-30, 1.001),
    "previous_word": {
        "rule": backoff_model(_RULES),
        "word": backoff_model("lexicon.words.key+1"),
        "rule_weight": Value(float, low=0, high=10),
        "word_weight": Value(float, low=0, high=10),
    },
    "neighbours": Array("i4", (ANY, 5)),
    "templates": TEMPLATES,
    "rescorer": Optional(RESCORER),
    "calibration": Optional(
        {"slope": Value(float, low=-10, high=10), "offset": Value(float, low=-10, high=10)}
    ),
}
