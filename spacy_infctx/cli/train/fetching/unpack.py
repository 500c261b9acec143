"""Unpacking a file that nobody vouches for: only plain files, in one folder, and within bounds."""

import bz2
import gzip
import lzma
import re
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import limits

MOST_BYTES = 2**33  # of a download, and of what it unpacks to
MOST_MEMBERS = 50_000
WEB_PAGE = "the server sent a web page in its place. Give the URL of the file itself"
_DEEPEST = 50  # folders
_CHUNK = 2**20
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "tar": rb"(?s).{257}ustar[\0 ][0 ]",
}
_DECOMPRESSORS: dict[str | None, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
# zipfile raises RuntimeError for a password or a method that it lacks.
_DAMAGE = EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError
_HTML = re.compile(
    rb"(?is)(\xef\xbb\xbf)?(\s|<\?xml[^>]*>|<!--[^>]*>)*<(!doctype\s+html|html|head|body)[\s>]"
)


class BadDownloadError(InfctxError):
    """Its message is a clause, to follow the file's name."""


def kind_of(file: Path) -> str | None:
    """The kind of archive or compression that the file's first bytes show, if any."""
    head = _head(file)
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head)), None)


def unpack(file: Path, folder: Path) -> None:
    """Make `folder`, with the members of an archive, or else with the one text as text.txt.

    `folder` needs a scratch folder as its parent. Every checksum is verified.
    """
    by_ratio = max(limits.EXPANSION_FREE_SIZE, limits.MAX_EXPANSION * file.stat().st_size)
    limit = min(by_ratio, MOST_BYTES)
    folder.mkdir()
    try:
        # To its end, since tarfile would stop short of the checksum.
        if decompress := _DECOMPRESSORS.get(kind_of(file)):
            with decompress(file) as stream:
                _Writer(folder.parent, limit).write("decompressed", stream)
            file = folder.with_name("decompressed")
        if (kind := kind_of(file)) == "tar":
            _untar(file, _Writer(folder, limit))
        elif kind == "zip":
            _unzip(file, _Writer(folder, limit))
        elif _HTML.match(_head(file)):
            raise BadDownloadError(WEB_PAGE)
        else:
            shutil.copyfile(file, folder / "text.txt")
    except (*_DAMAGE, tarfile.TarError, zipfile.BadZipFile, OSError) as error:
        # gzip and bz2 report damage as an OSError with no number. One with a number is the disk's.
        if isinstance(error, InfctxError) or getattr(error, "errno", None):
            raise
        raise BadDownloadError(f"it is incomplete or cannot be unpacked ({error})") from None


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(1024)


class _Writer:
    """Writes members under `folder`. It counts the bytes themselves, as a header can lie."""

    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._size = self._members = 0

    def admit(self, name: str, is_plain: bool) -> None:
        """Count a member, and refuse all but a plain file or folder that stays inside."""
        self._members += 1
        if self._members > MOST_MEMBERS:
            raise BadDownloadError(f"it has more than the limit of {MOST_MEMBERS:,} members")
        if not is_plain:
            raise BadDownloadError(f"its member {name[:100]!r} is a link or a device")
        # Windows' rules know both separators, and drives.
        parts = PureWindowsPath(name).parts
        if any(part == ".." or PureWindowsPath(part).anchor for part in parts):
            raise BadDownloadError(f"its member {name[:100]!r} would lie outside its folder")
        if len(parts) > _DEEPEST:
            raise BadDownloadError(f"its folders are nested more than {_DEEPEST} deep")

    def write(self, name: str, stream: IO[bytes]) -> None:
        target = self._folder.joinpath(*PureWindowsPath(name).parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as out:
            while chunk := stream.read(_CHUNK):
                self._size += len(chunk)
                if self._size > self._limit:
                    raise BadDownloadError(
                        f"it unpacks to more than the limit of {self._limit:,} bytes. If it is "
                        "real text, unpack it yourself and give the folder"
                    )
                out.write(chunk)


def _untar(file: Path, writer: _Writer) -> None:
    with file.open("rb") as raw, tarfile.open(fileobj=raw, mode="r:") as archive:
        for member in archive:
            writer.admit(member.name, member.isfile() or member.isdir())
            if stream := archive.extractfile(member):
                writer.write(member.name, stream)
        # tarfile takes a missing or damaged header for the end.
        raw.seek(archive.offset)
        if raw.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("the archive has no end mark")


def _unzip(file: Path, writer: _Writer) -> None:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            kind = stat.S_IFMT(member.external_attr >> 16)  # 0, unless it was made on Unix
            # `zip` marks what it has read from a pipe as one.
            writer.admit(member.filename, kind in (0, stat.S_IFREG, stat.S_IFDIR, stat.S_IFIFO))
            if not member.is_dir():
                with archive.open(member) as stream:
                    writer.write(member.filename, stream)
