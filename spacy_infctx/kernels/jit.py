"""How kernels are compiled.

Kernels never allocate: their callers hand them numpy arrays to fill. That lets them run without
numba's reference counting, which otherwise costs more than the arithmetic when arrays travel in
named tuples, and it shortens compilation.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from spacy_infctx.kernels.cache import KernelCache
from spacy_infctx.kernels.collector import collector_paused

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

int64 = cast(Callable[[Any], int], numba.int64)  # a cast for kernels that type checkers accept


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    compiled = _compile(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    return cast(Function, _compile(function, forceinline=True, no_cpython_wrapper=True))


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    compiled = cast(Any, numba.njit)(**_OPTIONS, **options)(function)
    resolve: Any = getattr(compiled, "get_call_template", None)  # not with NUMBA_DISABLE_JIT

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        """numba would compile once more for each integer width and each literal in a call."""
        widened = [types.int64 if _is_signed(kind) else kind for kind in arguments]
        return resolve(widened, keywords)

    if resolve:
        compiled.get_call_template = resolve_widened
        compiled.compile = collector_paused()(compiled.compile)
    return compiled


def _is_signed(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and cast(Any, kind).signed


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
