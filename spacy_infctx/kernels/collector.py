"""Pausing Python's garbage collector."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause garbage collection, which slows work that makes very many objects.

    Only a caller that found the collector on touches it, and that caller turns it on again. So
    however threads interleave, the last to touch it leaves it on, and no lock is needed.
    """
    if not gc.isenabled():
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()


def release_memory() -> None:
    """Give freed memory back to the system. glibc keeps that of small arrays, and cannot use it
    for large ones, so the stages of a long training would add up.
    """
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # any other C library
        ctypes.CDLL(None).malloc_trim(0)
