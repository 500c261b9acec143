"""Bring a table's rows to one width, setting aside its titles, headers and comments."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from spacy_infctx.treebank.formats.source import (
    SPACED_NUMBER,
    NotATreebankError,
    fault,
    quote,
    warn,
    warn_of_all,
)
from spacy_infctx.treebank.formats.tables.cells import Row, split_at_blanks
from spacy_infctx.treebank.formats.tables.layout import (
    MAX_TITLE_ROWS,
    WORD_ID,
    Layout,
    filled_width,
    is_comment,
)
from spacy_infctx.treebank.upos import is_universal, universal_tag

_LOOK_AHEAD = 20_000  # rows that show a file's habits; the rest are not held in memory


def regular_rows(rows: Iterator[Row], layout: Layout, delimiter: str, name: str) -> Iterator[Row]:
    """The blank rows, and the rows of words with at least `layout.width` cells each."""
    if layout.header:
        rows = _without_header(rows, layout, delimiter, name)
    if layout.number is None:
        rows = _single_spaced(rows, name)
    if layout.is_pair:
        return _pairs(rows, layout, delimiter, name)
    return _wide_rows(rows, layout, delimiter, name)


def _skip_title(row: Row, delimiter: str, name: str) -> None:
    text = delimiter.join(row[1][: filled_width(row[1])])
    warn(name, row[0], f"skipped {quote(text)} as a title or header.")


def _without_header(
    rows: Iterable[Row], layout: Layout, delimiter: str, name: str
) -> Iterator[Row]:
    assert layout.header
    line, header = layout.header
    for number, cells in rows:
        if number < line:
            if cells and not is_comment(cells, delimiter):
                _skip_title((number, cells), delimiter, name)
        elif number > line:
            # Files that were joined repeat their header.
            repeats = cells and cells[0] == header[0] and [c.strip() for c in cells] == header
            yield number, [] if repeats else cells


def _single_spaced(rows: Iterator[Row], name: str) -> Iterator[Row]:
    """Line ends that were converted twice leave a blank line after every line."""
    ahead = list(islice(rows, _LOOK_AHEAD))
    filled = [number for number, cells in ahead if cells]
    gaps = {after - before for before, after in pairwise(filled)}
    if len(filled) < 10 or min(gaps) != 2 or len(gaps) == 1:
        return chain(ahead, rows)
    warn(name, filled[0] + 1, "a blank line follows every word, so only longer gaps end sentences.")
    return (row for last, row in pairwise(chain([(0, [])], ahead, rows)) if row[1] or not last[1])


def _pairs(rows: Iterator[Row], layout: Layout, delimiter: str, name: str) -> Iterator[Row]:
    """Two columns. Where a row can be read in two ways, the other rows' tags decide."""
    ahead = list(islice(rows, _LOOK_AHEAD))
    start = next((index for index, row in enumerate(ahead) if row[1]), 0)
    known = {
        cells[-1].strip()
        for _, row in ahead[start + 1 :]
        if len(cells := [cell for cell in row if cell.strip()]) == 2 and cells[0][0] != "#"
    }
    untagged, titles, n_words = [], [], 0
    in_title = layout.header is None
    for index, (number, cells) in enumerate(chain(ahead, rows)):
        if not cells:
            yield number, cells
            continue
        pair = cells if len(cells) == 2 and cells[1] in known else _pair(cells, delimiter, known)
        if (cells[0].strip() or "".join(cells).strip())[0] == "#" and _is_remark(
            cells, pair, delimiter, known
        ):
            continue
        if in_title and index < start + 2 * MAX_TITLE_ROWS:
            stands_alone = index + 1 < len(ahead) and not ahead[index + 1][1]
            if _is_title(pair, stands_alone, known):
                titles.append((number, cells))
                continue
        in_title, n_words = False, n_words + 1
        if pair is None:
            cause = f"cannot tell the word from the tag in {quote(delimiter.join(cells))}."
            raise fault(name, number, f"{cause} This file has two columns: a word and its tag.")
        if not pair[1]:
            untagged.append(number)
        yield number, pair
    if len(titles) >= n_words > 0:
        cause = "few lines are a word and its tag. Is this raw text?"
        raise NotATreebankError(str(fault(name, titles[0][0], cause)))
    for title in titles:
        _skip_title(title, delimiter, name)
    warn_of_all(name, untagged, "a word has no tag")


def _pair(cells: list[str], delimiter: str, known: set[str]) -> list[str] | None:
    """The word and the tag, or None if the row is ambiguous."""

    def is_tag(text: str) -> bool:
        return text in known or text == "_" or bool(universal_tag(text))

    cells = cells[: filled_width(cells)]
    filled = [cell.strip() for cell in cells if cell.strip()]
    if delimiter in ",;":
        if len(cells) == 1:
            return [filled[0], ""]
        # An unquoted word may hold the delimiter, as "," and "3,5" do.
        word, tag = delimiter.join(cells[:-1]), filled[-1]
        is_clear = len(cells) == 2 or not (cells[1] and is_tag(cells[1].strip()))
        return [word, tag] if is_clear else None
    if delimiter == "\t" and len(filled) > 1:
        return filled if len(filled) == 2 else None
    if not cells[0].strip() and is_tag(filled[0]):
        return ["", filled[0]]
    *word_parts, tag = pieces = filled if delimiter == " " else split_at_blanks(filled[0])
    if len(pieces) == 1 or (SPACED_NUMBER.fullmatch(" ".join(pieces)) and not is_tag(tag)):
        return [" ".join(pieces), ""]
    word = " ".join(word_parts)
    could_be_tag = is_tag(tag) or tag == word == "#" or (tag.isupper() and not word.isupper())
    if len(pieces) == 2:
        return pieces if delimiter == " " or could_be_tag else None
    is_clear = could_be_tag and not any(map(is_tag, filter(str.isupper, word_parts[1:])))
    return [word, tag] if is_clear or SPACED_NUMBER.fullmatch(word) else None


def _is_remark(cells: list[str], pair: list[str] | None, delimiter: str, known: set[str]) -> bool:
    """Whether a row that starts with `#` is a comment."""
    if pair is None or pair[0].strip().startswith("# "):
        return True
    word, tag = pair[0].strip(), pair[1].strip()
    if not tag:
        return word.startswith("##") or " " in word
    if delimiter != " " and filled_width(cells) > 1:
        return False
    return not (tag in known or tag.isupper() or not any(map(str.isalnum, tag)) or word != "#")


def _is_title(pair: list[str] | None, stands_alone: bool, known: set[str]) -> bool:
    if pair is None:
        return True
    word, tag = pair[0].strip(), pair[1].strip()
    if not known or tag in known or tag == "_" or universal_tag(tag):
        return False
    if not tag:
        return stands_alone or (" " in word and not SPACED_NUMBER.fullmatch(word))
    if " " in tag or (tag != tag.upper() and all(each == each.upper() for each in known)):
        return True
    is_year = tag.isdigit() and not any(map(str.isdigit, known))
    return stands_alone and (is_year or " " in word or is_universal(known))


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
            _skip_title((number, cells), delimiter, name)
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
    return cells + [""] * (width - len(cells)) if in_place else None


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
        word = delimiter.join(both[:half])
    elif lemma != "_" and _letters(lemma)[:1] != _letters("".join(parts))[:1]:
        return None
    elif lemma != "_" and _letters(parts[0]) == _letters(parts[1])[: len(_letters(parts[0]))]:
        return None  # it may be the lemma that was split
    return [*cells[:start], word, "_", *cells[start + extra + 2 :]]


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
