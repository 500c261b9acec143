"""CoNLL-U from arrays. Python formats each distinct piece of a row once, and joins the pieces."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any
from unicodedata import is_normalized

import numpy as np
from spacy.attrs import ORTH

from spacy_infctx.cli.annotate.columns import NO_HEAD, Columns, features, relation
from spacy_infctx.treebank import universal_tag
from spacy_infctx.treebank.formats.columns import NO_SPACE, lemma_of
from spacy_infctx.treebank.formats.write import cell
from spacy_infctx.treebank.morphs import ud_feats
from spacy_infctx.treebank.tags import is_same_tag

_MOST_PIECES = 50_000  # of one kind, that are kept from batch to batch
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class _Pieces:
    """The text for each combination of some columns' values."""

    def __init__(self, make: Callable[..., str]) -> None:
        self._make = make
        self._known: dict[int, str] = {}

    def __call__(self, strings: Any, *columns: np.ndarray) -> list[str]:
        # As in spaCy's own string ids, 64 bits are trusted not to collide.
        hashes = columns[0].astype(np.uint64)
        for column in columns[1:]:
            hashes *= _MULTIPLIER
            hashes ^= hashes >> np.uint64(32)
            hashes += column.astype(np.uint64)
        keys, inverse = np.unique(hashes, return_inverse=True)
        if len(self._known) > _MOST_PIECES:
            self._known.clear()
        pieces = np.array(list(map(self._known.get, keys.tolist())), object)
        if len(new := np.flatnonzero(np.equal(pieces, None))):  # type: ignore[call-overload]
            examples = np.empty(len(keys), np.intp)
            examples[inverse] = np.arange(len(inverse))
            values = zip(*(column[examples[new]].tolist() for column in columns), strict=True)
            pieces[new] = made = [self._make(strings, *each) for each in values]
            self._known.update(zip(keys[new].tolist(), made, strict=True))
        return pieces[inverse].tolist()


class ConlluWriter:
    """Without `has_xpos`, a tag that repeats the part of speech is not written again."""

    def __init__(self, has_xpos: bool) -> None:
        self._has_xpos = has_xpos
        self._numbers = _Pieces(lambda _, number: f"{number}\t")
        self._words = _Pieces(_word_cells)
        self._tags = _Pieces(self._tag_cells)
        self._rests = _Pieces(_other_cells)

    def __call__(
        self, columns: Columns, texts: Sequence[str], comments: Sequence[str], misc: Sequence[str]
    ) -> list[str]:
        """The pieces of the output.

        `texts` has each Doc's text, `comments` the lines to put above each sentence's, and `misc`
        a note, perhaps empty, for each word or for none.
        """
        strings, orths = columns.words.strings, columns.words[ORTH][columns.words.positions]
        numbers = self._numbers(strings, columns.numbers)
        rests = self._rests(strings, columns.heads, columns.deps, columns.spaces)
        if misc:
            rests = list(map(_with_note, rests, misc))
        extents = pairwise(columns.starts.tolist())
        own_texts = _sentence_texts(columns, texts)
        for comment, text, (start, end) in zip(comments, own_texts, extents, strict=True):
            numbers[start] = f"{comment}# text = {text}\n1\t"
            rests[end - 1] += "\n"
        pieces = [""] * (4 * len(orths))
        pieces[0::4] = numbers
        pieces[1::4] = self._words(strings, orths, columns.lemmas)
        pieces[2::4] = self._tags(strings, columns.pos, columns.tags, columns.morphs)
        pieces[3::4] = rests
        return pieces

    def _tag_cells(self, strings: Any, pos: int, tag: int, morph: int) -> str:
        upos, xpos = universal_tag(strings[pos]), strings[tag]
        if not self._has_xpos and is_same_tag(xpos, upos):
            xpos = ""
        return f"{cell(upos)}\t{cell(xpos)}\t{cell(ud_feats(features(strings[morph])))}\t"


def _sentence_texts(columns: Columns, texts: Sequence[str]) -> Iterator[str]:
    words, starts = columns.words, columns.starts
    firsts, lasts = (
        words.start_chars[starts[:-1]].tolist(),
        words.end_chars[starts[1:] - 1].tolist(),
    )
    for number, (doc, first, last) in enumerate(
        zip(columns.docs.tolist(), firsts, lasts, strict=True)
    ):
        text = texts[doc][first:last]
        if text.isprintable() and "  " not in text and is_normalized("NFC", text):
            yield text
        else:
            own = slice(starts[number], starts[number + 1])
            pairs = zip(words.tokens[own].tolist(), columns.spaces[own].tolist(), strict=True)
            yield "".join(
                [cell(words.forms.written[form]) + " " * space for form, space in pairs]
            ).rstrip()


def _word_cells(strings: Any, orth: int, lemma: int) -> str:
    form = strings[orth]
    text = strings[lemma] if lemma else ""
    if (form + text).isalnum() and is_normalized("NFC", cells := f"{form}\t{text or '_'}\t"):
        return cells
    return f"{cell(form)}\t{cell(lemma_of(form, text))}\t"


def _other_cells(strings: Any, head: int, dep: int, space: bool) -> str:
    syntax = "_\t_" if head == NO_HEAD else f"{head}\t{cell(relation(head, strings[dep]))}"
    return f"{syntax}\t_\t{'_' if space else NO_SPACE}\n"


def _with_note(cells: str, note: str) -> str:
    if not note:
        return cells
    others, _, misc = cells.rpartition("\t")
    return f"{others}\t{note}\n" if misc == "_\n" else f"{others}\t{note}|{misc}"
