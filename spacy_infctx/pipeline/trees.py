"""The getters of trees. They join stored phrases to a Doc's present tokens."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from spacy.tokens import Doc, Span, Token

from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.records import SYNTAX, Phrase, Stored, stored_for, stored_sentences
from spacy_infctx.results import CUT, FRAGMENTS
from spacy_infctx.treebank import Tree
from spacy_infctx.treebank.tree import ROOT, sentence_tree, walk

FLAT = "S"  # the label of a sentence that was tagged but not parsed

Analysed = tuple[list[Token], Stored]
Merges = tuple[tuple[int, int], ...]

_REPAIRS = {"fragments": FRAGMENTS, "cut": CUT}


def words_of(tokens: Iterable[Token]) -> list[Token]:
    return [token for token in tokens if not token.text.isspace()]


def build_tree(words: Sequence[Token], tags: Sequence[str], brackets: Iterable[Phrase]) -> Tree:
    """A tree labelled ROOT, with spans, from brackets that count words and come in preorder."""
    tree = sentence_tree([word.text for word in words], tags, brackets)
    doc, place = words[0].doc, 0
    unclosed: list[tuple[Tree, int]] = []
    for item in walk(tree):
        if isinstance(item, Tree):
            unclosed.append((item, words[place].i))
        elif item is None:
            node, start = unclosed.pop()
            node.span = Span(doc, start, words[place - 1].i + 1)
        else:
            place += 1
    return tree


def under_one_phrase(phrases: Sequence[Phrase] | None, end: int) -> list[Phrase]:
    """The phrases, below a flat one from 0 to `end` unless the first already covers that."""
    if phrases and phrases[0][1:] == (0, end):
        return list(phrases)
    return [(FLAT, 0, end), *(phrases or ())]


def doc_tree(doc: Doc) -> Tree | None:
    sentences = analysed_sentences(doc)
    return None if sentences is None else _join_sentences(sentences, doc[:])


def _join_sentences(sentences: list[Analysed], span: Span) -> Tree:
    children: list[Tree | str] = []
    for words, stored in sentences:
        brackets = under_one_phrase(sentence_brackets(words, stored), len(words))
        children += build_tree(words, [word.tag_ for word in words], brackets).children
    return Tree(ROOT, children, span)


def analysed_sentences(text: Doc | Span) -> list[Analysed] | None:
    """The words of each sentence as it was annotated, or None if the Doc never was."""
    sentences: list[Analysed] = []
    stored = None
    for word in words_of(text):
        if stored is None or stored.extent_of(word)[0] >= stored.size:
            stored = stored_for(word, SYNTAX)
            if stored is None:
                if not stored_sentences(text.doc, SYNTAX):
                    return None
                raise InfctxError(
                    f"Only part of this Doc has trees: token {word.i} ({word.text[:40]!r}) has "
                    "none. Run the tagger or parser on the whole Doc."
                )
            sentences.append(([], stored))
        if stored.extent_of(word)[1] > stored.size:
            raise retokenised()
        sentences[-1][0].append(word)
    return sentences


def sentence_brackets(words: Sequence[Token], stored: Stored) -> list[Phrase] | None:
    """A sentence's phrases, counted in its present words, or None if it was not parsed."""
    if not stored.record.parse:
        return None
    if _is_whole(words, stored):
        return _count_words(_phrases_after(stored, _merges(words, stored)), words, stored.start)
    part = constituent(words[0].doc[words[0].i : words[-1].i + 1])
    return _count_words(part.phrases(), words, stored.start)


def _merges(tokens: Iterable[Token], stored: Stored) -> Merges:
    """The characters of each token that is no longer one of the stored words."""
    words = set(zip(stored.record.starts, stored.record.ends, strict=True))
    return tuple(extent for extent in map(stored.extent_of, tokens) if extent not in words)


def _phrases_after(stored: Stored, merges: Merges) -> list[Phrase]:
    """The stored phrases, moved so that a merged token lies in those that held its first word."""
    starts, phrases = stored.record.starts, []
    for label, start, end in stored.record.phrases or ():
        for first, stop in merges:
            if first <= start and end <= stop and (start, end) != (first, stop):
                break  # a phrase inside a token is gone
            if first < start < stop:
                start = starts[bisect_left(starts, stop)]
            if first < end < stop:
                end = stop
        else:
            phrases.append((label, start, end))
    return phrases


def _count_words(phrases: Iterable[Phrase], words: Sequence[Token], origin: int) -> list[Phrase]:
    starts = [word.idx - origin for word in words]
    brackets = []
    for label, start, end in phrases:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, end - 1) - 1
        brackets.append((label, first, last + 1))
    return brackets


def _is_whole(words: Sequence[Token], stored: Stored) -> bool:
    return (stored.extent_of(words[0])[0], stored.extent_of(words[-1])[1]) == (0, stored.size)


def end_char_of(token: Token) -> int:
    return token.idx + len(token)


def retokenised() -> InfctxError:
    return InfctxError(
        "Tokens were merged across the edge of a sentence, so the trees no longer fit "
        "them. Run the pipeline on the Doc again, or merge before it runs."
    )


class _Outline(NamedTuple):
    """A sentence's phrases, in characters, laid out for moving between them."""

    phrases: list[Phrase]
    starts: list[int]
    parents: list[int]
    topmost: dict[tuple[int, int], int]  # the first phrase with each extent


@lru_cache(maxsize=32)
def _outline(stored: Stored, merges: Merges) -> _Outline:
    phrases = under_one_phrase(_phrases_after(stored, merges), stored.size)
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
    stored: Stored
    outline: _Outline

    @property
    def extent(self) -> tuple[int, int]:
        return self.stored.extent_of(self.span[0])[0], self.stored.extent_of(self.span[-1])[1]

    def phrases(self) -> list[Phrase]:
        """Its own phrases and those below, in preorder."""
        first = self.outline.topmost.get(self.extent)
        if first is None:
            return []
        return self.outline.phrases[first : bisect_right(self.outline.starts, self.extent[1] - 1)]

    def tree(self) -> Tree:
        words = words_of(self.span)
        brackets = _count_words(self.phrases(), words, self.stored.start)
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
    stored = stored_for(span[0], SYNTAX) if first < end else None
    if stored is None:
        return None
    for edge in span[0], span[-1]:
        if (owner := stored_for(edge, SYNTAX)) and owner.extent_of(edge)[1] > owner.size:
            raise retokenised()
    extent = max(stored.start, 0), min(stored.end, end_char_of(doc[-1]))
    sentence = doc.char_span(*extent, alignment_mode="expand") or span
    found = _Constituent(span, stored, _outline(stored, _merges(words_of(sentence), stored)))
    return found if len(span) == 1 or found.extent in found.outline.topmost else None


def constituent(text: Span | Token) -> _Constituent:
    found = _find(text)
    if found is not None:
        return found
    if not stored_sentences(text.doc, SYNTAX):
        raise InfctxError("This Doc has no trees. Run a pipeline with infctx_parser on it.")
    raise InfctxError(f"{text.text[:80]!r} is not a constituent of the sentence's tree.")


def span_tree(span: Span) -> Tree | None:
    """The tree of a constituent, or ROOT over the trees of several whole sentences."""
    if found := _find(span):
        return found.tree()
    words = words_of(span)
    if not words or not stored_for(words[0], SYNTAX):
        return None
    sentences = analysed_sentences(span)
    if sentences and all(_is_whole(*sentence) for sentence in sentences):
        return _join_sentences(sentences, span)
    return None


def tree_repairs(span: Span) -> tuple[str, ...]:
    sentences = {stored_for(token, SYNTAX) for token in span}
    flags = {stored.record.repairs for stored in sentences if stored}
    return tuple(name for name, bit in _REPAIRS.items() if any(flag & bit for flag in flags))
