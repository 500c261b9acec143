"""The parser's fields."""

from spacy_infctx.storage.fields import ANY, Array, Optional, Schema, Value
from spacy_infctx.storage.schema.common import RESCORER, TEMPLATES, history
from spacy_infctx.storage.schema.tagger import TAGGER

_PHRASES: Schema = {
    "grammar": {
        "symbols": Value(list[str]),
        "rules": Array("i4", (ANY, 3), -1),
        "phrases": Value(list[str]),
        "brackets": Array("i4", ("symbols", ANY), -1),
    },
    "rule_counts": Array("f4", "grammar.rules"),
    "history": history("grammar.rules"),
    "transition_into": Array("i4", ANY, -1),
    "head_affinity": Array("f8", ("grammar.rules", 2), -1, 2),
    "templates": TEMPLATES,
    "limits": dict.fromkeys(["beam", "floor", "history"], Value(float, low=1e-9, high=0.5)),
    "rescorer": Optional(RESCORER),
}

_WEIGHTS: Schema = {
    "steps": Array("i1|f4", ANY, -1e3, 1e3),  # those from format 2 do not fit in a byte
    "scale": Value(float, low=0, high=16),
}
_DEPENDENCIES: Schema = {
    "coarse": Value(list[str]),
    "categories": dict.fromkeys(("classes", "features", "refining", "kinds"), Value(list[str])),
    "words": {
        "words": Array("i8", ANY, 0, 2**63, rising=True),
        "counts": Array("f4", "words"),
        "final_counts": Array("f4", "words"),
        "function_count": Value(int, low=1),
        "inflected": Array("i8", ANY, 0, 2**63, rising=True),
        "lemmas": Array("i8", "inflected", 0, 2**63),
    },
    "relations": Value(list[str]),
    "frame_bits": Array("i4", "relations", 0, 2**15),
    "single_bits": Array("i4", "relations", 0, 2**15),
    "pruning": dict.fromkeys(["pair", "arc", "edge", "rescored"], Value(float, low=1e-5, high=0.5)),
    "proposal": {
        "templates": TEMPLATES,
        "plausible": Array("bool", (32, 32, 2, 10), 0, 2),
        "heads": _WEIGHTS,
        "relations": _WEIGHTS,
    },
    "rules": Array("i4", (ANY, 3)),
    "rule_counts": Array("f4", "rules"),
    "history": history("rules"),
    "layer": Optional(
        {
            "templates": TEMPLATES,
            "weights": Array("i1", ANY, -128, 128),
            "scale": Value(float, low=0, high=1),
            "hpyp_weight": Value(float, low=0, high=10),
        }
    ),
    "calibration": Optional(Array("f8", 8, -10, 10.001)),
}

# A parser has one of the last two.
PARSER: Schema = {
    "tagger": TAGGER,
    "phrases": Optional(_PHRASES),
    "dependencies": Optional(_DEPENDENCIES),
}
