"""Read a table with one entry a row, such as a word list, however it was typed or saved."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.lines import read_lines
from spacy_infctx.treebank.formats.source import composed, fault, quote
from spacy_infctx.treebank.formats.tables.cells import (
    SAMPLE_SIZE,
    Row,
    filled_width,
    find_delimiter,
    split_at_blanks,
    split_rows,
)
from spacy_infctx.treebank.formats.tables.header import (
    MAX_TITLE_ROWS,
    Header,
    Names,
    all_names,
    column_name,
    read_header,
    usual_width,
)

# Wider than `is_comment`, which must leave a treebank its word `#` with a tag after a space.
_COMMENT = re.compile(r'(\s*"?)(?:#+|//)(?![^"\s]+" )(?= |$|[^\t,; ]*$|[^\t,;]* [^\t,;]*$) *')
_WIDE_GAP = re.compile(r' {2,}|(?<=") | (?=")')  # spaces that cannot be inside a cell


class Table:
    """A file's `rows`, trimmed, without blanks and comments, and below the `header` if it has one.

    A header names a column for each of the `required` roles. `fit` scores some rows by how much
    they look like entries, which chooses the delimiter where no header does.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        names: Names,
        required: Sequence[str],
        fit: Callable[[list[Row]], int] = lambda rows: 0,
    ) -> None:
        self.name, self._names, self._required = str(path), names, required
        self.lines = list(map(self._without_comment, read_lines(path)))
        sample = list(islice(filter(None, map(str.strip, self.lines)), SAMPLE_SIZE))
        if not sample:
            raise TreebankError(f"{self.name} holds no rows.")

        def evidence(mark: str) -> tuple[bool, float]:
            rows = [(0, [cell.strip(' "') for cell in line.split(mark)]) for line in sample]
            # Spaces always part something, as in "hunde, hund", so they must do far better to win.
            return bool(self._find_header(rows, mark)[1]), fit(rows) / (1 + (mark == " "))

        if sample[0].startswith(("{", '["', "<?xml")):
            line = next(number for number, line in enumerate(self.lines, 1) if line.strip())
            raise fault(self.name, line, "this must be a table, not JSON or XML.")
        self.delimiter = find_delimiter(sample, evidence)
        self.rows = [
            (number, [cell.strip() for cell in cells[: filled_width(cells)]])
            for number, cells in split_rows(self.lines, self.delimiter, self.name)
            if cells
        ]
        at, self.header = self._find_header(self.rows, self.delimiter)
        if self.header:  # files that were joined repeat it
            cells = self.rows[at][1]
            self.rows = [row for row in self.rows[at + 1 :] if row[1] != cells]
            self.header = read_header(self._aligned(cells), self.delimiter, names)

    def entries(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line, and its cell for each role: "" where the header has no such column."""
        if not self.header:
            wanted = " and ".join(repr(self._names[role].split()[0]) for role in self._required)
            line, cells = (self.rows or [(1, [])])[0]
            cause = f"expected a header row that names the columns {wanted}"
            raise fault(self.name, line, f"{cause}, but found {quote(' '.join(cells))}.")
        names, columns = self.header
        for line, cells in self.padded_rows(len(names)):
            found = {role: composed(cells[best]) for role, (best, *_) in columns.items()}
            yield line, dict.fromkeys(self._names, "") | found

    def padded_rows(self, width: int) -> Iterator[Row]:
        """The rows, each with `width` cells. One with more, or with no delimiter, is an error."""
        for number, cells in self.rows:
            line = self.lines[number - 1]
            if len(cells) > width and self.delimiter == " ":
                cells = [cell.strip('"') for cell in _WIDE_GAP.split(line.strip())]
            is_unparted = len(cells) == 1 and (self.delimiter == " " or self.delimiter not in line)
            if len(cells) > width or is_unparted:
                cause = f"expected {width} columns in {quote(line)}."
                advice = "Use the other rows' separator, and quote a cell that holds it."
                raise fault(self.name, number, f"{cause} {advice}")
            yield number, cells + [""] * (width - len(cells))

    def _aligned(self, header: list[str]) -> list[str]:
        """The header's cells, over the right columns.

        A first cell `#` marks a comment, unless it stands over row numbers. Those may lack a name.
        """
        rows = [cells for _, cells in self.rows[:SAMPLE_SIZE]]
        header = header if header[1:] else split_at_blanks(header[0])  # typed with spaces
        cells = header[1:] if header[0] == "#" and header[1:] else header
        if not rows or not all(row[0].isdigit() for row in rows):
            return cells
        is_short = len(cells) < usual_width(rows)
        is_named = column_name(cells[0]) in all_names(self._names)
        lacks_numbers = (is_short or is_named) if header[0] == "#" else (is_short and is_named)
        return ["", *cells] if lacks_numbers else cells

    def _without_comment(self, line: str) -> str:
        """The line, or "" for a comment. One that only names the columns becomes a header."""
        if not (("#" in line or "//" in line) and (match := _COMMENT.match(line))):
            return line
        rest = match[1] + line[match.end() :]
        words = re.split(r"[\s,;]+", rest.strip('" '))
        is_header = all_names(self._names).issuperset(map(str.lower, words))
        return rest if is_header and self._find_header([(0, words)], ",")[1] else ""

    def _find_header(self, rows: list[Row], delimiter: str) -> tuple[int, Header | None]:
        """The header, if the first few rows have one, and its place among them."""
        for at, (_, cells) in enumerate(rows[: MAX_TITLE_ROWS + 1]):
            header = read_header(cells, delimiter, self._names)
            if all(role in header.columns for role in self._required):
                return at, header
        return 0, None
