"""Work out which column of a table holds what, from its header or its content."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from spacy_infctx.treebank.formats.columns import CONLL, WORD_ID, Columns
from spacy_infctx.treebank.formats.source import (
    SPACED_NUMBER,
    NotATreebankError,
    fault,
    quote,
    warn,
)
from spacy_infctx.treebank.formats.tables.cells import (
    Row,
    filled_width,
    is_comment,
    split_at_blanks,
)
from spacy_infctx.treebank.formats.tables.header import (
    MAX_TITLE_ROWS,
    all_names,
    column_name,
    read_header,
)
from spacy_infctx.treebank.upos import is_universal, universal_tag

_NAMES = {
    "word": "form word wordform token ord ordform orth words tokens text tekst",
    "coarse": "upos upostag cpostag cpos udpos universalpos",
    "tag": "xpos xpostag postag tag tags pos partofspeech ordklasse ordklass tagg label",
    "lemma": "lemma lemmas baseform grundform",
    "morph": "feats features morph morphs morphology",
    "head": "head",
    "dep": "deprel dep relation rel deps",
    "enhanced": "deps",
    "misc": "misc",
    "sentence": "sentenceid sentid sentence sent sentenceno sætning mening",
    "number": "id tokenid wordid index nr no",
}
_ALL_NAMES = all_names(_NAMES)
_MAX_COLUMNS = 100  # that are looked at
_ENTITY_TAG = re.compile(r"O|[BI]-.+|")
_ADD_HEADER = "Add a header row that names the columns 'word' and 'tag'."


@dataclass(frozen=True, kw_only=True)
class Layout(Columns):
    width: int
    sentence: int | None = None  # changes where a sentence starts
    header: Row | None = None

    @property
    def is_pair(self) -> bool:
        return (self.width, self.word, self.tag) == (2, 0, 1)


def find_layout(sample: list[Row], delimiter: str, name: str) -> Layout:
    """The layout of a table that begins with these rows, none of them blank."""
    body = [(n, [c.strip() for c in row]) for n, row in sample if not is_comment(row, delimiter)]
    for number, cells in sample[:1] + body[:MAX_TITLE_ROWS]:
        below = [row for line, row in body if line > number]
        above = [row for line, row in body if line < number]
        layout = _from_header(cells, below, delimiter)
        if layout and not _is_data(cells, layout, above, below):
            return _with_numbering(replace(layout, header=(number, cells)), below)
    if not body:
        raise NotATreebankError(f"{name} holds no sentences.")
    return _from_content(body, delimiter, name)


def _column(rows: list[list[str]], index: int) -> list[str]:
    return [row[index] for row in rows if index < len(row) and row[index] not in ("", "_")]


def _from_header(cells: list[str], below: list[list[str]], delimiter: str) -> Layout | None:
    """The layout that this row gives as a header, or None if it is none."""
    names, columns = read_header(cells, delimiter, _NAMES)
    found = {role: indices[0] for role, indices in columns.items()}
    if "word" not in found or not found.keys() & {"tag", "coarse"}:
        return None
    if "coarse" not in found and "pos" in names and names.index("pos") != found["tag"]:
        # Beside "pos", "tag" is the fine tag in spaCy's terms, but the entity in NER data.
        is_entity = all(map(_ENTITY_TAG.fullmatch, _column(below, found["tag"])))
        found["tag" if is_entity else "coarse"] = names.index("pos")
    if found.get("enhanced", -1) == found.get("dep"):
        del found["enhanced"]
    if "tag" not in found:
        found["tag"] = found.pop("coarse")
    widths = Counter(map(filled_width, below))
    if delimiter in "\t " and below and len(names) > max(2, *map(len, below)):
        return None  # a title such as "word tag list"
    if sum(count for width, count in widths.items() if width > len(names)) > len(below) / 2:
        if delimiter == " " or (len(names) == 2 and _is_counter(_column(below, 0))):
            return None
        names += [""] * (max(widths) - len(names))
    return Layout(width=len(names), **found)  # type: ignore[arg-type]


def _is_data(
    cells: list[str], layout: Layout, above: list[list[str]], below: list[list[str]]
) -> bool:
    """Whether a row that reads as a header is a word, such as "form" with the lemma "tag"."""
    below = [row for row in below if row != cells]
    if not set(_column(below, layout.tag)).isdisjoint(_column(above, layout.tag)):
        return True  # the data began above it
    if cells[0].startswith("#"):
        return False
    for index, cell in enumerate(map(str.strip, cells[:_MAX_COLUMNS])):
        if column_name(cell) not in _ALL_NAMES:
            column = _column(below, index)
            if WORD_ID.fullmatch(cell) and (_is_counter(column) or not below):
                return True
            if (universal_tag(cell) and is_universal(column)) or (
                cell.isupper() and cell in column
            ):
                return True
    return False


def _is_counter(values: list[str]) -> bool:
    return sum(bool(WORD_ID.fullmatch(value)) for value in values) > 0.6 * len(values)


def _with_numbering(layout: Layout, rows: list[list[str]]) -> Layout:
    """Settle whether the layout's column of numbers counts words, sentences or just rows."""
    if layout.number is None or layout.head is not None:
        return layout
    values = _column(rows, layout.number)
    if 2 * sum(a == b for a, b in pairwise(values)) >= len(values) > 1:
        sentence = layout.number if layout.sentence is None else layout.sentence
        return replace(layout, number=None, sentence=sentence)
    restarts = values.count("1") > 1 or any("-" in value for value in values)
    return layout if restarts and "0" not in values else replace(layout, number=None)


def _from_content(body: list[Row], delimiter: str, name: str) -> Layout:
    rows = [cells for _, cells in body]
    if delimiter == "\t":
        rows = [split_at_blanks(row[0]) if filled_width(row) == 1 else row for row in rows]
    if delimiter == " ":
        numbers = [SPACED_NUMBER.fullmatch(" ".join(row[:-1])) for row in rows]
        rows = [[n[0], row[-1]] if n else row for n, row in zip(numbers, rows, strict=True)]
    margins = Counter(next(i for i, cell in enumerate(row) if cell) for row in rows)
    start = margins.most_common(1)[0][0]  # a sheet's table need not begin in its first column
    if layout := _as_conll([row[start:] for row in rows], start):
        return layout

    counts = Counter(sum(map(bool, row)) for row in rows)
    untagged = counts.pop(1, 0)
    usual = max(counts, key=lambda each: (counts[each], -each), default=0)
    is_ragged = 2 * counts[usual] < counts.total() - 2 or counts.total() < untagged / 10
    if not usual or is_ragged or (delimiter != "\t" and usual > 2 and counts[usual] < 2):
        raise _unknown(name, body[0])
    full = [row for row in rows if sum(map(bool, row)) == usual]
    if usual == 2:
        pairs = [list(filter(None, row)) for row in full]
        if 2 * sum(" " in tag for _, tag in pairs) > len(pairs):
            raise _unknown(name, body[0])
        left, right = (sum(bool(universal_tag(pair[i])) for pair in pairs) for i in (0, 1))
        if left > len(pairs) / 2 > right:
            return Layout(width=start + 2, word=start + 1, tag=start)
        start = 0 if delimiter == "\t" else start  # stray tabs are dropped row by row
        return Layout(width=start + 2, word=start, tag=start + 1)
    return _from_wide_rows(full, body[rows.index(full[0])][0], name)


def _as_conll(rows: list[list[str]], start: int) -> Layout | None:
    """The layout of CoNLL-U or CoNLL-X from column `start` on, or None if the rows are neither."""
    numbered = [row for row in rows if len(row) >= 8 and WORD_ID.fullmatch(row[0])]
    if not numbered or (2 * len(numbered) < len(rows) and len(rows) > MAX_TITLE_ROWS):
        return None
    widths = Counter(max(filled_width(row), min(len(row), 10)) for row in numbered)
    width = max(widths, key=lambda each: (widths[each], each == 10))
    not_heads = [head for head in _column(numbered, 6) if head != "-" and not head.isdigit()]
    if 2 * len(not_heads) > len(numbered):
        return None
    if width > 10 and not is_universal(_column(numbered, 3)):
        return None  # CoNLL-2009, for one, has a lemma there
    roles = {role: start + index for role, index in vars(CONLL).items() if index < width}
    return Layout(width=start + width, **roles)


def _from_wide_rows(rows: list[list[str]], line: int, name: str) -> Layout:
    width = max(map(filled_width, rows))
    used = [index for index in range(min(width, _MAX_COLUMNS)) if _column(rows, index)]
    counters = []
    while len(used) > 2 and _is_counter(_column(rows, used[0])):
        counters.append(used.pop(0))
    tags = used[1:]
    if len(tags) > 1:
        # The first row may be a header in a language that is not known here.
        tags = [index for index in tags if is_universal(_column(rows[1:] or rows, index))]
    if len(tags) != 1:
        cause = f"cannot tell which of the {width} columns hold the word and the tag."
        raise fault(name, line, f"{cause} {_ADD_HEADER}")
    if len(used) > 2:
        cause = f"words are read from column {used[0] + 1} and tags from column {tags[0] + 1}."
        warn(name, line, f"{cause} If that is wrong: {_ADD_HEADER}")
    number = counters[-1] if counters else None
    sentence = (
        counters[-2] if len(counters) > 1 and len(set(_column(rows, 0))) < len(rows) else None
    )
    layout = Layout(width=width, word=used[0], tag=tags[0], number=number, sentence=sentence)
    return _with_numbering(layout, rows)


def _unknown(name: str, row: Row) -> NotATreebankError:
    return NotATreebankError(
        f"{name}, line {row[0]}: {quote(' '.join(row[1]))} does not look like tagged text. "
        "Expected CoNLL-U, CoNLL-X, a word and a tag on each line, word/TAG, or Penn brackets."
    )
