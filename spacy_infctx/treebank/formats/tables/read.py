"""Read tables: two columns, spreadsheets, and CoNLL that has been edited or saved as one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

from spacy_infctx.treebank.formats.columns import Block, numbered_blocks, read_blocks
from spacy_infctx.treebank.formats.source import warn_of_all
from spacy_infctx.treebank.formats.tables.cells import SAMPLE_SIZE, Row, is_comment, split_rows
from spacy_infctx.treebank.formats.tables.layout import Layout, find_layout
from spacy_infctx.treebank.formats.tables.rows import regular_rows
from spacy_infctx.treebank.sentence import Sentence


def read_table(
    lines: Sequence[str], delimiter: str, name: str, *, need_heads: bool
) -> list[tuple[int, Sentence]]:
    """Read a table's sentences, each with its first line."""
    rows = split_rows(lines, delimiter, name)
    start, sample = _first_rows(rows, delimiter)
    layout = find_layout(sample, delimiter, name)
    regular = regular_rows(chain(start, rows), layout, delimiter, name)
    if layout.number is None:
        blocks = _split_at_gaps(regular, layout)
    else:
        blocks = numbered_blocks(regular, layout.number, name)
    found = list(read_blocks(blocks, layout, lines, name, need_heads=need_heads))
    if layout.number is None and layout.sentence is None:
        _warn_of_stray_gaps(found, name)
    return found


def _first_rows(rows: Iterator[Row], delimiter: str) -> tuple[list[Row], list[Row]]:
    """The rows taken from the iterator, and those of them that say something of the layout."""
    taken: list[Row] = []
    sample: list[Row] = []
    for row in rows:
        taken.append(row)
        if row[1] and not (sample and is_comment(row[1], delimiter)):
            sample.append(row)
            if len(sample) == SAMPLE_SIZE:
                break
    return taken, sample


def _split_at_gaps(rows: Iterable[Row], layout: Layout) -> Iterator[Block]:
    words: list[Row] = []
    current = ""
    after_gap = False
    for row in rows:
        if not row[1]:
            after_gap = True
            continue
        # A sentence's name outranks blank rows, but some sheets give it on its first row only.
        key = "" if layout.sentence is None else row[1][layout.sentence].strip()
        if words and (key != current if key else after_gap):
            yield Block(words)
            words = []
        words.append(row)
        current, after_gap = key or current, False
    if words:
        yield Block(words)


def _warn_of_stray_gaps(found: list[tuple[int, Sentence]], name: str) -> None:
    """Warn of the few blank rows that seem to fall in the middle of a sentence."""
    lines = [
        line
        for (_, before), (line, after) in pairwise(found)
        if before.words[-1][-1].isalnum() and not after.words[0][0].isupper()
        if after.words[0].islower() or after.words[0] in ".,?!"
    ]
    with_stop = sum(not sentence.words[-1][-1].isalnum() for _, sentence in found)
    if len(found) >= 5 and 4 * with_stop > 3 * len(found) and len(lines) <= 1 + len(found) // 200:
        cause = "a blank row starts a new sentence here, in what looks like the middle of one"
        warn_of_all(name, lines, cause)
