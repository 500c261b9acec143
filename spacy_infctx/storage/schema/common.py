"""Groups of fields that several kinds of model have."""

from spacy_infctx.storage.fields import (
    ANY,
    LARGE,
    Array,
    Offsets,
    Optional,
    Schema,
    Size,
    Value,
    table,
)

LEVELS = 12  # depths that have hyperparameters of their own
LOG_RANGE = (-1e3, 1e2)

# Settings by name. One that is missing has its default, and one that is unknown is passed over.
TRAINING = Value(dict[str, str | int | bool | None])

TEMPLATES: Schema = {
    "combiner": Value(str),
    "groups": Value(dict[str, list[list[str]]]),  # each template's name, expression and condition
}
RESCORER: Schema = {
    "weights": Array("i2", ANY, -(2**15), 2**15),
    "scale": Value(float, low=0, high=1),
    "hpyp_weight": Value(float, low=-1e3, high=1e3),
}

AUTOMATON: Schema = {
    "parent": Array("i4", ANY, 0, "parent"),
    "depth": Array("i4", "parent"),
    "links": table("i4", 0, "parent"),
}
PROBABILITIES: Schema = {
    "dishes": table("f4", *LOG_RANGE),
    "backoff": Array("f4", "automaton.parent", *LOG_RANGE),
    "chain_tables": Array("i4", "automaton.parent"),
    "discount": Array("f8", LEVELS, 0, 1),
    "concentration": Array("f8", LEVELS, 1e-9, LARGE),
}


def history(n_rules: Size) -> Schema:
    """The HPYP over a tagger's or a parser's rules and words."""
    return {
        "automaton": AUTOMATON,
        "rules": PROBABILITIES,
        "words": PROBABILITIES,
        "transitions": Array("i4", (n_rules, 2)),
        "symbols": Array("i4"),
        "rule_counts": _event_counts("rules"),
        "word_counts": _event_counts("words"),
    }


def _event_counts(hierarchy: str) -> Optional:
    sizes = {"dishes": f"{hierarchy}.dishes.keys", "contexts": "automaton.parent"}
    return Optional({name: Array("i4", size) for name, size in sizes.items()})


def backoff_model(n_dishes: Size) -> Schema:
    return {
        "children": table("i4", 0, "backoff"),
        "first_entry": Offsets("backoff", "dish"),
        "backoff": Array("f4", ANY, 1e-12, 1.001),
        "dish": Array("i4", ANY, 0, n_dishes),
        "own": Array("f4", "dish", 0, 1.001),
    }
