"""Recognise a table's header by the names of its columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from spacy_infctx.treebank.formats.tables.cells import filled_width, is_comment, split_at_blanks

# For each role, the names that its column may have: best first, between spaces, and spelled as
# `column_name` gives them.
Names = Mapping[str, str]

MAX_TITLE_ROWS = 10
_PROSE = {"and", "of", "to"}  # as in the title "Word and tag"
_NOT_LETTER = re.compile(r"[\W\d_]")


class Header(NamedTuple):
    names: list[str]  # of each column
    columns: dict[str, list[int]]  # for each role that is named, its columns, best first


def column_name(cell: str) -> str:
    """The cell's letters in lower case, so that "Word form" is "wordform"."""
    return _NOT_LETTER.sub("", cell.lower())


def all_names(known: Names) -> set[str]:
    return set(" ".join(known.values()).split())


def usual_width(rows: Sequence[list[str]]) -> int:
    """The number of cells that most rows have."""
    widths = Counter(map(filled_width, rows))
    return max(widths, key=lambda width: (widths[width], -width), default=0)


def read_header(cells: list[str], delimiter: str, known: Names) -> Header:
    """Read a row as a header. A comment or a title names no columns."""
    is_spaced = delimiter == " "
    if (text := " ".join(cells)).startswith("# global.columns"):
        cells, is_spaced = text.partition("=")[2].split(), False
    elif is_comment(cells, delimiter) and filled_width(cells) == 1:
        cells = []
    elif is_spaced and cells[0] == "#":
        cells = cells[1:]
    elif delimiter == "\t" and filled_width(cells) == 1:
        cells, is_spaced = split_at_blanks(cells[0]), True
    names = list(map(column_name, cells[: filled_width(cells)]))
    columns = {
        role: found
        for role, choices in known.items()
        if (found := [names.index(each) for each in choices.split() if each in names])
    }
    if is_spaced and _PROSE.intersection(names):
        columns = {}
    return Header(names, columns)
