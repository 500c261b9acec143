"""Running kernels as Python, under NUMBA_DISABLE_JIT=1, with the arithmetic of compiled code.

numba computes in 64 bits and wraps round silently. numpy computes in the width of the array that
a number came from, and warns or raises on overflow, and Python's own integers never wrap.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

_thread = threading.local()
_get_item: Any = np.ndarray.__getitem__
_set_item: Any = np.ndarray.__setitem__


def int64(value: Any) -> Any:
    return np.int64(value)


def prefetch(array: np.ndarray, index: int) -> None:
    pass


def as_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    called_by_kernel = as_helper(function)

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        if getattr(_thread, "in_kernel", False):
            return called_by_kernel(*arguments, **keywords)
        _thread.in_kernel = True
        try:
            with np.errstate(all="ignore"):
                named = {name: _to_kernel(value) for name, value in keywords.items()}
                return _to_python(function(*map(_to_kernel, arguments), **named))
        finally:
            _thread.in_kernel = False

    return run


def as_helper(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        widened = [np.int64(value) if type(value) is int else value for value in arguments]
        return function(*widened, **keywords)

    return run


class _WrappingArray(np.ndarray):
    """An array that cuts integers to its own width when they are written."""

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            _set_item(self, index, value)
        except OverflowError:
            _set_item(self, index, np.asarray(value).astype(self.dtype))


class _NarrowArray(_WrappingArray):
    """An array whose elements are read as 64-bit numbers."""

    def __getitem__(self, index: Any) -> Any:
        value = _get_item(self, index)
        wide = _WIDER.get(type(value))
        return wide(value) if wide else value

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


# Small unsigned numbers become signed, since numpy makes a float of uint64 + int64.
_WIDER: dict[type, type] = {
    **dict.fromkeys((int, np.int8, np.int16, np.int32, np.uint8, np.uint16, np.uint32), np.int64),
    **dict.fromkeys((float, np.float32), np.float64),
}


def _to_kernel(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype.type in _WIDER:
            return value.view(_NarrowArray)
        return value.view(_WrappingArray) if value.dtype.kind in "iu" else value
    if isinstance(value, tuple):
        return _map_tuple(_to_kernel, value)
    wide = _WIDER.get(type(value))
    return wide(value) if wide else value


def _to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return _map_tuple(_to_python, value)
    return value.item() if isinstance(value, np.generic) else value


def _map_tuple(convert: Callable[[Any], Any], value: tuple[Any, ...]) -> tuple[Any, ...]:
    return getattr(value, "_make", tuple)(map(convert, value))
