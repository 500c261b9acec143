"""Bring a table's rows to one width, setting aside its titles, headers and comments."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from spacy_infctx.treebank.formats.columns import WORD_ID
from spacy_infctx.treebank.formats.source import SPACED_NUMBER, fault, quote, warn
from spacy_infctx.treebank.formats.tables.cells import (
    Row,
    filled_width,
    is_comment,
    split_at_blanks,
)
from spacy_infctx.treebank.formats.tables.header import MAX_TITLE_ROWS
from spacy_infctx.treebank.formats.tables.layout import Layout
from spacy_infctx.treebank.formats.tables.pairs import LOOK_AHEAD, pair_rows, skip_title
from spacy_infctx.treebank.upos import universal_tag


def regular_rows(rows: Iterator[Row], layout: Layout, delimiter: str, name: str) -> Iterator[Row]:
    """The blank rows, and the rows of words with at least `layout.width` cells each."""
    if layout.header:
        rows = _without_header(rows, layout, delimiter, name)
    if layout.number is None:
        rows = _single_spaced(rows, name)
    if layout.is_pair:
        return pair_rows(rows, layout, delimiter, name)
    return _wide_rows(rows, layout, delimiter, name)


def _without_header(
    rows: Iterable[Row], layout: Layout, delimiter: str, name: str
) -> Iterator[Row]:
    assert layout.header
    line, header = layout.header
    for number, cells in rows:
        if number < line:
            if cells and not is_comment(cells, delimiter):
                skip_title((number, cells), delimiter, name)
        elif number > line:
            # Files that were joined repeat their header.
            repeats = cells and cells[0] == header[0] and [c.strip() for c in cells] == header
            yield number, [] if repeats else cells


def _single_spaced(rows: Iterator[Row], name: str) -> Iterator[Row]:
    """Drop the blank line after every row, which line ends converted twice leave."""
    ahead = list(islice(rows, LOOK_AHEAD))
    filled = [number for number, cells in ahead if cells]
    gaps = {after - before for before, after in pairwise(filled)}
    if len(filled) < 10 or min(gaps) != 2 or len(gaps) == 1:
        return chain(ahead, rows)
    warn(name, filled[0] + 1, "a blank line follows every word, so only longer gaps end sentences.")
    return (row for last, row in pairwise(chain([(0, [])], ahead, rows)) if row[1] or not last[1])


def _wide_rows(rows: Iterable[Row], layout: Layout, delimiter: str, name: str) -> Iterator[Row]:
    width = layout.width
    titles = 0 if layout.header else MAX_TITLE_ROWS
    for number, cells in rows:
        if not cells:
            yield number, cells
            continue
        if not cells[0].isdigit() and _is_wide_comment(cells, layout, delimiter):
            continue
        if (
            layout.number is None
            and len(cells) == width
            and not (cells[layout.word] or cells[layout.tag])
        ):
            yield number, []  # a separator, though a column such as the row's index runs on
            continue
        regular = cells if len(cells) == width else _to_width(cells, layout, delimiter)
        if titles and not _is_word_row(regular, cells, layout):
            skip_title((number, cells), delimiter, name)
            titles -= 1
            continue
        titles = 0
        if regular is None:
            cause = f"expected {width} columns, but found {filled_width(cells)}"
            raise fault(name, number, f"{cause} in {quote(delimiter.join(cells))}.")
        yield number, regular


def _is_wide_comment(cells: list[str], layout: Layout, delimiter: str) -> bool:
    if is_comment(cells, delimiter):
        # Between spaces, "# # SYM" is a word, a lemma and a tag.
        return not (
            delimiter == " "
            and layout.word == 0
            and len(cells) == layout.width
            and cells[layout.tag].isupper()
        )
    # A row lost this way shows in the numbering; without numbers, "#N/A" may start a real row.
    could_be_row = layout.word == 0 or (layout.number is None and filled_width(cells) > layout.word)
    return cells[0].startswith("#") and not could_be_row


def _is_word_row(regular: list[str] | None, cells: list[str], layout: Layout) -> bool:
    if layout.number is not None:
        first = (regular or cells)[layout.number : layout.number + 1]
        return bool(first and WORD_ID.fullmatch(first[0].strip())) and (
            regular is not None or first[0].strip() == "1"
        )
    if regular is None:
        return False
    tag = regular[layout.tag].strip()
    first_cell = regular[0].strip()
    return bool(tag) and (tag == tag.upper() or not first_cell or first_cell.isdigit())


def _to_width(cells: list[str], layout: Layout, delimiter: str) -> list[str] | None:
    width, filled = layout.width, filled_width(cells)
    if len(cells) > width >= filled:
        return cells
    if delimiter == "\t" and filled < width:
        pieces = split_at_blanks(" ".join(cells))
        if len(pieces) >= width:
            return pieces if len(pieces) == width else _join_word(pieces, layout, " ")
    if delimiter != "\t" and filled > width and (joined := _join_word(cells, layout, delimiter)):
        return joined
    # Columns to the right may come and go, so long as those that are read are in their place.
    if layout.head is not None:
        in_place = layout.head < filled and cells[layout.head].strip().isdigit()
    else:
        in_place = layout.word < filled < width and (delimiter != " " or layout.tag == width - 1)
    if not in_place:
        return None
    if layout.misc == width - 1 < filled and delimiter != "\t":
        return [*cells[: width - 1], delimiter.join(cells[width - 1 : filled])]
    if layout.misc == filled and layout.enhanced == filled - 1 and "=" in cells[filled - 1]:
        return [*cells[: filled - 1], "", cells[filled - 1], *[""] * (width - filled - 1)]
    return cells + [""] * (width - len(cells))


def _join_word(cells: list[str], layout: Layout, delimiter: str) -> list[str] | None:
    """Mend a row whose word, and perhaps its lemma, was split at a delimiter inside it."""
    start, extra = layout.word, filled_width(cells) - layout.width
    word = delimiter.join(cells[start : start + extra + 1])
    if layout.coarse != start + 2:
        ends_in_tag = layout.tag == start + 1 == layout.width - 1 and not cells[start + 1].isupper()
        is_clear = ends_in_tag and cells[layout.tag + extra].isupper()
        if is_clear or word == delimiter or SPACED_NUMBER.fullmatch(word):
            return [*cells[:start], word, *cells[start + extra + 1 :]]
        return None
    if universal_tag(cells[start + 2]):
        return None
    *parts, lemma = both = cells[start : start + extra + 2]
    half = len(both) // 2
    if extra % 2 == 0 and both[0][:1].lower() == both[half][:1].lower():
        word, lemma = delimiter.join(both[:half]), delimiter.join(both[half:])
    elif lemma != "_" and _letters(lemma)[:1] != _letters("".join(parts))[:1]:
        return None
    elif lemma != "_" and _letters(parts[0]) == _letters(parts[1])[: len(_letters(parts[0]))]:
        return None  # it may be the lemma that was split
    return [*cells[:start], word, lemma, *cells[start + extra + 2 :]]


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
