"""Compiling on all cores: while a command compiles what it needs first, others compile the rest."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def compiling_ahead(parts: Sequence[str]) -> Iterator[None]:
    """Once the block meets a kernel that is not on disk, start processes that compile `parts`.

    They are arguments for `python -m spacy_infctx.cli.ahead`, those needed soonest first. The block
    waits only for a kernel that one of them is compiling, and compiles anything else itself.
    """
    import numba

    from spacy_infctx.kernels.cache import before_compiling
    from spacy_infctx.kernels.claims import compiling_together
    from spacy_infctx.kernels.folders import writable_folder

    def start() -> None:
        count = min(_cores() - 1, len(parts))
        if not (count and writable_folder(vars(numba.config)["CACHE_DIR"])):
            return
        with suppress(OSError):
            locks = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            stack.enter_context(compiling_together(Path(locks)))
            for first in range(count):
                command = [sys.executable, "-m", __name__, locks, *parts[first::count]]
                silent = subprocess.DEVNULL
                worker = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
                stack.callback(worker.wait)
                stack.callback(worker.kill)

    with ExitStack() as stack:
        before_compiling.append(start)
        try:
            yield
        finally:
            with suppress(ValueError):
                before_compiling.remove(start)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parts_for(task: str | None) -> list[str]:
    """What to compile ahead while training for a `--task`."""
    if task in ("lm", "teacher"):
        return []
    return ["hpyp", *["dependencies"] * (task == "parse"), "lemmatizer", "senter"]
