"""FEATS strings. spaCy and Universal Dependencies sort them differently."""

from functools import lru_cache

from spacy_infctx.treebank.upos import universal_tag


@lru_cache(maxsize=2**14)
def spacy_feats(feats: str) -> str:
    """The features as `str(token.morph)` would give them.

    CoNLL-X allows what spaCy does not. A bare `sg` becomes `sg=Yes`, the values of a repeated
    name are joined, and any further `=` becomes `:`.
    """
    values: dict[str, set[str]] = {}
    for feature in map(str.strip, feats.split("|")):
        if feature not in ("", "_", "-"):
            name, _, value = map(str.strip, feature.partition("="))
            if name.upper() == "POS":
                name, value = "POS", universal_tag(value.upper()) or value
            values.setdefault(name, set()).update((value.replace("=", ":") or "Yes").split(","))
    return "|".join(sorted(f"{name}={','.join(sorted(each))}" for name, each in values.items()))


@lru_cache(maxsize=2**14)
def ud_feats(feats: str) -> str:
    """The features in CoNLL-U's order, which ignores case: Number comes before NumType."""
    features = []
    for feature in sorted(feats.split("|"), key=str.lower):
        name, equals, values = feature.partition("=")
        features.append(name + equals + ",".join(sorted(values.split(","), key=str.lower)))
    return "|".join(features)
