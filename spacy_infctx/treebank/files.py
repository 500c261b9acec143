"""Which files a path stands for."""

import os
import re
import warnings
import zlib
from collections.abc import Iterator
from itertools import filterfalse, islice
from pathlib import Path

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.formats.detect import looks_tagged
from spacy_infctx.treebank.formats.text import open_text

_PAPERWORK = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|contributing)([-_.][a-z]{2})?"
    r"(\.(md|markdown|txt|rst|html|pdf))?|citation\.cff",
    re.IGNORECASE,
)
_CLUTTER = re.compile(r"\..*|__MACOSX|Thumbs\.db|desktop\.ini|~\$.*", re.IGNORECASE | re.DOTALL)


def treebank_files(path: str | os.PathLike[str]) -> list[Path]:
    """The file itself, or the data files in a folder and its subfolders, sorted.

    Hidden files, READMEs and licences are left out, with a warning if one looks like data.
    """
    path = Path(path)
    if not os.path.exists(path):
        raise TreebankError(f"{path} does not exist.")
    if not path.is_dir():
        return [path]
    found = []
    for file in sorted(_visible_files(path)):
        if not _PAPERWORK.fullmatch(file.name):
            found.append(file)
        elif _may_be_data(file):
            warnings.warn(f"Skipped {file} for its name. If it is data, rename it.", stacklevel=2)
    if not found:
        raise TreebankError(f"{path} holds no data files.")
    return found


def _visible_files(top: Path) -> Iterator[Path]:
    seen = set()  # links are followed, and may form a loop
    folders = [top]
    while folders:
        folder = folders.pop()
        if (real := folder.resolve()) in seen:
            continue
        seen.add(real)
        try:
            entries = [each for each in folder.iterdir() if not _CLUTTER.fullmatch(each.name)]
        except OSError as error:
            raise TreebankError(f"Cannot read {folder}: {error.strerror}.") from None
        folders += sorted(filter(os.path.isdir, entries), reverse=True)
        yield from filterfalse(os.path.isdir, entries)


def _may_be_data(file: Path) -> bool:
    try:
        return looks_tagged(list(islice(open_text(file, encoding="latin-1"), 100)))
    except TreebankError:
        return False


def is_docbin(path: str | os.PathLike[str]) -> bool:
    """Whether this is a file written by spaCy's DocBin, whatever its name."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            start = zlib.decompressobj().decompress(file.read(4096), 64)
    except (OSError, zlib.error):
        return False
    # A DocBin is a zlib stream around a small msgpack map.
    return b"\x80" < start[:1] <= b"\x8f" and (b"\xa7version" in start or b"\xa5attrs" in start)
