"""Messages and progress. They go to standard error, which leaves standard output to results."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from spacy_infctx.settings import Progress

_LOG_SECONDS = 5
# Options of `progress_bar` for long work in uneven steps.
TIME_LEFT: dict[str, Any] = {
    "bar_format": "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}, {remaining} left{postfix}]",
    "smoothing": 0.02,
}


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def warn(message: str) -> None:
    say(f"Warning: {message}")


class _Log:
    """Gives each drawing of a bar its own line, where there is no terminal to redraw it on."""

    def write(self, drawing: str) -> None:
        if drawing.strip():
            print(drawing.strip(), file=sys.stderr, flush=True)


def progress_bar(description: str, **options: Any) -> tqdm:
    """A bar that appears only once the work has taken a while."""
    if sys.stderr.isatty():
        options |= {"file": sys.stderr, "delay": 0.5}
    else:
        options |= {"file": _Log(), "delay": _LOG_SECONDS, "mininterval": _LOG_SECONDS}
    return tqdm(desc=description, leave=False, **options)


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
