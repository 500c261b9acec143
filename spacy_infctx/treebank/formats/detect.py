"""Tell a file's format from its content."""

import re
from collections.abc import Sequence
from itertools import islice

from spacy_infctx.treebank.formats.conllu import is_conllu
from spacy_infctx.treebank.formats.tables.cells import SAMPLE_SIZE, find_delimiter

CONLLU = "conllu"
PENN = "("
SLASHED = "/"

_COMMENT = re.compile(r'"?# +[^\s,;]+ |\*x\*')
_TAGGED_WORD = re.compile(r"\(\s*[^\s()]+\s+[^\s()]+\s*\)")
_OPENING = re.compile(r"[(\s]*\([A-Z][^\s(),;/]*|[()\s]*\(\s*\)[()\s]*|\(\s*\(\s*[A-Z(].*")
_NESTED = re.compile(r"[(\s]*\([^\W\d][^\s()]*\s*\([^\s()]")
_SLASH_TAG = re.compile(r"./([^/,;]*|[,;])$")
_ENDS_IN_CELL = re.compile(r"\)[\t,;][^()]+$")
_TABLE_ROW = re.compile(
    r"""
      \d[\d.-]*(\t[^\t]+){5,}\t*               # CoNLL
    | \d[\d.-]*([ ,;]+[^ ,;]+)*[ ,;]+_[ ,;].*  # CoNLL with other delimiters
    | \S+\t\S+                                 # a word and a tag
    | \S+[ ,;]+"?[A-Z][^\sa-z]*                # the same, where the tag is in capitals
    """,
    re.VERBOSE,
)


def detect_format(lines: Sequence[str]) -> str:
    """CONLLU, PENN, SLASHED, or the delimiter of a table.

    CoNLL-U must fit in every line. For the rest the first lines vote, so a title decides nothing.
    """
    if is_conllu(lines):
        return CONLLU
    sample = _sample(lines)
    # Tokens vote here, since one line of word/TAG may stand under a title of its own.
    slashed = sum(len(line.split()) for line in sample if _is_slashed(line))
    if 2 * slashed > sum(len(line.split()) for line in sample):
        return SLASHED
    bracketed = sum(map(_is_bracketed, sample))
    if bracketed and 3 * bracketed >= sum(line[0] not in "()" for line in sample):
        return PENN
    return find_delimiter(sample)


def looks_tagged(lines: Sequence[str]) -> bool:
    """Whether most of these lines fit the format that they are closest to, as raw text does not."""
    kind, sample = detect_format(lines), _sample(lines)
    if kind == PENN:
        fitting = [_is_bracketed(line) and line[-1] not in ".?!" for line in sample]
    elif kind == SLASHED:
        fitting = [_is_slashed(line) and "://" not in line.split()[-1] for line in sample]
    else:
        fitting = [bool(_TABLE_ROW.fullmatch(line[:500])) for line in sample if line[0] != "#"]
    return kind == CONLLU or 2 * sum(fitting) > len(fitting)


def _sample(lines: Sequence[str]) -> list[str]:
    content = (line.strip()[:2000] for line in lines if not _COMMENT.match(line))
    return list(islice(filter(None, content), SAMPLE_SIZE))


def _is_slashed(line: str) -> bool:
    if "\t" in line and "/" not in line.partition("\t")[0]:
        return False
    tokens = [token for token in line.split() if not token.isdigit()]  # as in "10 000/NUM"
    return 2 * sum(bool(_SLASH_TAG.search(token)) for token in tokens) > len(tokens)


def _is_bracketed(line: str) -> bool:
    if line[0] != "(" or _ENDS_IN_CELL.search(line):
        return False
    return bool(_NESTED.match(line) or _TAGGED_WORD.search(line) or _OPENING.fullmatch(line[:200]))
