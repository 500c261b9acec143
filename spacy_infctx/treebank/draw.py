"""Pictures of trees: SVG by svgling, and text by NLTK. Both are slow to import."""

import re
import shutil
from typing import Any

from spacy_infctx.treebank.tree import Tree, walk

_MAX_LEVELS = 100  # both libraries recurse, and so do the programs that show nested SVG
_MAX_SHOWN = 200  # characters of one word
# Line breaks, terminal escapes, and what XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def draw_svg(tree: Tree) -> str:
    import svgling

    # svgling sizes its boxes by counting characters; its default clips capitals and wide fonts.
    drawing = svgling.draw_tree(_drawable(tree), average_glyph_width=1.6, leaf_nodes_align=True)
    svg = drawing.get_svg()
    svg["style"] += "; background-color: white; color: black"  # for dark notebooks
    return svg.tostring()


def draw_text(tree: Tree, width: int | None) -> str:
    """Top-down if that fits the width, since a wrapped picture is unreadable; else an outline."""
    width = width or shutil.get_terminal_size().columns
    if tree.children and 0 < sum(len(word) + 1 for word in tree.leaves()) <= width:
        from nltk.tree import TreePrettyPrinter

        picture = TreePrettyPrinter(_drawable(tree)).text(unicodelines=True, maxwidth=None)
        lines = [line.rstrip() for line in picture.rstrip().split("\n")]
        if max(map(len, lines)) <= width:
            return "\n".join(lines)
    return _outline(tree)


def _shown(text: str) -> str:
    if len(text) > _MAX_SHOWN:
        text = text[: _MAX_SHOWN - 1] + "…"
    text = _UNPRINTABLE.sub("\ufffd", text)
    return text if text.strip() else "_"


def _drawable(tree: Tree) -> Any:
    """An nltk.Tree that is safe to print. Phrases below the deepest level are left out."""
    import nltk

    stack: list[Any] = [[]]
    for item in walk(tree):
        if item is None:
            stack.pop()
        elif isinstance(item, str):
            stack[-1].append(_shown(item))
        elif len(stack) > _MAX_LEVELS and not item.is_tag:
            stack.append(stack[-1])
        else:
            stack[-1].append(nltk.Tree(_shown(item.label), []))
            stack.append(stack[-1][-1])
    return stack[0][0]


def _outline(tree: Tree) -> str:
    lines = []
    stack: list[tuple[Tree | str, str, str]] = [(tree, "", "")]
    while stack:
        node, branch, indent = stack.pop()
        if isinstance(node, str):
            lines.append(branch + _shown(node))
        elif node.is_tag:
            lines.append(f"{branch}{_shown(node.label)} {_shown(node.leaves()[0])}")
        else:
            lines.append(branch + _shown(node.label))
            indent = indent[: 3 * _MAX_LEVELS]
            stack += [(child, indent + "└─ ", indent + "   ") for child in node.children[-1:]]
            stack += [(child, indent + "├─ ", indent + "│  ") for child in node.children[-2::-1]]
    return "\n".join(lines)
