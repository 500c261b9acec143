"""Memory for kernels to work in, as they cannot allocate their own."""

import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

Scratch = TypeVar("Scratch")


def growing(room: int, factor: int = 4) -> Iterator[int]:
    """Ever larger sizes from `room` on, to try until a kernel reports that its output fits."""
    while True:
        yield room
        room *= factor


class PerThread(threading.local, Generic[Scratch]):
    """Scratch that each thread allocates once and then reuses.

    It does not store the allocator, which would often tie its owner into a reference cycle.
    """

    _kept: Scratch | None = None

    def get(self, allocate: Callable[..., Scratch], *arguments: Any) -> Scratch:
        """This thread's scratch, which its first call makes by `allocate(*arguments)`."""
        if (kept := self._kept) is None:
            kept = self._kept = allocate(*arguments)
        return kept

    def growing(self, allocate: Callable[[int], Scratch], room: int) -> Iterator[Scratch]:
        """This thread's scratch of size `room`, and then ever larger ones that are not kept."""
        yield self.get(allocate, room)
        yield from map(allocate, growing(4 * room))
