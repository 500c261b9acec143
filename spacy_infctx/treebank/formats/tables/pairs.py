"""The rows of a two-column table, where words, titles and comments can look alike."""

from collections.abc import Iterator
from difflib import get_close_matches
from itertools import chain, dropwhile, islice

from spacy_infctx.treebank.formats.source import (
    SPACED_NUMBER,
    NotATreebankError,
    fault,
    quote,
    warn,
    warn_of_all,
)
from spacy_infctx.treebank.formats.tables.cells import Row, filled_width, split_at_blanks
from spacy_infctx.treebank.formats.tables.header import MAX_TITLE_ROWS
from spacy_infctx.treebank.formats.tables.layout import Layout
from spacy_infctx.treebank.upos import UD_TAGS, is_universal, universal_tag

LOOK_AHEAD = 20_000  # rows that show a file's habits; the rest are not held in memory


def pair_rows(rows: Iterator[Row], layout: Layout, delimiter: str, name: str) -> Iterator[Row]:
    """Each row as a word and its tag. Where a row is ambiguous, the other rows' tags decide."""
    ahead = list(islice(rows, LOOK_AHEAD))
    start = next((index for index, row in enumerate(ahead) if row[1]), 0)
    known = {
        cells[-1].strip()
        for _, row in ahead[start + 1 :]
        if len(cells := [cell for cell in row if cell.strip()]) == 2 and cells[0][0] != "#"
    }
    untagged, titles, n_words = [], [], 0
    in_title = layout.header is None
    from_first_tag = dropwhile(lambda cells: filled_width(cells) < 2, (row for _, row in ahead))
    has_bare_words = any(_is_bare_word(cells) for cells in from_first_tag)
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
            has_own_cell = delimiter != " " and filled_width(cells) > 1
            if _is_title(pair, known, stands_alone, has_own_cell, has_bare_words):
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
        skip_title(title, delimiter, name)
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


def _is_bare_word(cells: list[str]) -> bool:
    return filled_width(cells) == 1 and len(cells[0].split()) == 1 and cells[0][0] != "#"


def _is_title(
    pair: list[str] | None,
    known: set[str],
    stands_alone: bool,
    has_own_cell: bool,
    has_bare_words: bool,
) -> bool:
    """Whether a row above all the data is a title, given the tags that are `known` from below.

    The flags say whether a blank row follows, whether more than a space sets its tag apart, and
    whether any word further down lacks a tag.
    """
    if pair is None:
        return True
    word, tag = pair[0].strip(), pair[1].strip()
    if not known or tag in known or tag == "_" or universal_tag(tag):
        return False
    if not tag:
        is_phrase = " " in word and not SPACED_NUMBER.fullmatch(word)
        return stands_alone or is_phrase or not has_bare_words
    if " " in tag or (tag != tag.upper() and all(each == each.upper() for each in known)):
        return True
    if any(map(str.isdigit, tag)) and not any(map(str.isalpha, tag)):  # a year or a version
        return not any(each[0].isdigit() for each in known)
    if is_universal(known):
        return stands_alone or not (has_own_cell or get_close_matches(tag, UD_TAGS))
    return stands_alone and " " in word


def skip_title(row: Row, delimiter: str, name: str) -> None:
    text = delimiter.join(row[1][: filled_width(row[1])])
    warn(name, row[0], f"skipped {quote(text)} as a title or header.")
