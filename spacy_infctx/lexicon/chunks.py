"""Cutting a batch into runs of sentences, and sharing those among threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from spacy_infctx.lexicon.batch import Batch

Result = TypeVar("Result")

_SMALLEST_CHUNK = 200  # tokens


def chunks(
    starts: np.ndarray, size: int, groups: np.ndarray | None = None
) -> list[tuple[int, int]]:
    """Runs of whole sentences with about `size` tokens each, as (first, one past the last).

    `groups` has a value for each sentence, and a run ends wherever that changes.
    """
    is_cut = np.diff((starts[:-1] - starts[0]) // size) != 0
    cuts = np.flatnonzero(is_cut if groups is None else is_cut | (groups[1:] != groups[:-1])) + 1
    return list(pairwise([0, *cuts.tolist(), len(starts) - 1])) if len(starts) > 1 else []


def in_chunks(
    work: Callable[[Batch], Result], batch: Batch, size: int, n_threads: int
) -> list[Result]:
    """`work` for each run of about `size` tokens, in order.

    Runs keep the work in the processor's cache, and are what threads share out.
    """

    def run(chunk: tuple[int, int]) -> Result:
        return work(batch.sentences(*chunk))

    n_tokens = len(batch.tokens)
    if n_threads == 1 and 0 < n_tokens <= size:
        return [work(batch)]
    n_chunks = n_threads * math.ceil(n_tokens / (size * n_threads))
    todo = chunks(batch.starts, max(math.ceil(n_tokens / max(n_chunks, 1)), _SMALLEST_CHUNK))
    if n_threads == 1 or len(todo) < 2:
        return [run(chunk) for chunk in todo]
    # A pool that outlived the call would be broken in a forked child.
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(run, todo))
