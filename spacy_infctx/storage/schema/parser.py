"""The parser's fields."""

from spacy_infctx.storage.fields import ANY, Array, Optional, Schema, Value
from spacy_infctx.storage.schema.common import RESCORER, TEMPLATES, history
from spacy_infctx.storage.schema.tagger import TAGGER

PARSER: Schema = {
    "tagger": TAGGER,
    "grammar": {
        "symbols": Value(list[str]),
        "rules": Array("i4", (ANY, 3), -1),
        "phrases": Value(list[str]),
        "brackets": Array("i4", ("symbols", ANY), -1),
    },
    "rule_counts": Array("i4", "grammar.rules"),
    "history": history("grammar.rules"),
    "transition_into": Array("i4", ANY, -1),
    "head_affinity": Array("f8", ("grammar.rules", 2), -1, 2),
    "templates": TEMPLATES,
    "rescorer": Optional(RESCORER),
}
