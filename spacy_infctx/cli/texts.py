"""Raw text on its way in."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import open_text, treebank_files
from spacy_infctx.treebank.formats.lines import COLOUR_CODE
from spacy_infctx.treebank.limits import MAX_LINE_LENGTH

STDIN = Path("-")

_PADDING = re.compile("[\0\x1a]")  # from fixed-width exports, and DOS's end of file
_LINE_NUMBER = re.compile(r" *\d+\t")


class Text(NamedTuple):
    """What becomes one Doc: a line, a paragraph, or a sentence that was cut out of one."""

    file: int  # counted from 1, in the order given
    line: int
    content: str
    words: tuple[str, ...] = ()  # a sentence's tokens, without whitespace
    before: int = 0  # how many sentences of its line come before it

    def spaces(self) -> list[bool]:
        """Whether whitespace follows each of `words`."""
        spaces, end = [], 0
        for word in self.words:
            end = self.content.index(word, end) + len(word)
            spaces.append(self.content[end : end + 1].isspace())
        return spaces


def input_files(paths: Sequence[Path]) -> list[Path]:
    """Open up folders, so that a missing file is reported before any work is done."""
    return [
        file
        for path in paths or [STDIN]
        for file in ([STDIN] if path == STDIN else treebank_files(path))
    ]


def is_typed(files: Sequence[Path]) -> bool:
    """Whether someone at a terminal is waiting for an answer to each line."""
    return STDIN in files and sys.stdin is not None and sys.stdin.isatty()


def read_texts(
    files: Sequence[Path],
    *,
    encoding: str | None = None,
    paragraphs: bool = False,
    numbered: bool = False,
) -> Iterator[Text]:
    """With `numbered`, a line may open with a number and a tab. It is then a text of its own."""
    for number, file in enumerate(files, 1):
        name = "standard input" if file == STDIN else os.fspath(file)
        if file == STDIN and sys.stdin is None:
            raise InfctxError("Standard input is closed. Give a file to read.")
        source = sys.stdin.buffer if file == STDIN else file
        lines = map(_clean, open_text(source, encoding=encoding, name=name))
        found = _paragraphs(lines, name, numbered) if paragraphs else enumerate(lines, 1)
        for line, content in found:
            if content := (without_number(content) if numbered else content).strip():
                yield Text(number, line, content)


def without_number(line: str) -> str:
    """The text of a line from the Leipzig Corpora, which open with a number and a tab."""
    return line[match.end() :] if (match := _LINE_NUMBER.match(line)) else line


def _clean(line: str) -> str:
    return _PADDING.sub(" ", COLOUR_CODE.sub("", line))


def _paragraphs(lines: Iterable[str], name: str, numbered: bool) -> Iterator[tuple[int, str]]:
    """Each run of lines between blank ones, joined by spaces, with its first line's number."""
    pieces: list[str] = []
    first = size = 0
    for number, line in enumerate(lines, 1):
        if numbered and _LINE_NUMBER.match(line):
            if pieces:
                yield first, " ".join(pieces)
                pieces = []
            yield number, line
        elif line := line.strip():
            if not pieces:
                first, size = number, 0
            pieces.append(line)
            size += len(line) + 1
            if size > MAX_LINE_LENGTH:
                raise InfctxError(
                    f"{name}, line {first}: the paragraph is longer than the limit of "
                    f"{MAX_LINE_LENGTH:,} characters. Add blank lines, or drop --paragraphs."
                )
        elif pieces:
            yield first, " ".join(pieces)
            pieces = []
    if pieces:
        yield first, " ".join(pieces)
