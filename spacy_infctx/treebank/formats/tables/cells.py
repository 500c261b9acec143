"""Find a table's delimiter, and split its lines into cells.

The csv module will not do: it cannot tell a quoted cell from the word `"`, and would swallow
every line up to the next one.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from spacy_infctx.treebank.formats.source import fault

Row = tuple[int, list[str]]  # the line's number and its cells; a blank row has none

SAMPLE_SIZE = 500  # lines that decide a file's format
_QUOTED = r'(?:"[^"]*")+'
_PHRASE = re.compile(r"\S+( \S+)+")
_NOT_BLANK = re.compile(r"[^ \t]+")


def split_at_blanks(text: str) -> list[str]:
    """Like str.split, except that a no-break space stays inside its word."""
    return _NOT_BLANK.findall(text)


def is_comment(cells: list[str], delimiter: str) -> bool:
    """Whether a row is a comment, as `# text` is. The words `#` and `#tag` with a tag are not."""
    first = cells[0].strip()
    if not first and delimiter == "\t":
        first = "\t".join(cells).lstrip().partition("\t")[0].strip()
    if delimiter == " ":
        return first.startswith("#") and len(cells) > 2
    return first.startswith("#") and " " in first


def filled_width(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def find_delimiter(sample: Sequence[str], evidence: Callable[[str], Any] | None = None) -> str:
    """A tab, semicolon, comma or space, by how many of these trimmed lines have each.

    Cells may hold the last three, so `evidence` can rank those that are in most lines.
    """
    counts = {
        mark: sum(mark in line.removeprefix(mark + " ") for line in sample) for mark in "\t;, "
    }
    common = [mark for mark, count in counts.items() if 2 * count >= len(sample)]
    if "\t" in common:
        return "\t"
    if evidence and common:
        return max(common, key=evidence)
    if counts[mark := max(";,", key=counts.__getitem__)] > len(sample) / 2:
        return mark
    return "\t" if 2 * counts["\t"] >= counts[" "] else " "


def split_rows(lines: Sequence[str], delimiter: str, name: str) -> Iterator[Row]:
    """Each line's cells, unquoted but not trimmed."""
    padding = "" if delimiter == " " else " *"
    cell = re.compile(f'(?:{padding}({_QUOTED}){padding}|(?! *")([^{delimiter}]*)){delimiter}')
    is_quoted = _is_quoted(lines, cell, delimiter, name)
    # Penn tags a comma with a comma, which two unquoted columns show as ",,,".
    has_comma_tag = delimiter == "," and ",,," in lines and _usual_count(lines, ",") == 1
    blanks = 0
    for number, line in enumerate(lines, 1):
        if is_quoted and '"' in line and (found := _match_cells(line, cell, delimiter)):
            cells = [text[1:-1].replace('""', '"') if text[:1] == '"' else text for text in found]
        elif delimiter == " ":
            cells = split_at_blanks(line)
        else:
            cells = line.split(delimiter)
        if number == 1 and line == f"sep={delimiter}":
            continue  # a hint for Excel
        if has_comma_tag and line.endswith(",,") and len(line) > 2:
            cells = [line[:-2], ","]
        blanks = 0 if cells and (cells[0].strip() or "".join(cells).strip()) else blanks + 1
        if blanks <= 2:  # more say nothing new, and would only fill memory
            yield number, [] if blanks else cells


def _usual_count(lines: Sequence[str], delimiter: str) -> int:
    """How many delimiters most rows have."""
    counts = Counter(line.count(delimiter) for line in lines[:SAMPLE_SIZE] if '"' not in line)
    del counts[0]
    return max(counts, key=lambda count: (counts[count], -count), default=0)


def _match_cells(line: str, cell: re.Pattern[str], delimiter: str) -> list[str] | None:
    """The cells with their quotes, or None if the quotes do not pair up."""
    line += delimiter
    cells = []
    position = 0
    while position < len(line):
        if not (match := cell.match(line, position)):
            return None
        cells.append(match[1] or match[2])
        position = match.end()
    return cells


def _is_quoted(lines: Sequence[str], cell: re.Pattern[str], delimiter: str, name: str) -> bool:
    """Whether quotation marks are a spreadsheet's quoting, rather than parts of words."""
    usual = _usual_count(lines, delimiter)
    unpaired = []
    needed = whole_rows = paired = 0
    for number, line in enumerate(lines, 1):
        if '"' not in line:
            continue
        if line.startswith("# "):
            if delimiter in "\t ":
                return False  # a spreadsheet would have quoted this comment
        elif (cells := _match_cells(line, cell, delimiter)) is None:
            unpaired.append(number)
        elif len(cells) - 1 < line.count(delimiter) == usual and f'"{delimiter}"' in line:
            unpaired.append(number)  # the word " beside the lemma "
        elif inner := [text[1:-1] for text in cells if text[:1] == '"']:
            paired += 1
            needed += any(mark in text for text in inner for mark in '",;')
            needed += delimiter == " " and any(map(_PHRASE.fullmatch, inner))
            whole_rows += len(inner) > 1
    is_habit = 2 * whole_rows > sum(map(bool, lines))
    if not unpaired:
        return is_habit or (bool(needed) if delimiter in "\t " else bool(paired))
    if is_habit or (needed > len(unpaired) and delimiter in ",;"):
        cause = "a quoted cell is not closed on its line."
        raise fault(name, unpaired[0], f'{cause} Write the word " as """".')
    return False
