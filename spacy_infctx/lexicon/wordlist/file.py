"""Read a user's word list: rows of form and lemma, perhaps with a tag. Imports no numba."""

import os
import re
from collections import Counter
from itertools import combinations
from typing import NamedTuple

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.source import composed, fault, quote, warn, warn_of_all
from spacy_infctx.treebank.formats.tables.cells import Row, split_at_blanks
from spacy_infctx.treebank.formats.tables.entries import Table
from spacy_infctx.treebank.formats.tables.header import (
    MAX_TITLE_ROWS,
    Header,
    read_header,
    usual_width,
)

_SAMPLE_SIZE = 1000
_MAX_COLUMNS = 30
_FEW_ROWS = 20  # so few say little about their columns: all may be irregular forms
_NAMES = {
    "form": "form wordform fullform inflectedform inflected inflection surface surfaceform ordform "
    "fuldform bøjningsform böjningsform forms word token ord orth words text",
    "lemma": "lemma lemmas baseform base headword lexeme citationform stem root grundform "
    "opslagsord uppslagsord",
    "tag": "upos upostag cpostag pos postag xpos xpostag tag tags partofspeech wordclass class "
    "category ordklasse ordklass tagg label msd feats features morph morphology",
}
_NO_TAG = ("", "id", "index", "nr", "no", "count", "freq", "frequency")  # names of other columns
_NUMBER = re.compile(r"[-+]?[\d.,]*")
_NO_VALUE = ("", "_")
_ADD_HEADER = "Add a header row that names the columns 'form', 'lemma' and, if there is one, 'tag'."


class _Columns(NamedTuple):
    form: int
    lemma: int
    tags: list[int]  # joined, if there are several
    width: int


def read_word_list(path: str | os.PathLike[str]) -> tuple[list[str], list[str], list[str]]:
    """Each row's form, lemma and tag. The tag is "" where none is given."""
    table = Table(path, _NAMES, ("form", "lemma"), lambda rows: max([0, *_kinship(rows).values()]))
    if table.delimiter == "\t":
        _split_typed_rows(table)
    if table.header:
        columns = _named_columns(table.header, _usual_width(table.rows))
    else:
        if 2 * sum(len(cells) == 1 for _, cells in table.rows) > len(table.rows):
            line, (cell,) = next(row for row in table.rows if len(row[1]) == 1)
            raise fault(
                table.name, line, f"expected a form and its lemma, but found {quote(cell)}."
            )
        table.rows = _without_titles(table.rows)
        _refuse_half_a_header(table)
        columns = _guess_columns(table.rows, table.delimiter, table.name)

    forms, lemmas, tags, incomplete = [], [], [], []
    for number, cells in table.padded_rows(columns.width):
        form, lemma = cells[columns.form], cells[columns.lemma]
        if not form or (lemma in _NO_VALUE and lemma != form):
            incomplete.append(number)
            continue
        forms.append(composed(form))
        lemmas.append(composed(lemma))
        tags.append(
            composed(" ".join([cells[i] for i in columns.tags if cells[i] not in _NO_VALUE]))
        )
    if not forms:
        raise TreebankError(f"{table.name} holds no rows of a form and its lemma.")
    warn_of_all(table.name, incomplete, "this row lacks its form or its lemma, so it is left out")
    return forms, lemmas, tags


def _split_typed_rows(table: Table) -> None:
    """Split the rows that were typed with spaces among those with tabs."""
    for number, cells in table.rows:
        if len(cells) == 1 and "\t" not in table.lines[number - 1]:
            typed = split_at_blanks(cells[0])
            if len(typed) in (2, 3) and _are_akin(*typed[:2]):
                cells[:] = typed


def _are_akin(one: str, other: str) -> bool:
    """Whether two cells could be forms of one word."""
    one, other = one.lower(), other.lower()
    if not one or not other or _NUMBER.fullmatch(one) or one == "_":
        return False
    return one[:2] == other[:2] or any(
        len(a) > 2 and a[:3] in b for a, b in [(one, other), (other, one)]
    )


def _kinship(rows: list[Row]) -> Counter[tuple[int, int]]:
    """For pairs of columns, how many of a sample of the rows have akin cells there."""
    return Counter(
        (i, j)
        for _, cells in rows[:: len(rows) // _SAMPLE_SIZE + 1]
        for (i, one), (j, other) in combinations(enumerate(cells[:_MAX_COLUMNS]), 2)
        if _are_akin(one, other)
    )


def _named_columns(header: Header, usual: int) -> _Columns:
    """The columns that a header names. One more, under any name or none, holds the tag."""
    form, lemma, width = header.columns["form"][0], header.columns["lemma"][0], len(header.names)
    others = [i for i, name in enumerate(header.names) if name not in _NO_TAG]
    others = [i for i in others if i not in (form, lemma)]
    tags = header.columns.get("tag", others if len(others) == 1 else [])
    if not tags and usual == width + 1:
        return _Columns(form, lemma, [width], usual)
    return _Columns(form, lemma, tags, width)


def _refuse_half_a_header(table: Table) -> None:
    """Refuse a first row such as "lemma, tag", which would be read as a form and its lemma."""
    for number, cells in table.rows[:1]:
        roles = read_header(cells, table.delimiter, _NAMES).columns
        if "tag" in roles and len(roles) > 1 and not _kinship(table.rows[:1]):
            cause = f"the header {quote(' '.join(cells))} does not name both a form and a lemma."
            raise fault(table.name, number, f"{cause} A word list needs both.")


def _usual_width(rows: list[Row]) -> int:
    return usual_width([cells for _, cells in rows])


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop the first rows that have no akin cells, and an odd width or a gap below them."""
    usual = _usual_width(rows)
    for at, (number, cells) in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        has_gap = rows[at + 1][0] > number + 1 and rows[-1][0] == rows[-2][0] + 1
        is_odd = len(cells) == 1 or len(cells) > max(usual, 3) or has_gap
        if _kinship([rows[at]]) or not is_odd:
            return rows[at:]
    return rows[min(MAX_TITLE_ROWS, len(rows) - 1) :]


def _guess_columns(rows: list[Row], delimiter: str, name: str) -> _Columns:
    """Find the columns with no header: form and lemma look alike, and lemmas repeat more."""
    if not rows:
        raise TreebankError(f"{name} holds no rows of a form and its lemma.")
    line, width = rows[0][0], _usual_width(rows)
    wider = [cells for _, cells in rows if len(cells) > width]
    # Some rows may have a tag where most have none, but a space or a comma may be part of a word.
    is_habit = len(wider) > (width > 2)
    if is_habit and (
        delimiter in "\t;" or all(_are_akin(*c[:2]) or c[-1].isupper() for c in wider)
    ):
        width += 1
    table = [[c[i] if i < len(c) else "" for _, c in rows] for i in range(min(width, _MAX_COLUMNS))]
    used = [i for i, column in enumerate(table) if not all(map(_NUMBER.fullmatch, column))]
    (left, right), count = (_kinship(rows).most_common(1) or [((0, 0), 0)])[0]
    if 3 * count < min(len(rows), _SAMPLE_SIZE // 2):
        left, right = [*used, 0, 0][:2]
        are_tags = len(used) < 2 or any(all(map(str.isupper, table[i])) for i in (left, right))
        are_tags |= not count and 2 * len(set(table[right])) < len(rows)
        if are_tags or len(rows) > _FEW_ROWS or len(used) > 3:
            cause = (
                f"no two columns look like a form and its lemma in {quote(' '.join(rows[0][1]))}."
            )
            raise fault(name, line, f"{cause} {_ADD_HEADER}")
    if right >= len(table):
        raise fault(name, line, f"the rows differ in their number of columns. {_ADD_HEADER}")
    tags = [i for i in used if i not in (left, right)]
    for i in tags:
        is_word = 2 * sum(map(_are_akin, table[i], table[left])) > len(rows)
        if is_word or len(set(table[i])) > max(len(rows) / 2, 200):
            cause = f"cannot tell what column {i + 1} of {width} holds."
            raise fault(name, line, f"{cause} {_ADD_HEADER}")
    is_reversed = _is_lemma_first(table[left], table[right])
    if is_reversed is None:
        cause = f"cannot tell which of columns {left + 1} and {right + 1} holds the lemma."
        raise fault(name, line, f"{cause} {_ADD_HEADER}")
    if is_reversed:
        left, right = right, left
        cause = f"forms are read from column {left + 1} and lemmas from column {right + 1}."
        warn(name, line, f"{cause} If that is wrong: {_ADD_HEADER}")
    return _Columns(left, right, tags, width)


def _is_lemma_first(left: list[str], right: list[str]) -> bool | None:
    """Whether the left column holds the lemmas, or None if it may but the evidence is weak."""
    gain = len(set(right)) - len(set(left))
    longer = sum(len(b) > len(a) for a, b in zip(left, right, strict=True))
    shorter = sum(len(b) < len(a) for a, b in zip(left, right, strict=True))
    if gain > len(set(left)) / 5:
        return True if longer > shorter else None if len(left) > _FEW_ROWS else False
    return None if gain >= 0 and longer > 2 + 4 * shorter else False
