"""The language model's fields."""

from spacy_infctx.storage.fields import Many, Schema, Value
from spacy_infctx.storage.schema.common import AUTOMATON, PROBABILITIES, TRAINING

LANGUAGE_MODEL: Schema = {
    "training": TRAINING,
    "words": Value(list[str]),
    "automaton": AUTOMATON,
    "samples": Many(PROBABILITIES),
}
