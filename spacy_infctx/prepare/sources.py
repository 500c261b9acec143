"""What a user gives to training beside the treebank, and what a component needs of it."""

from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from spacy_infctx.treebank.silver import Silver


class Sources(NamedTuple):
    """`Component.fit` describes each."""

    lang: str | None = None
    base: str | Path | None = None
    classes: str | Path | None = None
    lexicon: str | Path | None = None
    silver: str | Path | Silver | None = None
    examples: str | Path | None = None


class Needs(IntEnum):
    """How much of the annotation a component learns from. Each includes those before it."""

    WORDS, TAGS, TREES = range(3)
