"""Phrase-structure trees."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Tree:
    """A phrase with its subtrees, or a tag whose only child is a word."""

    label: str
    children: list["Tree | str"]
    span: Any = field(default=None, compare=False, repr=False)
