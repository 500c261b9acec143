"""Infinite-context tagging and parsing for spaCy."""

# Every spaCy program imports this package, so its names are loaded only when asked for.
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spacy_infctx.errors import InfctxError
    from spacy_infctx.pipeline.correction import correct
    from spacy_infctx.pipeline.extensions import register_extensions
    from spacy_infctx.pipeline.noun_chunks import noun_chunks
    from spacy_infctx.treebank import Tree

__all__ = ["InfctxError", "Tree", "correct", "noun_chunks", "register_extensions"]

_MODULES = {
    "InfctxError": "spacy_infctx.errors",
    "Tree": "spacy_infctx.treebank",
    "correct": "spacy_infctx.pipeline.correction",
    "noun_chunks": "spacy_infctx.pipeline.noun_chunks",
    "register_extensions": "spacy_infctx.pipeline.extensions",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
