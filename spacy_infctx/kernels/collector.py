"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes very many objects. Each full collection walks all of spaCy's too.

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
