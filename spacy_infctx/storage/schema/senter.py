"""The senter's fields."""

from spacy_infctx.storage.fields import LARGE, Schema, Value, table
from spacy_infctx.storage.schema.common import TEMPLATES

SENTER: Schema = {
    "templates": TEMPLATES,
    "words": table("i4"),
    "endings": table("i4"),
    "weights": table("f4", -LARGE),
    "margin": Value(float, low=0),
    "paragraph_odds": Value(float, low=0),
    "unmarked_odds": Value(float, low=0),
}
