"""Annotating shards in order: in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from spacy_infctx.cli.annotate.annotator import Annotator, PackedAnnotator
from spacy_infctx.cli.annotate.shards import Shard
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError

Name = TypeVar("Name")
Work = Iterable[tuple[Name, Shard]]
Results = Generator[tuple[Name, bytes], None, None]

SHARDS_PER_WORKER = 3  # in flight: enough to keep it busy, few enough to keep memory flat
_MOST_JOBS_ON_WINDOWS = 61
_THREADS = "OMP_NUM_THREADS"

_annotator: Annotator  # of a worker process


def in_this_process(annotator: Annotator, work: Work[Name]) -> Results[Name]:
    return ((name, annotator(shard)) for name, shard in work)


def in_processes(packed: PackedAnnotator, work: Work[Name], jobs: int) -> Results[Name]:
    if sys.platform == "win32" and jobs > _MOST_JOBS_ON_WINDOWS:
        jobs = _MOST_JOBS_ON_WINDOWS
        say(f"Running {jobs} jobs, the most that Python can wait for on Windows.")
    # Spawned, because forking is unsafe once a progress bar has started its thread.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (packed,))
    try:
        with _cores_shared(jobs):
            yield from in_order(work, lambda shard: pool.submit(_annotate, shard), lambda: jobs)
    except BrokenProcessPool as error:
        raise InfctxError(
            "A worker process died, perhaps for lack of memory. Try fewer --jobs; with --output, "
            "running the command again keeps the finished shards."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cores_shared(jobs: int) -> Iterator[None]:
    """Give processes that start now a share of the cores. In each, torch would take them all."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    was_set = _THREADS in os.environ
    os.environ.setdefault(_THREADS, str(max((cores or 1) // jobs, 1)))
    try:
        yield
    finally:
        if not was_set:
            del os.environ[_THREADS]


def in_order(
    work: Work[Name], submit: Callable[[Shard], Any], count_workers: Callable[[], int]
) -> Iterator[tuple[Name, bytes]]:
    """Read ahead only as far as the workers need, and give their results in the input's order."""
    pending: deque[tuple[Name, Any]] = deque()

    def drain(keep: int) -> Iterator[tuple[Name, bytes]]:
        while pending and (len(pending) > keep or pending[0][1].done()):
            name, future = pending.popleft()
            yield name, future.result()

    shards = iter(work)
    while True:
        try:
            name, shard = next(shards)
        except StopIteration:
            break
        except InfctxError:
            # One process would have written all that comes before a fault in the input.
            yield from drain(0)
            raise
        pending.append((name, submit(shard)))
        yield from drain(SHARDS_PER_WORKER * max(count_workers(), 1))
    yield from drain(0)


def _start_worker(packed: PackedAnnotator) -> None:
    global _annotator
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _annotator = packed.unpack()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _annotate(shard: Shard) -> bytes:
    return _annotator(shard)
