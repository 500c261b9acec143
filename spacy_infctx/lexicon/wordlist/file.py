"""Read a user's word list: rows of form and lemma, perhaps with a tag. Imports no numba."""

import os
import re
from collections import Counter
from itertools import combinations, islice
from typing import NamedTuple

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.lines import read_lines
from spacy_infctx.treebank.formats.source import composed, fault, quote, warn, warn_of_all
from spacy_infctx.treebank.formats.tables.cells import Row, split_at_blanks, split_rows

_SAMPLE_SIZE = 1000
_MAX_TITLE_ROWS = 10
_MAX_COLUMNS = 30
_FEW_ROWS = 20  # so few say little about their columns: all may be irregular forms
# Header names, best first, in lower case and with only their letters.
_FORM = "form wordform fullform inflectedform inflected inflection surface surfaceform ordform "
_FORM += "fuldform bøjningsform böjningsform forms word token ord orth words text"
_LEMMA = "lemma lemmas baseform base headword lexeme citationform stem root grundform opslagsord "
_LEMMA += "uppslagsord"
_TAG = "upos upostag cpostag pos postag xpos xpostag tag tags partofspeech wordclass class "
_TAG += "category ordklasse ordklass tagg label msd feats features morph morphology"
_NOT_LETTER = re.compile(r"[\W\d_]")
_COMMENT = re.compile(r'\s*"?(#+|//)( |$|[^\t,; ]*$|[^\t,;]* [^\t,;]*$)')
_NUMBER = re.compile(r"[-+]?[\d.,]*")
_WIDE_GAP = re.compile(r' {2,}|(?<=") | (?=")')  # spaces that cannot be inside a cell
_NO_VALUE = ("", "_")
_ADD_HEADER = "Add a header row that names the columns 'form', 'lemma' and, if there is one, 'tag'."


class _Columns(NamedTuple):
    form: int
    lemma: int
    tags: list[int]  # joined, if there are several
    width: int


def read_word_list(path: str | os.PathLike[str]) -> tuple[list[str], list[str], list[str]]:
    """Each row's form, lemma and tag. The tag is "" where none is given."""
    name = str(path)
    lines = ["" if _is_comment(line) else line for line in read_lines(path)]
    delimiter = _find_delimiter(lines, name)
    rows = _rows(lines, delimiter, name)
    if header := _find_header(rows):
        at, columns = header
        rows = [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    else:
        rows = _without_titles(rows)
        _refuse_half_a_header(rows, name)
        columns = _guess_columns(rows, delimiter, name)

    forms, lemmas, tags, incomplete = [], [], [], []
    for number, cells in rows:
        if len(cells) > columns.width and delimiter == " ":
            cells = [cell.strip('"') for cell in _WIDE_GAP.split(lines[number - 1].strip())]
        if len(cells) > columns.width or (
            len(cells) == 1 and not _has(lines[number - 1], delimiter)
        ):
            cause = f"expected {columns.width} columns in {quote(lines[number - 1])}."
            advice = "Give a form and a lemma, and quote a cell that holds the separator."
            raise fault(name, number, f"{cause} {advice}")
        cells += [""] * (columns.width - len(cells))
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
        raise TreebankError(f"{name} holds no rows of a form and its lemma.")
    warn_of_all(name, incomplete, "this row lacks its form or its lemma, so it is left out")
    return forms, lemmas, tags


def _is_comment(line: str) -> bool:
    """True of `# text`, but not of a header behind a `#`, nor of the word `#` with its lemma."""
    if ("#" not in line and "//" not in line) or not _COMMENT.match(line):
        return False
    words = re.split(r"[\s,;]+", line.strip('#/" '))
    known = f"{_FORM} {_LEMMA} {_TAG}".split()
    return not (_from_header(words) and all(word.lower() in known for word in words))


def _has(line: str, delimiter: str) -> bool:
    return delimiter != " " and delimiter in line


def _rows(lines: list[str], delimiter: str, name: str) -> list[Row]:
    """The rows that are not blank, trimmed, and without the empty cells at their ends."""
    rows = []
    for number, cells in split_rows(lines, delimiter, name):
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if delimiter == "\t" and len(cells) == 1 and "\t" not in lines[number - 1]:
            typed = split_at_blanks(cells[0])  # a row typed with spaces among those with tabs
            is_row = len(typed) in (2, 3) and (_are_akin(*typed[:2]) or _from_header(typed))
            cells = typed if is_row else cells
        if cells:
            rows.append((number, cells[1:] if cells[0] == "#" and _from_header(cells) else cells))
    return rows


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


def _find_delimiter(lines: list[str], name: str) -> str:
    """A tab if most rows have one. Tags hold the other separators, so those are tried."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_SIZE))
    if not sample:
        raise TreebankError(f"{name} holds no rows of a form and its lemma.")
    start = lines.index(sample[0]) + 1
    if sample[0].lstrip().startswith(("{", '["', "<?xml")):
        raise fault(name, start, "a word list is a table of form and lemma, not JSON or XML.")
    common = [mark for mark in "\t;, " if 2 * sum(mark in s.strip() for s in sample) >= len(sample)]
    if not common:
        raise fault(name, start, f"expected a form and its lemma, but found {quote(sample[0])}.")

    def evidence(mark: str) -> tuple[bool, int]:
        rows = [(0, [cell.strip(' "') for cell in line.split(mark)]) for line in sample]
        return bool(_find_header(rows)), max(_kinship(rows).values(), default=0)

    # Spaces always part something, as in "hunde, hund", so they must do far better to win.
    best = max(
        common, key=lambda mark: (evidence(mark)[0], evidence(mark)[1] / (1 + (mark == " ")))
    )
    return "\t" if "\t" in common else best


def _from_header(cells: list[str]) -> _Columns | None:
    names = [_NOT_LETTER.sub("", cell.lower()) for cell in cells]
    forms, lemmas, tags = (
        [names.index(each) for each in known.split() if each in names]
        for known in (_FORM, _LEMMA, _TAG)
    )
    if not forms or not lemmas:
        return None
    # A lone column under another name is the tag, in whatever set.
    others = [i for i, each in enumerate(names) if each and i not in (forms[0], lemmas[0])]
    return _Columns(forms[0], lemmas[0], tags or others[: len(others) == 1], len(cells))


def _find_header(rows: list[Row]) -> tuple[int, _Columns] | None:
    """The header's place among the rows, and what it says."""
    usual = _usual_width(rows)
    for at, (_, cells) in enumerate(rows[: _MAX_TITLE_ROWS + 1]):
        columns = _from_header(cells[1:] if cells[0] == "#" else cells)
        is_title = len(cells) > usual and {"and", "of", "to"} & set(cells)
        if columns and not is_title:
            if usual == columns.width + 1 and not columns.tags:
                columns = columns._replace(tags=[columns.width], width=usual)
            return at, columns
    return None


def _refuse_half_a_header(rows: list[Row], name: str) -> None:
    """Such as "lemma, tag", which would else be read as a form and its lemma."""
    for number, cells in rows[:1]:
        names = {_NOT_LETTER.sub("", cell.lower()) for cell in cells}
        is_header = names & set(_TAG.split()) and names & set(f"{_FORM} {_LEMMA}".split())
        if is_header and not _kinship(rows[:1]):
            cause = f"the header {quote(' '.join(cells))} does not name both a form and a lemma."
            raise fault(name, number, f"{cause} A word list needs both.")


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], -width), default=0)


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title has no two akin cells, and another width than the rows or a gap below it."""
    usual = _usual_width(rows)
    for at, (number, cells) in enumerate(rows[: min(_MAX_TITLE_ROWS, len(rows) - 1)]):
        has_gap = rows[at + 1][0] > number + 1 and rows[-1][0] == rows[-2][0] + 1
        is_odd = len(cells) == 1 or len(cells) > max(usual, 3) or has_gap
        if _kinship([rows[at]]) or not is_odd:
            return rows[at:]
    return rows[min(_MAX_TITLE_ROWS, len(rows) - 1) :]


def _guess_columns(rows: list[Row], delimiter: str, name: str) -> _Columns:
    """Form and lemma are the two columns that look alike, and lemmas repeat more."""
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
    """None where the evidence is against the usual order, but too weak to overturn it."""
    gain = len(set(right)) - len(set(left))
    longer = sum(len(b) > len(a) for a, b in zip(left, right, strict=True))
    shorter = sum(len(b) < len(a) for a, b in zip(left, right, strict=True))
    if gain > len(set(left)) / 5:
        return True if longer > shorter else None if len(left) > _FEW_ROWS else False
    return None if gain >= 0 and longer > 2 + 4 * shorter else False
