"""Read CoNLL-U as its specification has it: ten cells between tabs, with no quoting or header.

Nothing is guessed here, so no word can be mistaken for a title, a header or a delimiter. CoNLL-X
has the same shape. A file that breaks it, as one saved from a spreadsheet does, is a table.
"""

import re
from collections.abc import Iterator, Sequence

from spacy_infctx.treebank.formats.columns import CONLL, numbered_blocks, read_blocks
from spacy_infctx.treebank.sentence import Sentence

_LINE = re.compile(
    r"""
      \d+(?:[-.][1-9]\d*)?
      (?:\t(?!"[^\t]*[",;][^\t]*"\t)[^\t]+){2}  # FORM and LEMMA, unless a spreadsheet quoted them
      \t[^\t"]+ \t[^\t]+ \t(?!")[^\t]+          # UPOS, XPOS, FEATS
      \t(?:\d+|_) (?:\t(?!")[^\t]+){3}          # HEAD, DEPREL, DEPS, MISC
    | \#(?![ ]*global\.columns|[ ]*ID\s).*      # a comment, unless it names the columns
    |
    """,
    re.VERBOSE | re.ASCII,
)


def is_conllu(lines: Sequence[str]) -> bool:
    return all(map(_LINE.fullmatch, lines)) and any(line[:1].isdigit() for line in lines)


def read_conllu(
    lines: Sequence[str], name: str, *, need_heads: bool
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with its first line, from lines that pass `is_conllu`."""
    rows = ((n, line.split("\t")) for n, line in enumerate(lines, 1) if line[:1].isdigit())
    return read_blocks(numbered_blocks(rows, 0, name), CONLL, lines, name, need_heads=need_heads)
