"""From rows of cells to sentences, once it is known what each column holds."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from spacy_infctx.treebank.formats.source import composed, fault, quote, warn_of_all
from spacy_infctx.treebank.formats.tables.cells import Row
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.morphs import spacy_feats
from spacy_infctx.treebank.sentence import WEIGHT_RULE, Multiword, Sentence, is_weight

WORD_ID = re.compile(r"([0-9]{1,9})(?:(-)([0-9]{1,9})|([.,])[0-9]{1,9})?")
NO_SPACE = "SpaceAfter=No"

_NEW_PARAGRAPH = re.compile(r'[\s",;]*#\s*new(par|doc)(?![\w-])')
WEIGHT_COMMENT = "infctx_weight"
# A spreadsheet may put a comment in quotes, and empty cells after it.
_WEIGHT = re.compile(rf'[\s",;]*#\s*{WEIGHT_COMMENT}(?![\w-])\s*[=:]?(.*?)[\s",;]*', re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """The index of each column that is read."""

    word: int
    tag: int
    coarse: int | None = None
    lemma: int | None = None
    morph: int | None = None
    head: int | None = None
    dep: int | None = None
    enhanced: int | None = None
    misc: int | None = None
    number: int | None = None  # counts the words of each sentence from 1


CONLL = Columns(
    number=0, word=1, lemma=2, coarse=3, tag=4, morph=5, head=6, dep=7, enhanced=8, misc=9
)


@dataclass
class Block:
    """The rows of one sentence."""

    words: list[Row] = field(default_factory=list)
    multiwords: list[tuple[int, int, Row]] = field(default_factory=list)  # start, end and row
    empty_nodes: list[Row] = field(default_factory=list)


def numbered_blocks(rows: Iterable[Row], column: int, name: str) -> Iterator[Block]:
    """Group rows into sentences by their word numbers. A gap in the numbers is an error."""
    block = Block()
    for row in rows:
        line, cells = row
        if not cells:
            continue
        if cells[column] == str(len(block.words) + 1):
            block.words.append(row)
            continue
        if not (match := WORD_ID.fullmatch(_whole(cells[column]))):
            raise fault(name, line, f"expected a word's number, but found {quote(cells[column])}.")
        first = int(match[1])
        if block.words and first == (0 if match[4] else 1):
            yield block
            block = Block()
        if match[4]:
            block.empty_nodes.append(row)
        elif first != len(block.words) + 1:
            cause = (
                f"expected word {len(block.words) + 1} or a new sentence, but found word {first}."
            )
            raise fault(name, line, f"{cause} Is a line missing or repeated?")
        elif match[2]:
            block.multiwords.append((first - 1, int(match[3]), row))
        else:
            block.words.append(row)
    if block.words:
        yield block


def _whole(cell: str) -> str:
    """The cell without the .0 that pandas adds to whole numbers. No empty node ends so."""
    text = cell.strip()
    return text[:-2] if text.endswith((".0", ",0")) else text


def read_blocks(
    blocks: Iterable[Block], columns: Columns, lines: Sequence[str], name: str, *, need_heads: bool
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with its first line. Of two tag columns, the first goes to `coarse`."""
    bad_heads: list[tuple[int, str]] = []
    bad_ranges: list[int] = []
    last_line = 0
    for block in blocks:
        sentence = _sentence(block, columns, name)
        bad_ranges += _set_multiwords(sentence, block, columns)
        if problem := _set_heads(sentence, block.words, columns, name):
            if need_heads:
                raise fault(name, problem[0], f"{problem[1]}, so no tree can be made.")
            bad_heads.append(problem)
        first_line = block.words[0][0]
        sentence.new_paragraph = any(map(_NEW_PARAGRAPH.match, lines[last_line : first_line - 1]))
        sentence.weight = _weight(lines, last_line, first_line - 1, name)
        last_line = block.words[-1][0]
        yield first_line, sentence
    warn_of_all(name, bad_ranges, "skipped a multiword token whose range does not fit its words")
    if bad_heads:
        cause = f"{bad_heads[0][1]}, so this sentence's heads are not used"
        warn_of_all(name, [line for line, _ in bad_heads], cause)


def _weight(lines: Sequence[str], start: int, stop: int, name: str) -> float:
    """The weight that a comment among lines[start:stop] gives the next sentence, or else 1."""
    weight = None
    for at in range(start, stop):
        if match := _WEIGHT.fullmatch(lines[at]):
            if weight is not None:
                raise fault(name, at + 1, "this sentence has a weight already.")
            try:
                weight = float(match[1].replace(",", "."))
            except ValueError:
                weight = -1.0
            if not is_weight(weight):
                raise fault(name, at + 1, f"{quote(match[1].strip())} is no weight. {WEIGHT_RULE}")
    return 1.0 if weight is None else weight


def _sentence(block: Block, columns: Columns, name: str) -> Sentence:
    rows = block.words
    words = [sys.intern(composed(cells[columns.word].strip())) for _, cells in rows]
    if "" in words:
        raise fault(name, rows[words.index("")][0], "this row has no word.")
    sentence = Sentence(words, _values(rows, columns.tag))
    if columns.coarse is not None:
        sentence.coarse, sentence.xpos = _values(rows, columns.coarse), sentence.tags[:]
    if columns.lemma is not None:
        sentence.lemmas = _if_any(list(map(lemma_of, words, _values(rows, columns.lemma))))
    if columns.morph is not None:
        morphs = list(map(spacy_feats, _values(rows, columns.morph)))
        # No one has looked for the features of a sentence that has no tags.
        if any(morphs) or any(sentence.tags) or any(sentence.coarse or ()):
            sentence.morphs = morphs
    if columns.enhanced is not None:
        sentence.enhanced = _if_any(_values(rows, columns.enhanced))
    if columns.misc is not None:
        notes = list(map(_split_misc, _values(rows, columns.misc)))
        sentence.spaces = [space for space, _ in notes]
        sentence.misc = _if_any([rest for _, rest in notes])
    sentence.empty_nodes = [_conll_row(cells, columns) for _, cells in block.empty_nodes]
    return sentence


def lemma_of(word: str, lemma: str) -> str:
    """The lemma, or "" for a file's mark of a missing one. The word `_` has the lemma `_`."""
    if lemma in ("", "_"):
        return "_" if word == "_" else ""
    return "" if lemma == "-" and word.isalnum() else lemma


def _values(rows: list[Row], column: int) -> list[str]:
    return [_value(cells[column]) for _, cells in rows]


@lru_cache(maxsize=2**12)
def _value(cell: str) -> str:
    return "" if (text := cell.strip()) == "_" else composed(text)


def _if_any(values: list[str]) -> list[str] | None:
    return values if any(values) else None


@lru_cache(maxsize=2**8)
def _split_misc(misc: str) -> tuple[bool, str]:
    """Whether a space follows, and the other notes."""
    notes = [note.strip() for note in misc.split("|")]
    return NO_SPACE not in notes, "|".join([note for note in notes if note != NO_SPACE])


def _conll_row(cells: list[str], columns: Columns) -> str:
    """The row with its cells in CoNLL-U's order."""
    places = [getattr(columns, role) for role in sorted(vars(CONLL), key=vars(CONLL).__getitem__)]
    number, *rest = ["" if place is None else _value(cells[place]) for place in places]
    return "\t".join([number.replace(",", "."), *(cell or "_" for cell in rest)])


def _set_multiwords(sentence: Sentence, block: Block, columns: Columns) -> list[int]:
    """Set the multiword tokens and their spacing. Return the lines of those that do not fit."""
    misfits = []
    done = 0
    for start, end, (line, cells) in block.multiwords:
        form = composed(cells[columns.word].strip())
        if not (form and done <= start < end <= len(sentence.words)):
            misfits.append(line)
            continue
        done = end
        space, misc = _split_misc("" if columns.misc is None else _value(cells[columns.misc]))
        sentence.multiwords.append(Multiword(start, end, form, misc))
        if sentence.spaces:
            # "don't" is "do" and "n't" with no space, but "du" is not "dele".
            if "".join(sentence.words[start:end]) == form:
                sentence.spaces[start : end - 1] = [False] * (end - 1 - start)
            sentence.spaces[end - 1] &= space
    return misfits


def _set_heads(
    sentence: Sentence, rows: list[Row], columns: Columns, name: str
) -> tuple[int, str] | None:
    """Set heads and relations if they form a tree. If they do not, return where and why."""
    if columns.head is None:
        return None
    heads = []
    missing = []
    for line, cells in rows:
        text = _whole(cells[columns.head])
        if text.isdecimal() and len(text) < 10:
            heads.append(int(text))
        elif text in ("", "_", "-"):
            missing.append(line)
        else:
            cause = (
                f"expected a head's number in column {columns.head + 1}, but found {quote(text)}."
            )
            raise fault(name, line, cause)
    if missing:
        return (missing[0], "this word has no head") if heads else None
    if problem := find_head_fault(heads):
        return rows[problem[0]][0], problem[1]
    sentence.heads = heads
    if columns.dep is not None:
        sentence.deps = _if_any(["" if dep == "-" else dep for dep in _values(rows, columns.dep)])
    return None
