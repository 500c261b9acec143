import bz2
import codecs
import gzip
import io
import os

import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank import limits, open_text

LINES = ["Blåbær på øen", "", "”Räksmörgås” – 5 €"]
TEXT = "\n".join(LINES) + "\n"


def lines(data, **options):
    return list(open_text(io.BytesIO(data), name="in.txt", **options))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_encodings_are_detected(encoding, newline, pack):
    assert lines(pack(TEXT.replace("\n", newline).encode(encoding))) == LINES


def test_windows_1252_is_read_with_a_warning_however_late_it_shows():
    with pytest.warns(UserWarning, match=r"line 50001: .*Windows-1252: 'Blåbær'"):
        assert lines(b"plain\n" * 50_000 + TEXT.encode("cp1252"))[-3:] == LINES


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman", "latin-1", "utf-16"])
def test_a_named_encoding_is_used(encoding):
    assert lines("blåbær\n".encode(encoding), encoding=encoding) == ["blåbær"]


def test_a_byte_order_mark_outranks_the_option():
    assert lines(TEXT.encode("utf-8-sig"), encoding="latin-1") == LINES


def test_marks_between_joined_files_are_dropped():
    assert lines(2 * TEXT.encode("utf-8-sig")) == 2 * LINES


def test_only_line_ends_split_lines():
    assert lines("a\u2028b\x85c\fd\ne".encode()) == ["a\u2028b\x85c\fd", "e"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("på\n".encode() + "på\n".encode("latin-1"), None, "line 2: .*not valid utf-8"),
        ("på\n".encode("latin-1") + "på\n".encode(), None, "line 2: .*mixes UTF-8"),
        ("a\nblåbær".encode("cp850"), None, "line 2: .*--encoding"),
        ("a\nblåbær".encode("mac-roman"), None, "line 2: .*--encoding"),
        ("a\nb\npå".encode("latin-1"), "utf-8", "line 3: .*not valid utf-8"),
        (codecs.BOM_UTF16_LE + b"a\0\n\0b", None, "line 2: .*not valid utf-16"),
        (b"a", "klingon", "Unknown encoding 'klingon'"),
        (b"a", "hex", "Unknown encoding 'hex'"),
        (b"\0\0\0\1Bud1\0\0", None, "in.txt is binary"),
        (b"PK\3\4", None, "export the sheet as CSV"),
        (bz2.compress(b"a"), None, "not with gzip"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], None, "damaged or incomplete gzip"),
    ],
)
def test_what_cannot_be_decoded_is_refused(data, encoding, message):
    with pytest.raises(TreebankError, match=message):
        lines(data, encoding=encoding)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(TreebankError, match=r"Cannot read .*absent"):
        list(open_text(tmp_path / "absent"))


def test_a_line_from_a_pipe_arrives_before_the_pipe_closes():
    source, sink = os.pipe()
    with open(source, "rb") as stream, open(sink, "wb", buffering=0) as writer:
        writer.write(b"a\n")
        reader = open_text(stream)
        assert next(reader) == "a"
        reader.close()
        assert not stream.closed


def test_the_line_limit_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_LENGTH", 10)
    assert lines(b"x" * 10 + b"\r\n") == ["x" * 10]
    with pytest.raises(TreebankError, match=r"line 2: .*limit of 10 characters"):
        lines(b"a\n" + b"x" * 11)


def test_an_oversized_gzip_file_is_refused_before_its_first_line(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_SIZE", 100_000)
    path = tmp_path / "big.gz"
    path.write_bytes(gzip.compress(b"a\n" * 50_000))
    assert len(list(open_text(path))) == 50_000
    path.write_bytes(gzip.compress(b"a\n" * 50_001))
    with pytest.raises(TreebankError, match="limit of 100,000 bytes"):
        next(open_text(path))
    with pytest.raises(TreebankError, match="limit of 100,000 bytes"):
        lines(path.read_bytes())


def test_a_gzip_file_that_expands_like_no_real_text_is_refused(tmp_path):
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(b"a\tX\n" * 2**18) * 100)
    with pytest.raises(TreebankError, match="limit of 200 times its size"):
        next(open_text(path))
