"""Digests of all that decides a kernel's machine code, and of nothing else.

A kernel's digest covers its bytecode and every object that the bytecode names, and so on through
the functions among those. It follows objects, not import statements, so no form of import can
hide a callee, and paths, times, comments and neighbouring Python code do not count.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import llvmlite
import llvmlite.binding
import numba
import numpy as np

from spacy_infctx.kernels.processor import Target

# The numba settings that change what is compiled.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DISABLE_INTEL_SVML",
    "FULL_TRACEBACKS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
_CONSTANTS = (Number, str, bytes, slice, Enum, np.generic, np.dtype, numba.types.Type, type(None))
_VERSIONED = {"builtins", "math", "numba", "numpy"}  # covered by `environment_digest`


def environment_digest(target: Target) -> str:
    """A digest of the compiler, its settings and the processor that it compiles for."""
    settings = {name: getattr(numba.config, name, None) for name in _SETTINGS}
    if getattr(numba.config, "USING_SVML", False):
        settings["USING_SVML"] = True  # such code needs Intel's library in order to load
    if target.features:  # a level's name says whether it has AVX
        settings["ENABLE_AVX"] = getattr(numba.config, "ENABLE_AVX", None)
    return digest(_toolchain(), repr(settings), *target)


def function_digest(function: Callable[..., Any]) -> str:
    functions, parts = [function], []
    for current in functions:
        part, callees = _own_digest(current)
        parts.append(part)
        functions.extend(callee for callee in callees if callee not in functions)
    return digest(*parts)


@cache
def package_digest() -> str:
    """A digest of the package's source, for use before a kernel's callees are defined."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest(*(hashlib.sha256(path.read_bytes()).hexdigest() for path in sources))


def type_name(kind: Any) -> str:
    """numba's name for a type, plus the module and fields of named tuples, which it leaves out."""
    if isinstance(kind, numba.types.BaseTuple):
        owner = getattr(kind, "instance_class", tuple)
        return f"{_class_name(owner)}({', '.join(map(type_name, cast(Any, kind)))})"
    return str(kind)


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode("utf-8", "backslashreplace")).hexdigest()[:16]


@cache
def _toolchain() -> str:
    # Kernels reach arrays through numba alone, so only numpy's rules for types can matter.
    versions = numba.__version__, llvmlite.__version__, np.__version__.partition(".")[0]
    python = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"
    options = _source_digest(f"{__package__}.compiler")
    return digest(*versions, python, llvmlite.binding.get_process_triple(), options)


@cache
def _own_digest(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """The digest of one function and the values that it names, and the functions among them."""
    callees: list[FunctionType] = []
    names = list(dict.fromkeys(_names(function.__code__)))
    modules_seen = set()

    def describe(value: Any) -> str:
        if isinstance(value, ModuleType):
            if _is_versioned(value.__name__) or value in modules_seen:
                return value.__name__
            modules_seen.add(value)
            return describe_named(vars(value))
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_names, value.co_varnames, value.co_freevars
            return f"{value.co_code.hex()}{shape}{describe(value.co_consts)}"
        if isinstance(value, tuple):
            return f"{_class_name(type(value))}({', '.join(map(describe, value))})"
        if isinstance(value, frozenset):
            return str(sorted(map(describe, value)))
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(callee := getattr(value, "py_func", None), FunctionType):
            callees.append(callee)
            return f"{callee.__module__}.{callee.__qualname__}"
        if isinstance(value, type) and hasattr(value, "_fields"):
            return _class_name(value) + repr(vars(value).get("_field_defaults"))
        if callable(value) and hasattr(value, "__name__"):
            # An intrinsic, an overload or an enum: what it compiles to is in its module's source.
            module = getattr(inspect.unwrap(value), "__module__", None) or "builtins"
            return value.__name__ + ("" if _is_versioned(module) else _source_digest(module))
        # Anything else is no value that a kernel can use, and only shares an attribute's name.
        return repr(value) if isinstance(value, _CONSTANTS) else ""

    def describe_named(scope: dict[str, Any]) -> str:
        return ", ".join(f"{name}={describe(scope[name])}" for name in names if name in scope)

    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    own = describe((function.__code__, function.__defaults__, enclosed))
    return digest(own, describe_named(function.__globals__)), callees


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _class_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}{getattr(kind, '_fields', '')}"


def _is_versioned(module: str) -> bool:
    return module.partition(".")[0] in _VERSIONED


@cache
def _source_digest(module: str) -> str:
    try:
        source = Path(sys.modules[module].__file__ or "").read_bytes()
    except (KeyError, AttributeError, OSError):
        return module
    return hashlib.sha256(source).hexdigest()
