"""The one way in for files: unpack, decode and split into lines, as a stream."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import IO, Any

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank import limits
from spacy_infctx.treebank.formats.source import NotATreebankError, fault, quote, warn

_GZIP = b"\x1f\x8b"
_MARKS = {  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or a workbook. Unpack it, or export the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Office document. Export it as CSV or plain text",
    rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd": "compressed, but not with gzip. Unpack it first",
    rb"(?s).{257}ustar[\0 ][0 ]": "a tar archive. Unpack it first",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
# What UTF-8 makes of Western letters and punctuation; real Windows-1252 text hardly has these.
_UTF8_BYTES = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# What Windows-1252 makes of æøåäö from a DOS or classic Mac file.
_WRONG_CODE_PAGE = re.compile("[a-z][†›„”¾¿ŒŠ][a-z]")
_ASK_ENCODING = "Save the file as UTF-8, or name its encoding with --encoding."

# Marking bad bytes, rather than raising somewhere in a buffer, lets the error name their line.
codecs.register_error("infctx-mark", lambda error: ("\udcff", error.end))  # type: ignore[attr-defined]


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be looked at, even on a pipe. Closing it spares the stream."""

    def __init__(self, stream: Any) -> None:
        # read1 returns what has arrived, so a line from a pipe is passed on without waiting.
        self._read = getattr(stream, "read1", stream.read)
        self.head = b""
        while len(self.head) < 4 and b"\n" not in self.head and (more := self._read(1024)):
            self.head += more
        self._unread = self.head
        self.bytes_read = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._read(len(buffer))
        self._unread = self._unread[len(data) :]
        self.bytes_read += len(data)
        buffer[: len(data)] = data
        return len(data)


class _Unpacked:
    """The content of a gzip stream, up to the size limits."""

    def __init__(self, packed: _Peeked, name: str) -> None:
        self._file = gzip.GzipFile(fileobj=io.BufferedReader(packed), mode="rb")
        self._packed, self._name, self._size = packed, name, 0

    def read(self, size: int) -> bytes:
        data = self._file.read1(size)
        self._size += len(data)
        if self._size > limits.MAX_UNPACKED_SIZE:
            limit = f"{limits.MAX_UNPACKED_SIZE:,} bytes"
        elif self._size > max(
            limits.EXPANSION_FREE_SIZE, limits.MAX_EXPANSION * self._packed.bytes_read
        ):
            limit = f"{limits.MAX_EXPANSION} times its size"
        else:
            return data
        raise TreebankError(
            f"{self._name} unpacks to more than the limit of {limit}. "
            "If it is real data, unpack it first."
        )


def open_text(
    source: str | os.PathLike[str] | IO[bytes],
    *,
    encoding: str | None = None,
    name: str | None = None,
) -> Generator[str, None, None]:
    """The lines of a file or binary stream, without their line endings.

    Gzip and the encoding are detected from the content; a byte-order mark outranks `encoding`.
    `name` is what errors call the source. A stream that is passed in is left open.
    """
    is_path = isinstance(source, str | os.PathLike)
    name = name or str(source if is_path else getattr(source, "name", "the input"))
    try:
        with ExitStack() as stack:
            stream: Any = stack.enter_context(open(source, "rb")) if is_path else source  # type: ignore[arg-type]
            raw = _Peeked(stream)
            if raw.head.startswith(_GZIP):
                if is_path and stream.seekable():
                    # Refuse a damaged or oversized file before the caller has stored any of it.
                    trial = _Unpacked(raw, name)
                    while trial.read(2**20):
                        pass
                    stream.seek(0)
                    raw = _Peeked(stream)
                raw = _Peeked(_Unpacked(raw, name))
            yield from _decode(raw, _choose_encoding(raw.head, encoding, name), name)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise TreebankError(f"{name} is a damaged or incomplete gzip file: {error}.") from None
    except OSError as error:
        raise TreebankError(f"Cannot read {name}: {error.strerror or error}.") from None


def _choose_encoding(head: bytes, asked: str | None, name: str) -> str | None:
    """The encoding, or None where only the lines to come can tell UTF-8 from Windows-1252."""
    if asked is not None:
        try:
            "".encode(asked)
            b"    ".decode(asked, "infctx-mark")
        except (LookupError, ValueError):
            raise TreebankError(
                f"Unknown encoding {asked!r}. Try utf-8, utf-16, latin-1 or cp1252."
            ) from None
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, head):
            raise TreebankError(f"{name} is {kind}.")
    if head.startswith((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff")):
        raise NotATreebankError(f"{name} is a PDF or a picture, not text.")
    for mark, marked in _MARKS.items():
        if head.startswith(mark):
            return marked
    even, odd = head[::2].count(0), head[1::2].count(0)
    if asked is not None and codecs.lookup(asked).name not in ("utf-16", "utf-32"):
        return asked
    # The spaces, digits and line ends of UTF-16 put zeros on one side of each pair of bytes.
    if max(even, odd) > max(len(head) // 20, 1) + 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if asked is not None:
        return codecs.lookup(asked).name + "-le"
    if even + odd > 1 + len(head) // 500 or head.startswith(_GZIP):
        raise NotATreebankError(f"{name} is binary data. If it is text, give --encoding.")
    return None


def _decode(raw: _Peeked, encoding: str | None, name: str) -> Iterator[str]:
    errors = "infctx-mark" if encoding else "surrogateescape"
    reader = io.TextIOWrapper(io.BufferedReader(raw, 2**16), encoding or "utf-8", errors)
    guess = None
    number = 0
    while line := reader.readline(limits.MAX_LINE_LENGTH + 1):
        number += 1
        line = line.removesuffix("\n")
        if len(line) > limits.MAX_LINE_LENGTH:
            limit = f"{limits.MAX_LINE_LENGTH:,} characters"
            raise fault(name, number, f"the line is longer than the limit of {limit}. Split it.")
        if not line.isascii():
            is_valid = not _UNDECODED.search(line)
            if encoding is None and guess is None:
                guess = "utf-8" if is_valid else "cp1252"
                first = number
            if guess == "cp1252":
                line = _as_windows_1252(line, name, number)
                if number == first:
                    word = next((word for word in line.split() if not word.isascii()), line)
                    cause = f"this is not UTF-8, so it is read as Windows-1252: {quote(word)}."
                    warn(name, number, f"{cause} If that looks wrong, give --encoding.")
            elif not is_valid:
                cause = f"there are bytes that are not valid {encoding or guess}."
                raise fault(name, number, f"{cause} {_ASK_ENCODING}")
            # Files joined with `cat` have a byte-order mark at each seam.
            line = line.lstrip("\ufeff")
        yield line


def _as_windows_1252(line: str, name: str, number: int) -> str:
    data = line.encode("utf-8", "surrogateescape")
    if _UTF8_BYTES.search(data):
        raise fault(name, number, f"the file mixes UTF-8 with another encoding. {_ASK_ENCODING}")
    line = data.decode("cp1252", "replace")
    if "\ufffd" in line or _WRONG_CODE_PAGE.search(line):
        cause = f"{quote(line)} is neither UTF-8 nor Windows-1252."
        raise fault(name, number, f"{cause} {_ASK_ENCODING}")
    return line
