"""The lines of a file of data, without what editors, terminals and chat windows leave in it."""

import os
import re

from spacy_infctx.treebank.formats.source import fault, warn_of_all
from spacy_infctx.treebank.formats.text import open_text

COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")  # as `grep --color` leaves them
_CODE_FENCE = re.compile(r"\s*(`{3,}|~{3,})[\w-]*[\s,;]*")


def read_lines(file: str | os.PathLike[str], encoding: str | None = None) -> list[str]:
    lines = list(open_text(file, encoding=encoding))
    if lines:
        lines[-1] = lines[-1].removesuffix("\x1a")  # the end-of-file mark of DOS
    fences = []
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            cause = "there is a NUL character. Is the file damaged, or UTF-16?"
            raise fault(str(file), number, cause)
        if "\x1b" in line:
            lines[number - 1] = COLOUR_CODE.sub("", line)
        if ("```" in line or "~~~" in line) and _CODE_FENCE.fullmatch(line):
            fences.append(number)
            lines[number - 1] = ""
    warn_of_all(str(file), fences, "skipped a Markdown code fence")
    return lines
