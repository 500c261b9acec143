"""Where compiled kernels are kept between runs."""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache

_CONFIG: Any = numba.config
_FILE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (spacy_infctx[\w.]*) import", re.MULTILINE)


class KernelCache(NullCache):
    """numba's own cache, with what `cache=True` lacks.

    It works where nothing is writable, notices a change in a callee's file, and costs nothing
    until its kernel is first called.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _files(self) -> Any:
        root = _cache_root()
        if root is None:
            return None
        folder = root / _fingerprint(self._function.__module__)
        # numba holds its compiler lock here, so no other kernel sees the borrowed setting.
        previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
        try:
            return FunctionCache(self._function)
        finally:
            _CONFIG.CACHE_DIR = previous

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's `load_overload` first imports its whole compiler and scipy.linalg. That takes
        # longer than all else in a start, and kernels that allocate nothing need none of it.
        with suppress(*_FILE_FAULTS):
            if found := self._files and self._files._load_overload(sig, target_context):
                return found
        _say_once_why_we_wait()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # A full disk only means compiling again next time.
        with suppress(*_FILE_FAULTS):
            if self._files:
                self._files.save_overload(sig, cres)


@cache
def _say_once_why_we_wait() -> None:
    later = "later runs reuse them" if _cache_root() else "no cache folder is writable"
    print(f"spacy-infctx: compiling kernels for this machine ({later})", file=sys.stderr)


@cache
def _source(module: str) -> bytes:
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source and of all that it imports from this package."""
    digest = hashlib.sha256(_source(module))
    for imported in _IMPORT.findall(_source(module)):
        digest.update(_fingerprint(imported.decode()).encode())
    return digest.hexdigest()[:12]


def _cache_folders() -> Iterator[Path]:
    if _CONFIG.CACHE_DIR:
        yield Path(_CONFIG.CACHE_DIR, "spacy-infctx")
    yield _PACKAGE / "__pycache__" / "kernels"
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "spacy-infctx"
    if hasattr(os, "getuid"):
        # Cached code is run, so in a shared folder only one that no other user can write will do.
        shared = Path(tempfile.gettempdir(), f"spacy-infctx-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield shared


@cache
def _cache_root() -> Path | None:
    """The first writable cache folder. Without one, each process compiles for itself."""
    try:
        for folder in _cache_folders():
            if _is_writable(folder):
                return folder
    except OSError:
        pass
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
