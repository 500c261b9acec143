"""Compiling on all cores: while a command compiles what it needs first, others compile the rest."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress


@contextmanager
def compiling_ahead(parts: Sequence[str]) -> Iterator[None]:
    """Once the block meets a kernel that is not on disk, start processes that compile `parts`.

    They are arguments for `python -m spacy_infctx.cli.ahead`, those needed soonest first. The block
    never waits for them: it takes what they have saved by then, and compiles anything else itself.
    """
    import numba

    from spacy_infctx.kernels.cache import before_compiling
    from spacy_infctx.kernels.folders import writable_folder

    workers: list[subprocess.Popen] = []

    def start() -> None:
        count = min(_cores() - 1, len(parts))
        for first in range(count if writable_folder(vars(numba.config)["CACHE_DIR"]) else 0):
            command = [sys.executable, "-m", __name__, *parts[first::count]]
            silent = subprocess.DEVNULL
            with suppress(OSError):
                workers.append(
                    subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
                )

    before_compiling.append(start)
    try:
        yield
    finally:
        with suppress(ValueError):
            before_compiling.remove(start)
        for worker in workers:
            worker.kill()
            worker.wait()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parts_for(task: str | None) -> list[str]:
    """What to compile ahead while training for a `--task`."""
    if task in ("lm", "teacher"):
        return []
    return ["hpyp", *["dependencies"] * (task == "parse"), "lemmatizer", "senter"]
