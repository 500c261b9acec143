"""Raw text on its way in."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import open_text, treebank_files
from spacy_infctx.treebank.limits import MAX_LINE_LENGTH

STDIN = Path("-")

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")  # as `grep --color` leaves them
_PADDING = re.compile("[\0\x1a]")  # from fixed-width exports, and DOS's end of file


class Text(NamedTuple):
    """A line or a paragraph, which becomes one Doc."""

    file: int  # counted from 1, in the order given
    line: int
    content: str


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
    files: Sequence[Path], *, encoding: str | None = None, paragraphs: bool = False
) -> Iterator[Text]:
    for number, file in enumerate(files, 1):
        name = "standard input" if file == STDIN else os.fspath(file)
        if file == STDIN and sys.stdin is None:
            raise InfctxError("Standard input is closed. Give a file to read.")
        source = sys.stdin.buffer if file == STDIN else file
        lines = map(_clean, open_text(source, encoding=encoding, name=name))
        for line, content in _paragraphs(lines, name) if paragraphs else enumerate(lines, 1):
            if content := content.strip():
                yield Text(number, line, content)


def _clean(line: str) -> str:
    return _PADDING.sub(" ", _COLOUR_CODE.sub("", line))


def _paragraphs(lines: Iterable[str], name: str) -> Iterator[tuple[int, str]]:
    """Each run of lines between blank ones, joined by spaces, with its first line's number."""
    pieces: list[str] = []
    first = size = 0
    for number, line in enumerate(lines, 1):
        if line := line.strip():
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
