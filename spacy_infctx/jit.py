"""How kernels are compiled and cached.

Kernels never allocate: their callers hand them numpy arrays to fill. That lets them run without
numba's reference counting, which otherwise costs more than the arithmetic when arrays travel in
named tuples, and it shortens compilation.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from (spacy_infctx[\w.]*) import", re.MULTILINE)
_CONFIG: Any = numba.config
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# For kernels: each integer width that a function is called with compiles it once more.
int64 = cast(Callable[[Any], int], numba.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    root = _cache_root()
    if root is not None and not _CONFIG.DISABLE_JIT:
        # numba notices changes only in a kernel's own file, not in those of its callees.
        folder = root / _fingerprint(function.__module__)
        previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            _CONFIG.CACHE_DIR = previous
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, keep, as data
        return context.get_dummy_value()

    return numba.void(array, index), generate


# prefetch(array, index) asks for an element that will be read soon, counting as in `array.flat`.
# Tagging is mostly waiting for memory, and this lets the waits overlap. Any index is harmless.
prefetch = cast(Callable[[np.ndarray, int], None], _prefetch)
AHEAD = 12  # how many turns of a short loop to ask ahead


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


class _CompileNotice(event.Listener):
    """Says once why the program waits."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].__module__.startswith("spacy_infctx"):
            self.said = True
            later = "later runs reuse them" if _cache_root() else "no cache folder is writable"
            print(f"spacy-infctx: compiling kernels for this machine ({later})", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
