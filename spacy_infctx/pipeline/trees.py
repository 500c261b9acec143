"""The getters of trees and constituents. They join stored phrases to a Doc's present tokens."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from spacy.tokens import Doc, Span, Token

from spacy_infctx.errors import InfctxError
from spacy_infctx.models.batch import CUT, FRAGMENTS
from spacy_infctx.pipeline.records import SYNTAX, Phrase, Stored, stored_at, stored_sentences
from spacy_infctx.treebank import Tree
from spacy_infctx.treebank.tree import ROOT

FLAT = "S"  # the label of a sentence that was tagged but not parsed

_REPAIRS = {"fragments": FRAGMENTS, "cut": CUT}


def words_of(tokens: Iterable[Token]) -> list[Token]:
    return [token for token in tokens if not token.text.isspace()]


def build_tree(words: Sequence[Token], tags: Sequence[str], brackets: Iterable[Phrase]) -> Tree:
    """A tree labelled ROOT, with spans, from brackets that count words and come in preorder."""
    doc = words[0].doc
    root = Tree(ROOT, [], doc[words[0].i : words[-1].i + 1])
    stack = [(root, len(words))]
    upcoming = list(brackets)[::-1]
    for place, (word, tag) in enumerate(zip(words, tags, strict=True)):
        while stack[-1][1] <= place:
            stack.pop()
        while upcoming and upcoming[-1][1] == place:
            label, _, end = upcoming.pop()
            phrase = Tree(label, [], Span(doc, word.i, words[end - 1].i + 1))
            stack[-1][0].children.append(phrase)
            stack.append((phrase, end))
        stack[-1][0].children.append(Tree(tag, [word.text], Span(doc, word.i, word.i + 1)))
    return root


def doc_tree(doc: Doc) -> Tree | None:
    sentences = analysed_sentences(doc)
    if sentences is None:
        return None
    children: list[Tree | str] = []
    for words, stored in sentences:
        brackets = sentence_brackets(words, stored) or []
        if not brackets or brackets[0][1:] != (0, len(words)):
            brackets.insert(0, (FLAT, 0, len(words)))
        children += build_tree(words, [word.tag_ for word in words], brackets).children
    return Tree(ROOT, children, doc[:])


def analysed_sentences(
    doc: Doc, *, parsed_only: bool = False
) -> list[tuple[list[Token], Stored]] | None:
    """The words of each sentence as it was annotated, or None if the Doc never was."""
    records = stored_sentences(doc, SYNTAX)
    if parsed_only and all(stored.record.phrases is None for stored in records):
        return None
    words = words_of(doc)
    if words and not records:
        return None
    starts = [stored.start for stored in records]
    sentences: list[tuple[list[Token], Stored]] = [([], stored) for stored in records]
    for word in words:
        members, stored = sentences[bisect_right(starts, word.idx) - 1]
        if not stored.start <= word.idx < stored.end:
            raise InfctxError(
                f"Only part of this Doc has trees: token {word.i} ({word.text[:40]!r}) has none. "
                "Run the tagger or parser on the whole Doc."
            )
        if _end_char(word) > stored.end:
            raise _retokenised()
        members.append(word)
    return sentences


def sentence_brackets(words: Sequence[Token], stored: Stored) -> list[Phrase] | None:
    """A sentence's phrases, counted in its present words, or None if it was not parsed."""
    phrases = stored.record.phrases
    if phrases is None:
        return None
    if (words[0].idx, _end_char(words[-1])) == (stored.start, stored.end):
        return _count_words(phrases, words, stored.start)
    part = _constituent(words[0].doc[words[0].i : words[-1].i + 1])
    return _count_words(part.phrases(), words, stored.start)


def _count_words(phrases: Iterable[Phrase], words: Sequence[Token], origin: int) -> list[Phrase]:
    starts = [word.idx - origin for word in words]
    ends = [_end_char(word) - origin for word in words]
    brackets = []
    for label, start, end in phrases:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, end - 1) - 1
        if (starts[first], ends[last]) == (start, end):
            brackets.append((label, first, last + 1))
        elif first != last:  # a phrase inside a merged token is gone, which harms no other
            raise _retokenised()
    return brackets


def _end_char(token: Token) -> int:
    return token.idx + len(token)


def _retokenised() -> InfctxError:
    return InfctxError(
        "Tokens were merged across the edge of a phrase or sentence, so the tree no longer fits "
        "them. Run the tagger or parser on the Doc again, or merge before it runs."
    )


class _Outline(NamedTuple):
    """A sentence's phrases, in characters, laid out for moving between them."""

    phrases: list[Phrase]
    starts: list[int]
    parents: list[int]
    topmost: dict[tuple[int, int], int]  # the first phrase with each extent


@lru_cache(maxsize=32)
def _outline(stored: Stored) -> _Outline:
    phrases = list(stored.record.phrases or ())
    if not phrases or phrases[0][1:] != (0, stored.end - stored.start):
        phrases.insert(0, (FLAT, 0, stored.end - stored.start))
    outline = _Outline(phrases, [start for _, start, _ in phrases], [], {})
    for number, (_, start, end) in enumerate(phrases):
        parent = number - 1
        while parent >= 0 and phrases[parent][2] < end:
            parent = outline.parents[parent]
        outline.parents.append(parent)
        outline.topmost.setdefault((start, end), number)
    return outline


class _Constituent(NamedTuple):
    """A span, without whitespace at its edges, that is one word or a phrase."""

    span: Span
    origin: int
    outline: _Outline

    @property
    def extent(self) -> tuple[int, int]:
        return self.span.start_char - self.origin, self.span.end_char - self.origin

    def phrases(self) -> list[Phrase]:
        """Its own phrases and those below, in preorder."""
        first = self.outline.topmost.get(self.extent)
        if first is None:
            return []
        return self.outline.phrases[first : bisect_right(self.outline.starts, self.extent[1] - 1)]

    def tree(self) -> Tree:
        words = words_of(self.span)
        brackets = _count_words(self.phrases(), words, self.origin)
        (tree,) = build_tree(words, [word.tag_ for word in words], brackets).children
        assert isinstance(tree, Tree)
        return tree


def _find(text: Span | Token) -> _Constituent | None:
    doc = text.doc
    first, end = (text.i, text.i + 1) if isinstance(text, Token) else (text.start, text.end)
    while first < end and doc[first].text.isspace():
        first += 1
    while first < end and doc[end - 1].text.isspace():
        end -= 1
    span = doc[first:end]
    stored = stored_at(doc, SYNTAX, span.start_char) if first < end else None
    if stored is None:
        return None
    last = stored_at(doc, SYNTAX, span.end_char - 1)
    for edge, owner in ((span[0], stored), (span[-1], last)):
        if owner and (edge.idx < owner.start or _end_char(edge) > owner.end):
            raise _retokenised()
    found = _Constituent(span, stored.start, _outline(stored))
    return found if len(span) == 1 or found.extent in found.outline.topmost else None


def _constituent(text: Span | Token) -> _Constituent:
    found = _find(text)
    if found is not None:
        return found
    if not stored_sentences(text.doc, SYNTAX):
        raise InfctxError("This Doc has no trees. Run a pipeline with infctx_parser on it.")
    raise InfctxError(f"{text.text[:80]!r} is not a constituent of the sentence's tree.")


def _is_blank(text: Span | Token) -> bool:
    return text.text.isspace() if isinstance(text, Token) else all(map(_is_blank, text))


def span_tree(span: Span) -> Tree | None:
    found = _find(span)
    return None if found is None else found.tree()


def tree_repairs(span: Span) -> tuple[str, ...]:
    sentences = {stored_at(span.doc, SYNTAX, token.idx) for token in span}
    flags = {stored.record.repairs for stored in sentences if stored}
    return tuple(name for name, bit in _REPAIRS.items() if any(flag & bit for flag in flags))


# benepar's extensions. A chain of phrases over the same words is one constituent, and so is each
# word. Whitespace belongs to no tree, so it has no labels, children or parent.


def labels(text: Span | Token) -> tuple[str, ...]:
    if _is_blank(text):
        return ()
    found = _constituent(text)
    extent = found.extent
    return tuple(label for label, start, end in found.phrases() if (start, end) == extent)


def parse_string(text: Span | Token) -> str:
    return "" if _is_blank(text) else str(_constituent(text).tree())


def children(span: Span) -> Iterator[Span]:
    if not _is_blank(span):
        yield from (child.span for child in _branches(_constituent(span).tree()))


def constituents(span: Span) -> Iterator[Span]:
    stack = [] if _is_blank(span) else [_constituent(span).tree()]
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
    found = _constituent(text)
    outline, (start, end) = found.outline, found.extent
    number = bisect_right(outline.starts, start) - 1
    while number >= 0 and (
        outline.phrases[number][2] < end or outline.phrases[number][1:] == (start, end)
    ):
        number = outline.parents[number]
    if number < 0:
        return None
    start, end = (found.origin + char for char in outline.phrases[number][1:])
    if start < 0 or end > _end_char(text.doc[-1]):
        return None  # `Span.as_doc` left the rest of the sentence behind
    span = text.doc.char_span(start, end)
    if span is None:
        raise _retokenised()
    return span
