"""Writing that either finishes or leaves what was there before."""

import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spacy_infctx.errors import InfctxError

_AT_FDCWD = -100
_EXCHANGE = 2  # Linux's RENAME_EXCHANGE and macOS's RENAME_SWAP have the same value


def check_writable(target: Path) -> None:
    """Fail now, not after the work, if nothing can be put in the place of `target`."""
    folder = next(parent for parent in _real(target).parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InfctxError(f"Cannot write {target}: {folder}: {error.strerror}.") from error


def check_output_file(target: Path, *inputs: Path) -> None:
    if target.is_dir():
        raise InfctxError(f"{target} is a folder. Give the name of a file to write.")
    if target.exists() and any(path.exists() and path.samefile(target) for path in inputs):
        raise InfctxError(f"{target} is also the input. Give another file to write.")
    if not _is_stream(target):
        check_writable(target)


def write_file(target: Path, data: bytes) -> None:
    """`replace_file` for commands: a failure is explained, and `target` may be a pipe."""
    if _is_stream(target):
        target.write_bytes(data)
        return
    with _explained(target):
        replace_file(target, data)


def replace_file(target: Path, data: bytes) -> None:
    """Like `Path.write_bytes`, OSError included, but all or nothing."""
    with _replacing(target) as draft:
        draft.write_bytes(data)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path at which to write a file or folder, which then takes the place of `target`."""
    with _explained(target), _replacing(target) as draft:
        yield draft


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InfctxError(f"Cannot write {target}: {cause}. Nothing was replaced.") from error


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    real = _real(target)
    real.parent.mkdir(parents=True, exist_ok=True)
    # Beside the target, because a rename cannot cross file systems.
    with tempfile.TemporaryDirectory(".partial", ".infctx-", real.parent) as scratch:
        draft = Path(scratch, "new")
        yield draft
        _sync(draft)
        if real.exists():
            shutil.copymode(real, draft)
        if not (real.is_dir() and draft.is_dir()):
            os.replace(draft, real)
        elif not _exchange(draft, real):
            _replace_in_two_steps(draft, real)


def _real(target: Path) -> Path:
    """Follow links, so that a link stays a link and what it points to is replaced."""
    return Path(os.path.realpath(target))


def _is_stream(target: Path) -> bool:
    """Whether this is a pipe or device, such as /dev/stdout, which must not be replaced."""
    return target.exists() and not target.is_file() and not target.is_dir()


def _sync(draft: Path) -> None:
    """Flush the draft's files to disk, since some file systems report a full disk only then."""
    for path in draft.rglob("*") if draft.is_dir() else [draft]:
        if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
            with path.open("r+b") as file:
                os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, if the system and the file system can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    libc = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        return libc.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE) == 0
    return hasattr(libc, "renamex_np") and libc.renamex_np(one, other, _EXCHANGE) == 0


def _replace_in_two_steps(draft: Path, target: Path) -> None:
    """Move `target` aside and the draft in. A kill in between leaves it whole, as `old`."""
    old = draft.with_name("old")
    try:
        target.rename(old)
        draft.rename(target)
    finally:
        if not target.exists():
            old.rename(target)
