"""Read and write Penn Treebank brackets."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from spacy_infctx.treebank import limits
from spacy_infctx.treebank.formats.source import (
    SPACED_NUMBER,
    composed,
    fault,
    quote,
    warn,
    warn_of_all,
)
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.tree import ALL_BRACKETS, ROOT, Tree, bracketed

_WRAPPERS = ("", ROOT, "TOP", "VROOT", "S1")
_TRACE = "-NONE-"
_COMMENTS = ("#", "*x*", ";;", "%%", "//")
# Most of a file is "(TAG word)" and "(LABEL", so each of those is a single match.
_TOKEN = re.compile(r"\(([^ \t()]+)[ \t]+([^ \t()]+)[ \t]*\)|(\([^ \t()]*|\)|[^ \t()]+)")
_CATEGORY = re.compile(r"-[^-]+-|.[^-=|]*", re.DOTALL)
_WORD_ESCAPES = ALL_BRACKETS | str.maketrans({"/": "\\/", "*": "\\*"})
_ESCAPED = {escaped: chr(code) for code, escaped in _WORD_ESCAPES.items()}
_ESCAPE = re.compile("|".join(map(re.escape, _ESCAPED)))


def format_penn(tree: Tree) -> str:
    """One line, with words spelled as in the Penn Treebank, and under TOP as EVALB expects."""
    top = Tree("TOP", tree.children if tree.label == ROOT and not tree.is_tag else [tree])
    return bracketed(top, _WORD_ESCAPES, ALL_BRACKETS)


def unescape(word: str) -> str:
    """`(` for -LRB-, and so on."""
    if "-" in word or "\\" in word:
        return _ESCAPE.sub(lambda match: _ESCAPED[match[0]], word)
    return word


class _Open:
    """A bracket that has not closed yet."""

    __slots__ = ("atoms", "children", "has_brackets", "label")

    def __init__(self, label: str) -> None:
        self.label = label
        self.atoms: list[str] = []
        self.children: list[Tree | str] = []
        self.has_brackets = False  # true even if they held only traces


def read_penn(lines: Sequence[str], name: str) -> Iterator[tuple[int, Sentence]]:
    """Each tree with its first line: under ROOT, and without traces, function tags and indices."""
    stack: list[_Open] = []
    words: list[str] = []
    tags: list[str] = []
    empty: list[int] = []
    began = 0

    def tagged(tag: str, word: str) -> Tree | None:
        if tag == _TRACE:
            return None
        words.append(composed(unescape(word)))
        tags.append("" if tag == "_" else composed(tag))
        return Tree(tags[-1], [words[-1]])

    for number, line in enumerate(lines, 1):
        if not stack and line.lstrip().startswith(_COMMENTS):
            continue
        if not began and line.strip() and not line.lstrip().startswith(("(", ")")):
            if line.count(")") > line.count("(") or "((" in line or "))" in line:
                raise fault(name, number, f"{quote(line)} is not inside a tree's brackets.")
            warn(name, number, f"skipped {quote(line)} as a title.")
            continue
        for tag, word, token in _TOKEN.findall(line):
            if not stack:
                if token == ")":
                    cause = f"unbalanced brackets: the tree from line {began or number} has a ')'"
                    raise fault(name, number, f"{cause} too many.")
                if token and token[0] != "(":
                    raise fault(name, number, f"{quote(token)} is not inside a tree's brackets.")
                began = number
            if tag:
                node = tagged(tag, word)
            elif token[0] == "(":
                if len(stack) >= limits.MAX_DEPTH:
                    cause = f"brackets nest deeper than the limit of {limits.MAX_DEPTH}."
                    raise fault(name, began, f"{cause} Is a ')' missing?")
                stack.append(_Open(token[1:]))
                continue
            elif token != ")":
                last = stack[-1]
                if last.label or last.has_brackets:
                    last.atoms.append(token)
                else:
                    last.label = token
                continue
            elif (last := stack.pop()).atoms:
                node = tagged(last.label, _spread_word(last, name, number))
            elif last.label and last.label not in _WRAPPERS and not last.has_brackets:
                raise fault(name, number, f"{quote(f'({last.label})')} needs a tag and a word.")
            elif not last.label and stack and stack[-1].label not in _WRAPPERS:
                cause = f"the bracket that closes on line {number} has no label."
                raise fault(name, began, f"{cause} Are this tree's brackets unbalanced?")
            else:
                node = Tree(_category(last.label), last.children) if last.children else None
            if stack:
                stack[-1].has_brackets = True
                if node:
                    stack[-1].children.append(node)
            elif node:
                yield began, Sentence(words, tags, tree=_under_root(node, name, began))
                words, tags = [], []
            else:
                empty.append(began)
    if stack:
        raise fault(name, began, "unbalanced brackets: the tree that starts here lacks a ')'.")
    warn_of_all(name, empty, "skipped a tree that is empty or only a trace")


@lru_cache(maxsize=4096)
def _category(label: str) -> str:
    """NP for NP-SBJ-1 and NP=2, and the first choice of ADVP|PRT."""
    match = _CATEGORY.match(label)
    return match[0] if match else ""


def _spread_word(bracket: _Open, name: str, number: int) -> str:
    word = " ".join(bracket.atoms)
    if bracket.has_brackets or (len(bracket.atoms) > 1 and not SPACED_NUMBER.fullmatch(word)):
        cause = f"{quote(word)} under {quote(bracket.label)} is not one word with a tag of its own."
        raise fault(name, number, f"{cause} Write each word as (TAG word), and ( as -LRB-.")
    return word


def _under_root(top: Tree, name: str, began: int) -> Tree:
    children: list[Tree | str] = [top]
    while len(children) == 1 and _is_wrapper(only := children[0]):
        children = only.children  # type: ignore[union-attr]
    if any(
        isinstance(child, Tree) and child.label in ("", ROOT)
        for child in filter(_is_wrapper, children)
    ):
        cause = "a bracket inside this tree has no label, or is a second ROOT."
        raise fault(name, began, f"{cause} Is a ')' missing?")
    return Tree(ROOT, children)


def _is_wrapper(node: Tree | str) -> bool:
    return isinstance(node, Tree) and node.label in _WRAPPERS and not node.is_tag
