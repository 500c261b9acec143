"""Lists of the best analyses, where several derivations can come to the same one."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import TypeVar

Analysis = TypeVar("Analysis")

_MOST_DERIVATIONS = 64  # for each analysis that is wanted


def k_distinct(
    best: Callable[[int], list[tuple[float, Analysis]]], key: Callable[[Analysis], Hashable], k: int
) -> list[tuple[float, Analysis]]:
    """The `k` best distinct analyses from `best(n)`. Those with one `key` sum their probability."""
    wanted = k
    while True:
        found, analyses = best(wanted), {}
        totals: dict[Hashable, float] = defaultdict(float)
        for probability, analysis in found:
            analyses[own := key(analysis)] = analysis
            totals[own] += probability
        if len(analyses) >= k or len(found) < wanted or wanted >= _MOST_DERIVATIONS * k:
            ranked = sorted(totals, key=totals.__getitem__, reverse=True)
            return [(min(totals[own], 1.0), analyses[own]) for own in ranked[:k]]
        wanted *= 4
