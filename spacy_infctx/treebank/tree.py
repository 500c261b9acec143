"""Phrase-structure trees. Nothing here recurses: a binarised tree is as deep as it is wide."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank.draw import Node, draw_svg, draw_text

ROOT = "ROOT"
Bracket = tuple[str, int, int]
Escapes = dict[int, str]  # for `str.translate`

PARENTHESES = str.maketrans({"(": "-LRB-", ")": "-RRB-"})
ALL_BRACKETS = PARENTHESES | str.maketrans({"{": "-LCB-", "}": "-RCB-", "[": "-LSB-", "]": "-RSB-"})

_SPACE = re.compile(r"[\s\x00]")


@dataclass(eq=False, repr=False)
class Tree:
    """A phrase with its subtrees, or a tag whose only child is a word."""

    label: str
    children: list["Tree | str"]
    span: Any = None  # the spaCy Span, in a tree that came from a Doc

    @classmethod
    def from_brackets(
        cls, words: Sequence[str], tags: Sequence[str], brackets: Iterable[Bracket]
    ) -> "Tree":
        """The inverse of `leaves`, `tags` and `brackets`. The first bracket is the top node."""
        if len(words) != len(tags):
            raise InfctxError(f"A tree needs one tag a word, not {len(tags)} for {len(words)}.")
        top: list[Tree | str] = []
        stack = [(top, len(words))]
        position = 0

        def fill(children: list[Tree | str], end: int) -> None:
            nonlocal position
            children.extend([cls(tags[i], [words[i]]) for i in range(position, end)])
            position = end

        for label, start, end in brackets:
            while len(stack) > 1 and stack[-1][1] <= start:
                fill(*stack.pop())
            siblings, limit = stack[-1]
            if not position <= start <= end <= limit or (start == end and words):
                raise InfctxError(f"The bracket {(label, start, end)} is empty or does not nest.")
            fill(siblings, start)
            node = cls(label, [])
            siblings.append(node)
            stack.append((node.children, end))
        while stack:
            fill(*stack.pop())
        if len(top) != 1 or isinstance(top[0], str):
            raise InfctxError("The first bracket of a tree must cover all of its words.")
        return top[0]

    @property
    def is_tag(self) -> bool:
        """Whether this node is a tag over a word, rather than a phrase."""
        return len(self.children) == 1 and isinstance(self.children[0], str)

    def leaves(self) -> list[str]:
        """The words, in order."""
        return [item for item in walk(self) if isinstance(item, str)]

    def tags(self) -> list[str]:
        """The tag of each word."""
        return [item.label for item in walk(self) if isinstance(item, Tree) and item.is_tag]

    def brackets(self) -> list[Bracket]:
        """(label, start, end) of each phrase in preorder, this node included and tags left out."""
        found: list[Bracket] = []
        unclosed: list[int] = []
        position = 0
        stack: list[Tree | str | None] = [self]
        while stack:
            item = stack.pop()
            if item is None:
                index = unclosed.pop()
                found[index] = (*found[index][:2], position)
            elif isinstance(item, str) or item.is_tag:
                position += 1
            else:
                unclosed.append(len(found))
                found.append((item.label, position, position))
                stack.append(None)
                stack += item.children[::-1]
        return found

    def to_nltk(self) -> Any:
        """The same tree as an `nltk.Tree`, with words and labels as they are."""
        import nltk

        return self._convert(nltk.Tree)

    def to_json(self) -> dict[str, Any]:
        """Nested `{"label": ..., "children": [...]}`, in which a word is a string."""
        return self._convert(lambda label, children: {"label": label, "children": children})

    def pretty(self, width: int | None = None) -> str:
        """A drawing for a terminal of this many columns; by default, for the present one."""
        return draw_text(self._convert(Node), self.leaves(), width)

    def _repr_svg_(self) -> str:
        return draw_svg(self._convert(Node))

    def _convert(self, make: Any) -> Any:
        stack: list[tuple[str, list[Any]]] = [("", [])]
        for item in walk(self):
            if isinstance(item, Tree):
                stack.append((item.label, []))
            else:
                finished = make(*stack.pop()) if item is None else item
                stack[-1][1].append(finished)
        return stack[0][1][0]

    def _flatten(self) -> list[tuple[str] | str | None]:
        return [(item.label,) if isinstance(item, Tree) else item for item in walk(self)]

    def __str__(self) -> str:
        return bracketed(self)

    def __repr__(self) -> str:
        return f"<Tree {self}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tree):
            return NotImplemented
        return self._flatten() == other._flatten()

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, so that pickle and deepcopy do not recurse. spaCy cannot pickle a Span.
        return _unflatten, (self._flatten(),)


def sentence_tree(words: Sequence[str], tags: Sequence[str], phrases: Iterable[Bracket]) -> Tree:
    """ROOT over these phrases, which count words and come in preorder."""
    return Tree.from_brackets(words, tags, [(ROOT, 0, len(words)), *phrases])


def walk(tree: Tree) -> Iterator[Tree | str | None]:
    """Nodes and words in the order they are written, with None where a node closes."""
    stack: list[Tree | str | None] = [tree]
    while stack:
        item = stack.pop()
        yield item
        if isinstance(item, Tree):
            stack.append(None)
            stack += item.children[::-1]


def _unflatten(items: list[tuple[str] | str | None]) -> Tree | str:
    stack = [Tree("", [])]
    for item in items:
        if isinstance(item, tuple):
            stack.append(Tree(item[0], []))
        else:
            finished = stack.pop() if item is None else item
            stack[-1].children.append(finished)
    return stack[0].children[0]


def bracketed(
    tree: Tree, word_escapes: Escapes = PARENTHESES, label_escapes: Escapes = PARENTHESES
) -> str:
    """One line of brackets, with some characters of words and labels replaced."""
    parts: list[str] = []
    for item in walk(tree):
        if item is None:
            # NLTK would take a backslash and the bracket after it for part of the word.
            parts.append(" )" if parts[-1].endswith("\\") else ")")
        elif isinstance(item, str):
            parts.append(" " + _escape(item, word_escapes))
        else:
            parts.append(" (" + _escape(item.label, label_escapes))
    return "".join(parts)[1:]


def _escape(text: str, escapes: Escapes) -> str:
    return text if text.isalnum() else _SPACE.sub("_", text).translate(escapes) or "_"
