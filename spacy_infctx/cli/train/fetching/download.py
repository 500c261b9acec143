"""Copying one file from a web server. No message shows the URL, which may hold a token."""

from pathlib import Path

import requests
import urllib3

from spacy_infctx.cli.train.fetching.unpack import MOST_BYTES, WEB_PAGE, BadDownloadError, kind_of
from spacy_infctx.console import progress_bar
from spacy_infctx.disk import require_space

_TIMEOUT = 60  # seconds of silence
_CHUNK = 2**16


def download(url: str, file: Path) -> None:
    """Write the file at `url`. If it may be incomplete, it is of a kind that `unpack` checks."""
    try:
        headers = {"Accept-Encoding": "identity"}
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
            _check_status(response)
            has_end = response.raw.chunked or response.raw.length_remaining is not None
            _save(response.raw, file)
    except (urllib3.exceptions.ProtocolError, urllib3.exceptions.ReadTimeoutError):
        raise BadDownloadError("the download broke off. Run the command again") from None
    except (requests.ConnectionError, requests.Timeout, urllib3.exceptions.SSLError) as error:
        raise BadDownloadError(f"{_cause(error)}. Check the network, and run it again") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise BadDownloadError(f"the request failed ({type(error).__name__})") from None
    if kind_of(file) is None:
        if response.headers.get("Content-Type", "").lower().startswith("text/html"):
            raise BadDownloadError(WEB_PAGE)
        if not has_end:
            raise BadDownloadError(
                "the server does not say how long the text is, so a part could pass for the "
                "whole. Give the URL of a compressed copy, or download it yourself"
            )


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    if status in (404, 410):
        raise BadDownloadError(f"the server has no such file (HTTP {status}). Check its spelling")
    if status in (401, 403):
        raise BadDownloadError(f"the server denies access (HTTP {status})")
    if status != 200:
        raise BadDownloadError(f"the server answers HTTP {status}. Try again later")


def _save(body: urllib3.HTTPResponse, file: Path) -> None:
    size = body.length_remaining or 0
    require_space(file, min(size, MOST_BYTES), "the download")
    bar = progress_bar("downloading", total=size or None, unit="B", unit_scale=True)
    with bar, file.open("wb") as out:
        # Some servers call a .gz file's compression their own. `unpack` undoes it, within bounds.
        for chunk in body.stream(_CHUNK, decode_content=False):
            bar.update(out.write(chunk))
            if max(size, out.tell()) > MOST_BYTES:
                raise BadDownloadError(f"it is larger than the limit of {MOST_BYTES:,} bytes")


def _cause(error: BaseException) -> str:
    """What the system said, such as "Connection refused", without the layers of requests."""
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return getattr(error, "strerror", None) or "the server does not answer"
