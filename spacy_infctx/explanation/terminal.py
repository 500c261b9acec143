"""An explanation as text."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from spacy_infctx.explanation import layout
from spacy_infctx.explanation.layout import Table, printable
from spacy_infctx.explanation.reasons import Sentence

_WIDTH = 100
_NARROWEST = 30  # of a last column that is wrapped
_GAP = "  "


def as_text(sentences: Sequence[Sentence]) -> str:
    if not sentences:
        return "There are no words to explain."
    paragraphs = [paragraph for sentence in sentences for paragraph in _paragraphs(sentence)]
    legend = "\n".join(_block(line, 0) for line in layout.legend(sentences))
    return "\n\n".join([*paragraphs, legend])


def _paragraphs(sentence: Sentence) -> Iterator[str]:
    yield _block(f"== {sentence.text} ==", 0)
    yield _block(layout.overview(sentence), 0)
    yield "\n".join(_block(layout.search_line(search), 0) for search in sentence.searches)
    for number, word in enumerate(sentence.words, 1):
        title = printable(f"-- {number} {layout.short(word.text)} ").ljust(_WIDTH, "-")
        yield "\n".join([title, _block(" ".join(word.notes), 0)])
        for name, blocks in layout.sections(word):
            lines = [_block(name, 2)]
            for block in blocks:
                lines += [_block(block, 4)] + [""] * isinstance(block, Table)
            yield "\n".join(lines).rstrip()


def _block(block: str | Table, indent: int) -> str:
    width = _WIDTH - indent
    lines = _table(block, width) if isinstance(block, Table) else _wrapped(printable(block), width)
    return "\n".join(" " * indent + line.rstrip() for line in lines)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False) or [""]


def _table(table: Table, width: int) -> Iterator[str]:
    """The lines of a table. A last column of text is wrapped to fit."""
    rows = [list(map(printable, row)) for row in (table.header, *table.rows)]
    sizes = [max(map(_columns, column)) for column in zip(*rows, strict=True)]
    before = sum(sizes[:-1]) + len(_GAP) * (len(sizes) - 1)
    for row in rows:
        cells = [
            cell + room if align == "l" else room + cell
            for cell, size, align in zip(row, sizes, table.aligns, strict=True)
            for room in [" " * (size - _columns(cell))]
        ]
        last = (
            _wrapped(row[-1], max(width - before, _NARROWEST))
            if table.aligns[-1] == "l"
            else cells[-1:]
        )
        yield _GAP.join([*cells[:-1], last[0]])
        yield from (" " * before + line for line in last[1:])


def _columns(text: str) -> int:
    """How many columns of a terminal a text takes."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
