"""Keeping compiled kernels on disk.

numba's own cache cannot read a folder that it cannot write, misses a change in a callee, and
imports the whole compiler in order to load. This one has a file for each kernel and signature,
named by a digest of its content, so that there is no index for writers to share or to damage.
"""

import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir

from spacy_infctx.kernels import claims, compiler
from spacy_infctx.kernels.fingerprint import (
    digest,
    environment_digest,
    function_digest,
    package_digest,
    type_name,
)
from spacy_infctx.kernels.folders import readable_folders, writable_folder
from spacy_infctx.kernels.processor import numbas_target, targets

_CONFIG: Any = numba.config
_RESULT = compiler.internal("numba.core.compiler", "CompileResult")
_NULL_CACHE = compiler.internal("numba.core.caching", "NullCache")

# Each is called once, before the next kernel is compiled. Only the command adds any.
before_compiling: list[Callable[[], None]] = []
# Each gets a copy of every kernel that is loaded or compiled. Only `infctx package` adds any.
copy_to: list[Path] = []


def keep_on_disk(dispatcher: Any, is_linked: bool) -> None:
    """Cache a kernel's machine code. `is_linked` says whether other kernels may call it."""
    hooks = {name for name in dir(_NULL_CACHE) if name.endswith("_overload")}
    if (
        hooks == {"load_overload", "save_overload"}
        and hasattr(dispatcher, "_cache")
        and hasattr(_RESULT, "_reduce")
        and hasattr(_RESULT, "_rebuild")
    ):
        dispatcher._cache = KernelCache(dispatcher.py_func, is_linked)
    else:
        _use_numbas_cache(dispatcher)


def _use_numbas_cache(dispatcher: Any) -> None:
    """Fall back on numba's own cache, in a folder for this version of the package."""
    root = writable_folder(_CONFIG.CACHE_DIR)
    if root is None:
        return
    folder = root / environment_digest(numbas_target()) / package_digest()
    previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
    try:
        with suppress(AttributeError, RuntimeError):  # then each process compiles for itself
            dispatcher.enable_caching()
    finally:
        _CONFIG.CACHE_DIR = previous


class KernelCache(_NULL_CACHE or object):  # type: ignore[misc]
    """One kernel's cache. A file has a CRC-32, then the pickled argument types and result."""

    def __init__(self, function: Callable[..., Any], is_linked: bool) -> None:
        self._function = function
        self._is_linked = is_linked

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig)
        claims.claim(name)
        if "_nrt" not in compiler.KERNEL_OPTIONS:
            target_context.refresh()  # the code calls numba's runtime, which this loads
        paths = [Path(environment_digest(target), name) for target in targets()]
        for path, folder in product(paths, readable_folders(_CONFIG.CACHE_DIR)):
            # Whatever is wrong with a file, compiling gives the right code and replaces it.
            with suppress(Exception):
                data = (folder / path).read_bytes()
                if data[:4] == _checksum(data[4:]):
                    arguments, result = pickle.loads(data[4:])
                    if arguments == _arguments(sig):
                        loaded = _RESULT._rebuild(target_context, *result)
                        compiler.optimised.add(loaded.library)
                        claims.release(name)
                        for copies in copy_to:
                            _publish(copies / path, data)
                        return loaded
        _say_once_why_we_wait()
        while before_compiling:
            before_compiling.pop()()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        folder, name = writable_folder(_CONFIG.CACHE_DIR), self._file_name(sig)
        target = getattr(cres.library, "target", None) or numbas_target()
        folders = [*copy_to, folder] if folder else copy_to
        # A full disk, or types that cannot be pickled, only mean compiling again next time.
        with suppress(Exception):
            if folders and not cres.library.has_dynamic_globals:  # those are addresses
                result = cres._reduce()
                if not self._is_linked:
                    result = _without_bitcode(result, cres)
                data = pickle.dumps((_arguments(sig), result))
                for each in folders:
                    _publish(each / environment_digest(target) / name, _checksum(data) + data)
        claims.release(name)

    def _file_name(self, sig: Any) -> str:
        function = self._function
        types = map(type_name, _arguments(sig))
        content = digest(function.__module__, function_digest(function), *types)
        kind = "" if self._is_linked else "-unlinked"
        return f"{function.__name__}{kind}-{content}.nbc"


def _without_bitcode(result: Any, cres: Any) -> Any:
    """Replace a compiled kernel's bitcode by a stub, so that it loads faster.

    numba keeps bitcode for callers to inline. Without callers it needs only the wrapper's name.
    """
    match result:
        case ((name, "object", (bytes() as machine_code, bytes())), *rest):
            module, nothing = ir.Module(), ir.FunctionType(ir.VoidType(), [])
            wrapper = ir.Function(module, nothing, cres.fndesc.llvm_cpython_wrapper_name)
            ir.IRBuilder(wrapper.append_basic_block()).ret_void()
            bitcode = binding.parse_assembly(str(module)).as_bitcode()
            return (name, "object", (machine_code, bitcode)), *rest
    return result


def _arguments(sig: Any) -> tuple[Any, ...]:
    return tuple(getattr(sig, "args", sig))


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _publish(path: Path, data: bytes) -> None:
    """Write a file atomically. It is not synced, as the checksum detects a partial write."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(6).hex()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _say_once_why_we_wait() -> None:
    is_kept = writable_folder(_CONFIG.CACHE_DIR)
    later = "later runs reuse them" if is_kept else "no cache folder is writable"
    print(f"spacy-infctx: compiling kernels for this machine ({later})", file=sys.stderr)
