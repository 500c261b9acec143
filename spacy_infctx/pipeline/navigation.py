"""The getters that benepar also offers, with its meanings.

A chain of phrases over the same words is one constituent, and so is each word. Whitespace belongs
to no tree, so it has no labels, children or parent.
"""

from bisect import bisect_right
from collections.abc import Iterator

from spacy.tokens import Span, Token

from spacy_infctx.pipeline.trees import constituent, end_char_of, retokenised
from spacy_infctx.treebank import Tree
from spacy_infctx.treebank.tree import ALL_BRACKETS, bracketed


def _is_blank(text: Span | Token) -> bool:
    return text.text.isspace() if isinstance(text, Token) else all(map(_is_blank, text))


def labels(text: Span | Token) -> tuple[str, ...]:
    if _is_blank(text):
        return ()
    found = constituent(text)
    extent = found.extent
    return tuple(label for label, start, end in found.phrases() if (start, end) == extent)


def parse_string(text: Span | Token) -> str:
    if _is_blank(text):
        return ""
    return bracketed(constituent(text).tree(), ALL_BRACKETS, ALL_BRACKETS)


def children(span: Span) -> Iterator[Span]:
    if not _is_blank(span):
        yield from (child.span for child in _branches(constituent(span).tree()))


def constituents(span: Span) -> Iterator[Span]:
    stack = [] if _is_blank(span) else [constituent(span).tree()]
    while stack:
        tree = stack.pop()
        yield tree.span
        stack += reversed(_branches(tree))


def _branches(tree: Tree) -> list[Tree]:
    while len(tree.children) == 1 and isinstance(tree.children[0], Tree):
        tree = tree.children[0]
    return [child for child in tree.children if isinstance(child, Tree)]


def parent(text: Span | Token) -> Span | None:
    if _is_blank(text):
        return None
    found = constituent(text)
    outline, (start, end) = found.outline, found.extent
    number = bisect_right(outline.starts, start) - 1
    while number >= 0 and (
        outline.phrases[number][2] < end or outline.phrases[number][1:] == (start, end)
    ):
        number = outline.parents[number]
    if number < 0:
        return None
    start, end = (found.stored.start + char for char in outline.phrases[number][1:])
    if start < 0 or end > end_char_of(text.doc[-1]):
        return None  # `Span.as_doc` left the rest of the sentence behind
    span = text.doc.char_span(start, end, alignment_mode="expand")
    if span is None or len(span.text.strip()) > end - start:
        raise retokenised()
    return span
