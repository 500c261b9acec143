"""The compound splitter's fields."""

from spacy_infctx.storage.fields import ANY, Array, Many, Schema, Size, Value

# A probability is saved in a byte, as its negative logarithm.
STEPS = 8  # to a nat
NEVER = 255  # stands for 0


def _probs(shape: Size | tuple[Size, ...]) -> Array:
    return Array("u1", shape, 0, NEVER + 1)


_EDITS: Schema = {"strips": Value(list[str]), "adds": Value(list[str])}
_ROLE: Schema = {
    "strings": Value(list[str]),  # those whose probability is not the base measure's
    "probs": _probs("strings"),
    # The base measure, times the probability of backing off to it.
    "weights": _probs("words"),
    **_EDITS,
    "edit_probs": _probs((ANY, "adds")),  # by context
    "unknown": Value(float, low=0, high=1),  # the weight of spelling a new string
}
COMPOUNDS: Schema = {
    "words": Value(list[str]),
    "classes": Array("u1", "words", 0, 6),
    "counts": Array("i8", "words", 0, 2**62),
    "cuts": Array("u1", "words"),  # the letters before a compound's last part, or 0
    "contexts": Array("i4", "words"),
    "irregular": Value(dict[str, str]),  # the noun for each stem that inflection has changed
    **_EDITS,  # the inflections, commonest first
    "capitals": Value(bool),  # whether common nouns begin with one
    "is_listed": Value(bool),  # whether it learned from a word list
    "alphabet": Value(list[str]),
    "trigrams": _probs(("alphabet+2",) * 3),
    "kinds": Array("f8", (3, 4), 1e-300),  # an unknown word's odds of each kind, by class
    "roles": Many(_ROLE),
}
