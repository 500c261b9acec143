"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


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
