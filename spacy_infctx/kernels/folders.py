"""Where compiled kernels are kept between runs. Imports no numba."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_in_packages: list[Path] = []


def add_package_folder(folder: Path) -> None:
    """Search this folder for kernels too. Installed pipelines name this function."""
    if folder not in _in_packages:
        _in_packages.append(folder)


def readable_folders(chosen: str) -> Iterator[Path]:
    """The folders to search for kernels, in order. `chosen` is numba's CACHE_DIR, or empty."""
    yield from _in_packages
    yield from cache_folders(chosen)


def user_cache() -> Path | None:
    """This package's folder in the user's cache, or None if the user has no home."""
    for root in os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache"):
        if os.path.isabs(root):
            return Path(root, "spacy-infctx")
    return None


def cache_folders(chosen: str) -> Iterator[Path]:
    """Those of the `readable_folders` that new kernels may go to."""
    if chosen:
        yield Path(chosen, "spacy-infctx")
    yield Path(__file__).parents[1] / "__pycache__" / "kernels"
    if home := user_cache():
        yield home / "kernels"
    if hasattr(os, "getuid"):
        with suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"spacy-infctx-{os.getuid()}")
            if _claim(shared):
                yield shared


@cache
def writable_folder(chosen: str) -> Path | None:
    """The first cache folder that can be written, or None, and then no new kernel is saved."""
    return next(filter(_is_writable, cache_folders(chosen)), None)


def _claim(folder: Path) -> bool:
    """Make a folder, and say whether it is private to the user. It must be, as its code is run."""
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    status = folder.lstat()
    is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
    return is_private and stat.S_ISDIR(status.st_mode)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
