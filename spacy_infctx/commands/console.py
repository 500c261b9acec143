"""Messages and progress. They go to standard error, which leaves standard output to results."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

Progress = Callable[[str, int, int], None]


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def progress_bar(description: str, **options: Any) -> tqdm:
    """A bar that appears only once the work has taken a while, and redraws rarely in a log."""
    delay, interval = (0.5, 0.1) if sys.stderr.isatty() else (5, 10)
    return tqdm(
        desc=description, file=sys.stderr, leave=False, delay=delay, mininterval=interval, **options
    )


@contextmanager
def stage_progress() -> Iterator[Progress]:
    """Yield a `progress(stage, done, total)` that shows one stage at a time."""
    layout = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}]"
    with progress_bar("", total=1, miniters=0, bar_format=layout) as bar:

        def progress(stage: str, done: int, total: int) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.n, bar.total = done, max(total, done, 1)
            bar.update(0)

        yield progress
