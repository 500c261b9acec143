"""Turn a tree into binary and unary rules, from whose symbols it can be restored exactly."""

import re

from spacy_infctx.treebank.tree import Tree

_SPECIAL = re.compile(r"[\\+@]")
_LABEL = re.compile(r"\+((?:\\.|[^\\+])*)", re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)


def binarise(tree: Tree) -> Tree:
    """Right-binarise to bare `@X` symbols, and join each chain of single phrases as `S+VP`.

    The top node is never joined to its child, and a phrase over one tag stays. Tags are left as
    they are; in a phrase's label, a backslash protects `+`, `@` and itself.
    """
    if tree.is_tag:
        return Tree(tree.label, tree.children[:])
    top = Tree(_protect(tree.label), [])
    stack = [(top, top.label, tree.children)]
    while stack:
        target, bottom, children = stack.pop()
        for index, child in enumerate(children):
            if 0 < index < len(children) - 1:
                rest = Tree("@" + bottom, [])
                target.children.append(rest)
                target = rest
            if isinstance(child, str):
                target.children.append(child)
            elif child.is_tag:
                target.children.append(Tree(child.label, child.children[:]))
            else:
                chain = [_protect(child.label)]
                while only := _only_phrase(child):
                    child = only
                    chain.append(_protect(child.label))
                node = Tree("+".join(chain), [])
                target.children.append(node)
                stack.append((node, chain[-1], child.children))
    return top


def phrase_labels(symbol: str) -> list[str]:
    """The labels that a binarised phrase symbol stands for, top first; none for `@X`."""
    if symbol.startswith("@"):
        return []
    if "\\" not in symbol:
        return symbol.split("+")
    return [_ESCAPED.sub(r"\1", label) for label in _LABEL.findall("+" + symbol)]


def _protect(label: str) -> str:
    return label if label.isalnum() else _SPECIAL.sub(r"\\\g<0>", label)


def _only_phrase(node: Tree) -> Tree | None:
    only = node.children[0] if len(node.children) == 1 else None
    return only if isinstance(only, Tree) and not only.is_tag else None
