"""What a `--text` stands for: a path, or a corpus that is fetched into the user's cache."""

import hashlib
import re
import warnings
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from spacy_infctx.cli.train.credits import Source, path_credit
from spacy_infctx.cli.train.fetching.download import download
from spacy_infctx.cli.train.fetching.places import cache_folder, public, source_url
from spacy_infctx.cli.train.fetching.unpack import BadDownloadError, kind_of, unpack
from spacy_infctx.cli.train.teaching.reading import read_raw, text_files
from spacy_infctx.cli.train.ud import NOT_STATED
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import replacing

_ROLE = "raw text"
_LEIPZIG = "leipzig:"
_LEIPZIG_SOURCE = "https://downloads.wortschatz-leipzig.de/corpora"
_LEIPZIG_VARIABLE = "INFCTX_LEIPZIG_SOURCE"
_LEIPZIG_NAME = re.compile(r"([A-Za-z][A-Za-z0-9_-]{0,99})(?:\.tar\.gz)?")
_LISTING = "https://wortschatz.uni-leipzig.de/en/download lists the corpora"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+]+://")
_PACKED = (".gz", ".tgz", ".bz2", ".xz", ".tar", ".zip")
_ORIGIN_FILE = ".infctx-origin"  # the URL that a corpus came from; hidden, so not read as text


class RawText(NamedTuple):
    path: Path
    credit: Source


def find_text(argument: str, encoding: str | None) -> RawText:
    """`argument` is leipzig:NAME, a URL or a path. Only whole, readable text enters the cache."""
    if argument.startswith(_LEIPZIG):
        return _leipzig_corpus(argument, encoding)
    if not _SCHEME.match(argument):
        return RawText(Path(argument), path_credit(Path(argument), _ROLE))
    _check_url(argument, "--text takes a path, leipzig:NAME or an http or https URL.")
    folder = cache_folder("text", hashlib.sha256(public(argument).encode()).hexdigest()[:16])
    parts = urlsplit(public(argument))
    name = PurePosixPath(unquote(parts.path)).name or parts.netloc
    origin = _fetch(argument, folder, encoding)
    return RawText(folder, {"name": name, "role": _ROLE, "url": origin, "license": NOT_STATED})


def _leipzig_corpus(argument: str, encoding: str | None) -> RawText:
    match = _LEIPZIG_NAME.fullmatch(argument.removeprefix(_LEIPZIG))
    if match is None:
        raise InfctxError(
            f"{argument!r} is not a Leipzig corpus's name, such as leipzig:dan_mixed_2014_100K. "
            f"{_LISTING}."
        )
    name, source = match[1], source_url(_LEIPZIG_VARIABLE, _LEIPZIG_SOURCE)
    folder = cache_folder("leipzig", name)
    if not (source.startswith("file:") or folder.is_dir()):
        _check_url(source, f"{_LEIPZIG_VARIABLE} must be a folder, or an http or https URL.")
    try:
        origin = _fetch(f"{source}/{name}.tar.gz", folder, encoding)
    except BadDownloadError as error:
        raise InfctxError(f"{error} {_LISTING}, and {_LEIPZIG_VARIABLE} names a mirror.") from None
    credit = {"name": name, "role": _ROLE, "url": origin, "license": "CC BY"}
    return RawText(folder, credit | {"author": "Leipzig Corpora Collection"})


def _check_url(url: str, rule: str) -> None:
    """The message leaves the URL out, as a password cannot be found in one that is malformed."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"\s", parts.netloc):
        raise InfctxError(f"{rule} Check the URL's scheme, host and port.")


def _fetch(url: str, folder: Path, encoding: str | None) -> str:
    """Fill `folder` unless an earlier run has, and return the URL to credit."""
    origin = folder / _ORIGIN_FILE
    if origin.is_file():
        shown = origin.read_text("utf-8")
        say(f"Using {shown} from {folder}.")
        return shown
    shown = re.split("[?#]", public(url))[0]  # a signed URL has its token in the query
    say(f"Fetching {shown} into {folder}.")
    with replacing(folder) as draft:
        try:
            unpack(_local_file(url, draft.with_name("download")), draft)
            _check_text(draft, encoding)
        except BadDownloadError as error:
            raise BadDownloadError(f"Cannot fetch {shown}: {error}.") from None
        except InfctxError as error:
            raise InfctxError(str(error).replace(str(draft), shown)) from None
        (draft / _ORIGIN_FILE).write_text(shown, "utf-8")
    return shown


def _local_file(url: str, scratch: Path) -> Path:
    """A mirror's own file, or else a download at `scratch`."""
    parts = urlsplit(url)
    file = Path(url2pathname(parts.path)) if parts.scheme == "file" else scratch
    if file is scratch:
        download(url, file)
    elif not file.is_file():
        raise BadDownloadError("the folder has no such file. Check its spelling")
    if parts.path.lower().endswith(_PACKED) and kind_of(file) is None:
        raise BadDownloadError("what came is not the archive that its name promises")
    return file


def _check_text(folder: Path, encoding: str | None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the real reading will give them
        if not any(read_raw(text_files([folder], encoding), encoding, paragraphs=False)):
            raise BadDownloadError("it holds no text")
