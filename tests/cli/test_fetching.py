"""`--text URL` and `--text leipzig:NAME`, against a server on loopback."""

import bz2
import gzip
import io
import lzma
import socket
import stat
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import spacy

from spacy_infctx.cli.train.fetching import download, unpack
from spacy_infctx.cli.train.teaching.reading import read_raw, text_files
from spacy_infctx.cli.train.teaching.sources import find_text
from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import limits

pytestmark = pytest.mark.usefixtures("few_special_cases")

LINES = ["Min nabo ejer tre grå traktorer.", "Vi bor i byen."]
TEXT = "".join(f"{number}\t{line}\n" for number, line in enumerate(LINES, 1)).encode()
PAGE = b"\n<!DOCTYPE html>\n<html><body>Please log in.</body></html>\n"


def tar(files, kind=tarfile.REGTYPE):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.type, member.linkname = len(content), kind, "../elsewhere"
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def zipped(files, mode=stat.S_IFREG):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            (member := zipfile.ZipInfo(name)).external_attr = mode << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


CORPUS = {"dan_toy/dan_toy-sentences.txt": TEXT, "dan_toy/dan_toy-words.txt": b"1\tnabo\t1\n"}
FILES = {
    "a.txt": TEXT,
    "a.gz": gzip.compress(TEXT),
    "a.bz2": bz2.compress(TEXT),
    "a.xz": lzma.compress(TEXT),
    "a.tar": tar(CORPUS),
    "a.tar.gz": gzip.compress(tar(CORPUS)),
    "a.tar.xz": lzma.compress(tar(CORPUS)),
    "a.zip": zipped(CORPUS),
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


@pytest.fixture
def serve():
    """Publish a body and return its URL. `serve.asked` has the headers of each request."""
    answers = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            serve.asked.append(self.headers)
            status, headers, body = answers.get(self.path, (404, {}, PAGE))
            self.send_response(status)
            for key, value in headers.items():
                if value is not None:
                    self.send_header(key.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def serve(name, body, status=200, **headers):
        answers[f"/{name}"] = status, {"Content_Length": len(body)} | headers, body
        return f"{serve.url}/{name}"

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        serve.url, serve.asked = f"http://127.0.0.1:{server.server_port}", []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield serve
        server.shutdown()


def lines_of(argument):
    files = text_files([find_text(argument, None).path], None)
    return [text.content for text in read_raw(files, None, False)]


@pytest.fixture
def refusal(tmp_path):
    def refusal(argument):
        with pytest.raises(InfctxError) as caught:
            find_text(argument, None)
        assert not [path for path in tmp_path.rglob("*") if not path.is_dir()]
        return str(caught.value)

    return refusal


@pytest.mark.parametrize("name", FILES)
def test_each_kind_is_fetched_once(serve, name):
    url = serve(name, FILES[name])
    assert lines_of(url) == lines_of(url) == LINES
    assert len(serve.asked) == 1


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("has_length", [True, False])
def test_a_part_is_never_taken_for_the_whole(serve, refusal, name, has_length):
    whole = FILES[name]
    ends = [0, 512, 1024, 1100] if name == "a.tar" else [0, 3, len(whole) // 2, len(whole) - 1]
    for end in ends:
        url = serve(name, whole[:end], Content_Length=len(whole) if has_length else None)
        assert refusal(url).startswith(f"Cannot fetch {url}: ")
    has_length |= name == "a.txt"  # which has no end mark of its own
    assert lines_of(serve(name, whole, Content_Length=len(whole) if has_length else None)) == LINES


def test_chunks_redirects_and_a_servers_own_compression(serve, refusal):
    chunk = b"%x\r\n%b\r\n" % (len(TEXT), TEXT)
    chunked = {"Content_Length": None, "Transfer_Encoding": "chunked"}
    assert "broke off" in refusal(serve("a", chunk, **chunked))
    assert lines_of(serve("a", chunk + b"0\r\n\r\n", **chunked)) == LINES
    assert lines_of(serve("moved", b"", 302, Location="/a")) == LINES
    assert lines_of(serve("a.tgz", FILES["a.tar.gz"], Content_Encoding="gzip")) == LINES


def test_what_is_not_the_text(serve, refusal):
    flipped = FILES["a.tar.gz"][:-8] + bytes(8)
    for url, message in [
        (f"{serve.url}/gone", "HTTP 404"),
        (serve("busy", TEXT, 503), "HTTP 503"),
        (serve("part", TEXT, 206), "HTTP 206"),
        (serve("private", TEXT, 403), "denies access"),
        (serve("loop", b"", 302, Location="/loop"), "TooManyRedirects"),
        (serve("page.txt", PAGE), "web page"),
        (serve("page.gz", gzip.compress(PAGE)), "web page"),
        (serve("typed", b"<p>Sorry", Content_Type="text/html"), "web page"),
        (serve("sorry.zip", b"Try again later."), "not the archive"),
        (serve("checksum.tgz", flipped), "CRC"),
        (serve("empty", b"\n"), "holds no text"),
        (serve("empty.zip", zipped({})), "empty.zip holds no data"),
        (serve("paper", b"%PDF-1.4\n"), "a PDF"),
        ("ftp://127.0.0.1/a", "http or https"),
        ("http://127.0.0.1:port/a", "http or https"),
        ("http://", "http or https"),
        ("leipzig:../a", "not a Leipzig corpus's name"),
        ("leipzig:dan_gone", "no such file"),
    ]:
        assert message in refusal(url)


@pytest.mark.parametrize("pack", [tar, zipped])
def test_an_archive_stays_in_its_folder(serve, refusal, tmp_path, pack):
    for name in "../../../x", "a/../../x", str(tmp_path / "x"), "..\\x", "C:x", "a/C:x":
        assert "outside its folder" in refusal(serve("a", pack({"ok": TEXT, name: TEXT})))
    assert "nested" in refusal(serve("a", pack({"a/" * 60 + "x": TEXT})))


def test_links_and_devices(serve, refusal):
    kinds = tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.CHRTYPE, tarfile.FIFOTYPE
    for body in *(tar({"x": b""}, kind) for kind in kinds), zipped({"x": b".."}, stat.S_IFLNK):
        assert "a link or a device" in refusal(serve("a", body))


def test_bounds(serve, refusal, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_FREE_SIZE", 10**5)
    monkeypatch.setattr(unpack, "MOST_MEMBERS", 3)
    halves = {"a": b"a" * 90_000, "b": b"a" * 90_000}
    for body in bz2.compress(b"a" * 10**6), gzip.compress(tar(halves)), zipped(halves):
        assert "unpacks to more than" in refusal(serve("a", body))
    for pack in tar, zipped:
        assert "3 members" in refusal(serve("a", pack(dict.fromkeys("abcd", TEXT))))
    monkeypatch.setattr(download, "MOST_BYTES", 10)
    assert "larger than" in refusal(serve("a", FILES["a.gz"], Content_Length=None))


def test_credentials_are_sent_but_never_shown(serve, refusal, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        said = refusal(f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}/a?key=secret")
    assert "Check the network" in said
    credit = find_text(serve("a.txt?key=secret", TEXT).replace("//", "//me:secret@"), None).credit
    url = f"{serve.url}/a.txt"
    assert credit == {"name": "a.txt", "role": "raw text", "url": url, "license": "not stated"}
    assert serve.asked[0]["Authorization"].startswith("Basic ")
    assert "secret" not in said + capsys.readouterr().err


def test_a_folder_as_leipzigs_mirror(tmp_path, monkeypatch):
    (mirror := tmp_path / "my mirror").mkdir()
    (mirror / "dan_toy.tar.gz").write_bytes(FILES["a.tar.gz"])
    monkeypatch.setenv("INFCTX_LEIPZIG_SOURCE", str(mirror))
    assert lines_of("leipzig:dan_toy") == LINES
    monkeypatch.setenv("INFCTX_LEIPZIG_SOURCE", str(tmp_path / "gone"))
    assert lines_of("leipzig:dan_toy") == LINES
    with pytest.raises(InfctxError, match="must be a folder"):
        lines_of("leipzig:dan_other")


def test_the_command(infctx, serve, dev_file, tagger, cache, tmp_path, monkeypatch):
    monkeypatch.setenv("INFCTX_LEIPZIG_SOURCE", serve.url)
    other = serve("more.txt", b"Hun har en hund.\n")
    command = "train", dev_file, tmp_path / "out", "--lang", "da", "--teacher", tagger
    command += "--text", "leipzig:dan_toy", "--text", other
    said = infctx(*command, code=1).stderr
    assert "HTTP 404" in said and "Training" not in said

    def interrupted(body, file):
        file.write_bytes(body.read(10))
        raise KeyboardInterrupt

    url = serve("dan_toy.tar.gz", FILES["a.tar.gz"])
    with monkeypatch.context() as patch:
        patch.setattr(download, "_save", interrupted)
        infctx(*command, code=130)
    assert not list(cache.glob("*/leipzig/*"))

    said = infctx(*command).stderr
    assert said.index("Label about 14 words") < said.index("rough") < said.index("Training")
    assert "Kept 3 sentences" in said
    sources = spacy.load(tmp_path / "out").meta["sources"]
    assert [(x["name"], x["url"], x["license"]) for x in sources if x["role"] == "raw text"] == [
        ("dan_toy", url, "CC BY"),
        ("more.txt", other, "not stated"),
    ]
