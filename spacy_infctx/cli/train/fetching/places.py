"""Where a corpus comes from, and where it is kept."""

import os
import re
from pathlib import Path

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.folders import user_cache

_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


def cache_folder(*names: str) -> Path:
    """The folder with this path in the user's cache. It may not exist yet."""
    cache = user_cache()
    if cache is None:
        raise InfctxError("There is no home folder to keep the download in. Set XDG_CACHE_HOME.")
    return cache.joinpath(*names)


def source_url(variable: str, default: str) -> str:
    """The URL of the mirror that the environment's `variable` names, or else `default`."""
    source = os.environ.get(variable, "").strip() or default
    if os.path.isdir(source):
        source = Path(source).resolve().as_uri()  # git ignores --depth for a plain path
    return source.rstrip("/")


def public(text: str) -> str:
    """The text without its URLs' credentials, which must reach neither a log nor a pipeline."""
    return _CREDENTIALS.sub("", text)
