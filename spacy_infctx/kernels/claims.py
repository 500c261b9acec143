"""Locks by which processes that compile together each leave a kernel to the first that needs it.

A kernel is claimed before those that it calls, so no two processes can wait for each other.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_folders: list[Path] = []  # where the locks are, or none if this process compiles alone
_held: dict[str, IO[str]] = {}


@contextmanager
def compiling_together(folder: Path) -> Iterator[None]:
    """Within the block, share the work with the other processes that name this folder."""
    _folders.append(folder)
    try:
        yield
    finally:
        _folders.remove(folder)
        for name in list(_held):
            release(name)


def claim(name: str) -> None:
    """Wait for the lock with this name, and take it. A process that dies releases its locks."""
    # Without locks, as on Windows, a kernel may only be compiled twice.
    with suppress(ImportError, OSError):
        if _folders and name not in _held:
            import fcntl

            _held[name] = (_folders[-1] / name).open("w")
            fcntl.flock(_held[name], fcntl.LOCK_EX)


def release(name: str) -> None:
    if file := _held.pop(name, None):
        file.close()
