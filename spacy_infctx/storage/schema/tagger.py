"""The tagger's fields."""

from spacy_infctx.storage.fields import ANY, Array, Offsets, Optional, Schema, Value, table
from spacy_infctx.storage.schema.common import RESCORER, TEMPLATES, TRAINING, backoff_model, history
from spacy_infctx.storage.schema.wordlist import WORD_LIST

_LABELS, _RULES = "labels.pos", "labels.pos+1"

_RELATIVES: Schema = {
    "keys": Array("i8", ANY, 0, 2**32, rising=True),
    "word": Array("i4", "keys", 0, "words.key"),
    "other": Array("i4", "keys", -1, "words.key"),
}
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
        "by_casing": Array("f4", ("label", 5)),
    },
    "word_list": Optional(WORD_LIST),
    "templates": TEMPLATES,
    "shapes": Array("i4", 64, 0, 64),
    "by_lemma": _RELATIVES,
    "by_stem": _RELATIVES,
    "lemma_endings": Value(list[str], default=[]),
    "guesser": {
        "keys": Array("i8", ANY, 0, 2**63, rising=True),
        "first": Offsets("keys", "part"),
        "part": Array("i4", ANY, 0, "labels.part_names"),
        "weight": Array("f4", "part", -1e3, 1e3),
    },
    "guesses": {
        "first": Offsets("words.key", "label"),
        "traits": Array("i4", ("words.key", 3)),
        "label": Array("i4", ANY, 0, _LABELS),
        "probability": Array("f4", "label", 1e-9, 1.001),
    },
    "listed": Optional(
        {
            "analysis": Array("i4"),
            "label": Array("i4", "analysis", 0, _LABELS),
            "probability": Array("f4", "analysis", 0, 1.001),
        }
    ),
    "label_prior": Array("f8", _LABELS, 1e-12, 1.001),
    "casing_prior": Array("f8", (_LABELS, 3), 1e-12, 1.001),
    "thresholds": {
        "rare": Value(int, low=1),
        "floor": Value(float, low=1e-9, high=0.999),
        "rarity": Value(float, low=1),
        "opening": Value(float, default=1.0, low=1, high=1e3),
        "name": Value(float, default=0.0, low=0, high=1),
        "opening_name": Value(float, default=0.0, low=0, high=1),
        "listed": Value(float, default=0.0, low=0, high=1),
        "common": Value(int, default=0, low=0),
    },
}

TAGGER: Schema = {
    "training": TRAINING,
    "labels": {
        "tags": Value(list[str]),
        "pos": Value(list[str]),
        "morphs": Value(list[str]),
        "tag_of": Array("i4", "pos", 0, "tags"),
        "parts": Array("i4", ("pos", ANY), -1, "part_names"),
        "coarse": Array("i4", "pos", 0, "part_names"),
        "part_names": Value(list[str]),
    },
    "mark_counts": Value(dict[str, int]),
    "variants": Optional(
        {
            "digraphs": Value(dict[str, str]),
            "rare_digraphs": Value(list[str]),
            "bare_words": table("i4", 0, "lexicon.words.key"),
            "marks": Value(dict[str, int]),
            "kind_tags": Value(dict[str, int]),
        }
    ),
    "sets_features": Value(bool, default=True),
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
    "neighbours": Array("i4", (ANY, 4)),
    "neighbour_counts": Array("f4", "neighbours"),
    "templates": TEMPLATES,
    "pruning": dict.fromkeys(["shortlist", "step", "edge"], Value(float, low=0, high=1)),
    "rescorer": Optional(RESCORER),
    "calibration": Optional(
        {
            "slope": Value(float, low=-10, high=10),
            "offset": Value(float, low=-10, high=10),
            "single_candidate_bias": Value(float, default=0.0, low=-10, high=10),
            "lexical": Optional(Array("f8", 8, -10, 10.001)),
        }
    ),
}
