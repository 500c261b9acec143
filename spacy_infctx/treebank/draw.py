"""Pictures of trees: SVG by svgling, and text by NLTK. Both are slow to import."""

import re
import shutil
from typing import Any, NamedTuple

_MAX_LEVELS = 100  # both libraries recurse, and so do the programs that show nested SVG
_MAX_SHOWN = 200  # characters of one word
# Line breaks, terminal escapes, and what XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Node(NamedTuple):
    """As much of a tree as a picture needs."""

    label: str
    children: list["Node | str"]

    @property
    def word(self) -> str | None:
        """The word under a tag; None for a phrase."""
        only = self.children[0] if len(self.children) == 1 else None
        return only if isinstance(only, str) else None


def draw_svg(tree: Node) -> str:
    import svgling

    # svgling sizes its boxes by counting characters; its default clips capitals and wide fonts.
    drawing = svgling.draw_tree(_drawable(tree), average_glyph_width=1.6, leaf_nodes_align=True)
    svg = drawing.get_svg()
    svg["style"] += "; background-color: white; color: black"  # for dark notebooks
    return svg.tostring()


def draw_text(tree: Node, words: list[str], width: int | None) -> str:
    """Draw a tree as text: top-down if that fits the width, or else as an outline."""
    width = width or shutil.get_terminal_size().columns
    if tree.children and 0 < sum(len(word) + 1 for word in words) <= width:
        from nltk.tree import TreePrettyPrinter

        # Wide enough to wrap no word. Not every release of NLTK takes None for that.
        picture = TreePrettyPrinter(_drawable(tree)).text(
            unicodelines=True, maxwidth=2 * _MAX_SHOWN
        )
        lines = [line.rstrip() for line in picture.rstrip().split("\n")]
        if max(map(len, lines)) <= width:
            return "\n".join(lines)
    return _outline(tree)


def _shown(text: str) -> str:
    if len(text) > _MAX_SHOWN:
        text = text[: _MAX_SHOWN - 1] + "…"
    text = _UNPRINTABLE.sub("\ufffd", text)
    return text if text.strip() else "_"


def _drawable(tree: Node) -> Any:
    """An nltk.Tree that is safe to print. Phrases below the deepest level are left out."""
    import nltk

    top: list[Any] = []
    stack: list[tuple[Node | str, list[Any], int]] = [(tree, top, 1)]
    while stack:
        node, siblings, level = stack.pop()
        if isinstance(node, str):
            siblings.append(_shown(node))
            continue
        if level <= _MAX_LEVELS or node.word is not None:
            siblings.append(nltk.Tree(_shown(node.label), []))
            siblings = siblings[-1]
        stack += [(child, siblings, level + 1) for child in reversed(node.children)]
    return top[0]


def _outline(tree: Node) -> str:
    lines = []
    stack: list[tuple[Node | str, str, str]] = [(tree, "", "")]
    while stack:
        node, branch, indent = stack.pop()
        if isinstance(node, str):
            lines.append(branch + _shown(node))
        elif node.word is not None:
            lines.append(f"{branch}{_shown(node.label)} {_shown(node.word)}")
        else:
            lines.append(branch + _shown(node.label))
            indent = indent[: 3 * _MAX_LEVELS]
            stack += [(child, indent + "└─ ", indent + "   ") for child in node.children[-1:]]
            stack += [(child, indent + "├─ ", indent + "│  ") for child in node.children[-2::-1]]
    return "\n".join(lines)
