"""How kernels are compiled.

Kernels never allocate: their callers hand them numpy arrays to fill. That lets them run without
numba's reference counting, which otherwise costs more than the arithmetic when arrays travel in
named tuples, and it shortens compilation.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from spacy_infctx.kernels import interpreted, intrinsics
from spacy_infctx.kernels.cache import keep_on_disk
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.kernels.compiler import HELPER_OPTIONS, KERNEL_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_IS_COMPILED = not _CONFIG.DISABLE_JIT

# A cast for kernels that type checkers accept.
int64 = cast(Callable[[Any], int], numba.int64 if _IS_COMPILED else interpreted.int64)

# prefetch(array, index) asks for an element that will be read soon, counting as in `array.flat`.
# Tagging is mostly waiting for memory, and this lets the waits overlap. Any index is harmless.
prefetch = cast(
    Callable[[np.ndarray, int], None],
    intrinsics.prefetch if _IS_COMPILED else interpreted.prefetch,
)
AHEAD = 12  # how many turns of a short loop to ask ahead


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    return cast(Function, _kernel(function, is_linked=True))


def kernel_typed_once(function: Function) -> Function:
    """A `kernel` that only Python calls, by position, and whose first call fixes its types.

    numba types a named tuple anew on each call, which for a model's arrays takes longer than
    tagging a sentence. In return the caller guarantees that every call in the process has the
    same dtypes, dimensions and layouts: nothing checks them, except under NUMBA_BOUNDSCHECK=1.
    """
    dispatcher = _kernel(function, is_linked=False)
    if not (hasattr(dispatcher, "compile") and hasattr(dispatcher, "get_overload")):
        return cast(Function, dispatcher)
    first_types = entry_point = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal first_types, entry_point
        if entry_point is not None:
            return entry_point(*arguments)
        types = tuple(map(_type_of, arguments))
        first_types = first_types or types
        if types != first_types:
            raise TypeError(f"{function.__name__} was typed as {first_types}, and now got {types}")
        dispatcher.compile(types)
        compiled = dispatcher.get_overload(types)
        if not _CONFIG.BOUNDSCHECK:
            entry_point = compiled
        return compiled(*arguments)

    return cast(Function, call)


def in_c_order(value: Any) -> Any:
    """Put every array of nested named tuples in C order, as a `kernel_typed_once` needs.

    numpy chooses a result's order by the sizes of its operands, so training can give either.
    """
    if isinstance(value, tuple):
        return type(value)(*map(in_c_order, value))
    return np.ascontiguousarray(value) if isinstance(value, np.ndarray) else value


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    if not _IS_COMPILED:
        return cast(Function, interpreted.as_helper(function))
    return cast(Function, _dispatcher(function, HELPER_OPTIONS))


def _kernel(function: Callable[..., Any], *, is_linked: bool) -> Any:
    if not _IS_COMPILED:
        return interpreted.as_kernel(function)
    dispatcher = _dispatcher(function, KERNEL_OPTIONS)
    keep_on_disk(dispatcher, is_linked)
    return dispatcher


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = cast(Any, numba.njit)(**options)(function)
    resolve: Any = getattr(dispatcher, "get_call_template", None)

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        """numba would compile once more for each integer width and each literal in a call."""
        widened = [numba.int64 if _is_signed(kind) else kind for kind in arguments]
        return resolve(widened, keywords)

    if resolve:
        dispatcher.get_call_template = resolve_widened
    if hasattr(dispatcher, "compile"):
        dispatcher.compile = collector_paused()(dispatcher.compile)
    return dispatcher


def _type_of(value: Any) -> Any:
    """`numba.typeof`, which takes milliseconds to find its rule for each class of named tuple."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types(list(map(_type_of, value)), type(value))
    return numba.typeof(value)


def _is_signed(kind: Any) -> bool:
    return isinstance(kind, numba.types.Integer) and cast(Any, kind).signed
