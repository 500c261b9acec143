"""Read the formats that have a word a line: CoNLL-U, CoNLL-X, two columns and spreadsheets."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from spacy_infctx.treebank.formats.detect import SAMPLE_SIZE
from spacy_infctx.treebank.formats.source import composed, fault, quote, warn_of_all
from spacy_infctx.treebank.formats.tables.cells import Row, split_rows
from spacy_infctx.treebank.formats.tables.layout import WORD_ID, Layout, find_layout, is_comment
from spacy_infctx.treebank.formats.tables.rows import regular_rows
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.sentence import Sentence

_NEW_PARAGRAPH = re.compile(r"#\s*new(par|doc)\b")
_NO_VALUE = ("", "_")
# The index of a multiword token's first word, its number of words, and its cells.
_Multiword = tuple[int, int, list[str]]


def read_table(
    lines: Sequence[str], delimiter: str, name: str, *, need_heads: bool
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with its first line. Of two tag columns, the first goes to `coarse`."""
    rows = split_rows(lines, delimiter, name)
    start, sample = _first_rows(rows, delimiter)
    layout = find_layout(sample, delimiter, name)
    regular = regular_rows(chain(start, rows), layout, delimiter, name)
    if layout.number is None:
        blocks = _split_at_gaps(regular, layout)
    else:
        blocks = _split_by_number(regular, layout.number, name)
    unusable: list[tuple[int, str]] = []
    last_line = 0
    for block, multiwords in blocks:
        sentence = _sentence(block, layout, name)
        if layout.misc is not None:
            sentence.spaces = _spaces(block, multiwords, layout.word, layout.misc)
        if layout.head is not None and (problem := _set_heads(sentence, block, layout.head, name)):
            if need_heads:
                raise fault(name, problem[0], f"{problem[1]}, so no tree can be made.")
            unusable.append(problem)
        above = lines[last_line : block[0][0] - 1]
        sentence.new_paragraph = any(map(_NEW_PARAGRAPH.match, above))
        last_line = block[-1][0]
        yield block[0][0], sentence
    if unusable:
        cause = f"{unusable[0][1]}, so this sentence's heads are not used"
        warn_of_all(name, [line for line, _ in unusable], cause)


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


def _split_at_gaps(
    rows: Iterable[Row], layout: Layout
) -> Iterator[tuple[list[Row], list[_Multiword]]]:
    block: list[Row] = []
    current = ""
    after_gap = False
    for row in rows:
        if not row[1]:
            after_gap = True
            continue
        # A sentence's name outranks blank rows, but some sheets give it on its first row only.
        key = "" if layout.sentence is None else row[1][layout.sentence].strip()
        if block and (key != current if key else after_gap):
            yield block, []
            block = []
        block.append(row)
        current, after_gap = key or current, False
    if block:
        yield block, []


def _split_by_number(
    rows: Iterable[Row], column: int, name: str
) -> Iterator[tuple[list[Row], list[_Multiword]]]:
    """The numbers, not the blank lines, end sentences: they also show where a row is lost."""
    block: list[Row] = []
    multiwords: list[_Multiword] = []
    for row in rows:
        line, cells = row
        if not cells:
            continue
        if cells[column] == str(len(block) + 1):
            block.append(row)
            continue
        if not (match := WORD_ID.fullmatch(cells[column].strip())):
            raise fault(name, line, f"expected a word's number, but found {quote(cells[column])}.")
        if match[4]:
            continue  # an empty node is no word of the text
        first = int(match[1])
        if first == 1 and block:
            yield block, multiwords
            block, multiwords = [], []
        if first != len(block) + 1:
            cause = f"expected word {len(block) + 1} or a new sentence, but found word {first}."
            raise fault(name, line, f"{cause} Is a line missing or repeated?")
        if not match[2]:
            block.append(row)
        elif int(match[3]) >= first:
            multiwords.append((first - 1, int(match[3]) - first + 1, cells))
    if block:
        yield block, multiwords


def _sentence(block: list[Row], layout: Layout, name: str) -> Sentence:
    words = [composed(cells[layout.word].strip()) for _, cells in block]
    if "" in words:
        raise fault(name, block[words.index("")][0], "this row has no word.")
    coarse = None if layout.coarse is None else _tags(block, layout.coarse)
    sentence = Sentence(words, _tags(block, layout.tag), coarse=coarse)
    if layout.lemma is not None:
        pairs = zip(words, _tags(block, layout.lemma), strict=True)
        sentence.lemmas = [lemma or ("_" if word == "_" else "") for word, lemma in pairs]
    if layout.morph is not None:
        sentence.morphs = ["|".join(sorted(each.split("|"))) for each in _tags(block, layout.morph)]
    if layout.dep is not None:
        sentence.deps = _tags(block, layout.dep)
    return sentence


def _tags(block: list[Row], column: int) -> list[str]:
    return [
        "" if (tag := cells[column].strip()) in _NO_VALUE else composed(tag) for _, cells in block
    ]


def _spaces(block: list[Row], multiwords: list[_Multiword], word: int, misc: int) -> list[bool]:
    spaces = ["SpaceAfter=No" not in cells[misc] for _, cells in block]
    done = 0
    for start, size, token in multiwords:
        if start < done or start + size > len(block):
            continue
        done = start + size
        # "don't" is "do" and "n't" with no space, but "du" is not "dele".
        if "".join(cells[word] for _, cells in block[start:done]) == token[word]:
            spaces[start : done - 1] = [False] * (size - 1)
        spaces[done - 1] &= "SpaceAfter=No" not in token[misc]
    return spaces


def _set_heads(
    sentence: Sentence, block: list[Row], column: int, name: str
) -> tuple[int, str] | None:
    """Set the heads if they form a tree. If they are there but do not, return where and why."""
    heads = []
    missing = []
    for line, cells in block:
        text = cells[column].strip()
        if text.isdecimal() and len(text) < 10:
            heads.append(int(text))
        elif text in _NO_VALUE or text == "-":
            missing.append(line)
        else:
            cause = f"expected a head's number in column {column + 1}, but found {quote(text)}."
            raise fault(name, line, cause)
    if missing:
        return (missing[0], "this word has no head") if heads else None
    if problem := find_head_fault(heads):
        return block[problem[0]][0], problem[1]
    sentence.heads = heads
    return None
