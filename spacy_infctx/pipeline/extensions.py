"""Registers the `._` attributes. Getters are module-level functions, so that they pickle."""

import warnings
from collections.abc import Callable
from typing import Any

from spacy.tokens import Doc, Span, Token

from spacy_infctx.pipeline import navigation, parts, tag_probs, token_values, trees

Extensions = list[tuple[Any, str, Callable]]

TAGGER: Extensions = [
    (Token, "tag_prob", tag_probs.tag_prob),
    (Token, "head_prob", token_values.head_prob),
    (Doc, "tag_probs", tag_probs.tag_probs),
    (Doc, "tree", trees.doc_tree),
    (Span, "tree", trees.span_tree),
    (Span, "tree_repairs", trees.tree_repairs),
]
# benepar registers the same names when it is imported, and fails if they are taken.
PARSER: Extensions = [
    *TAGGER,
    (Span, "labels", navigation.labels),
    (Span, "parse_string", navigation.parse_string),
    (Span, "children", navigation.children),
    (Span, "constituents", navigation.constituents),
    (Span, "parent", navigation.parent),
    (Token, "labels", navigation.labels),
    (Token, "parse_string", navigation.parse_string),
    (Token, "parent", navigation.parent),
]
LANGUAGE_MODEL: Extensions = [
    (Token, "surprisal", token_values.surprisal),
    (Doc, "perplexity", token_values.perplexity),
    (Span, "perplexity", token_values.perplexity),
]
COMPOUNDS: Extensions = [(Token, "parts", parts.parts)]


def register_extensions() -> None:
    """Register every extension, to read saved Docs without loading a pipeline."""
    register([*PARSER, *LANGUAGE_MODEL, *COMPOUNDS])


def register(extensions: Extensions) -> None:
    taken = []
    for owner, name, getter in extensions:
        if not owner.has_extension(name):
            owner.set_extension(name, getter=getter)
        elif owner.get_extension(name)[2] is not getter:
            taken.append(f"{owner.__name__}._.{name}")
    if taken:
        warnings.warn(
            f"Other code has registered {', '.join(taken)}. They were left alone, and will not "
            "show spacy-infctx's annotations.",
            stacklevel=2,
        )
