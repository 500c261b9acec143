"""Which files a path stands for."""

import os
import re
import zlib
from pathlib import Path

from spacy_infctx.errors import TreebankError

_PAPERWORK = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|contributing|citation|notice)"
    r"([-_.][a-z]{2})?(\.(md|txt|rst|html|pdf|cff))?",
    re.IGNORECASE,
)
_CLUTTER = re.compile(r"\..*|__MACOSX|Thumbs\.db|desktop\.ini|~\$.*", re.IGNORECASE | re.DOTALL)


def treebank_files(path: str | os.PathLike[str]) -> list[Path]:
    """The file itself, or the data files in a folder and its subfolders, sorted."""
    path = Path(path)
    if not path.exists():
        raise TreebankError(f"{path} does not exist.")
    if not path.is_dir():
        return [path]
    found = [
        p
        for p in sorted(path.rglob("*"))
        if p.is_file()
        and not _PAPERWORK.fullmatch(p.name)
        and not any(_CLUTTER.fullmatch(part) for part in p.relative_to(path).parts)
    ]
    if not found:
        raise TreebankError(f"{path} holds no data files.")
    return found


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
