"""One sentence's weighted paths, as arcs from each position to the next."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline

SOURCE, TARGET, EDGE = range(3)


class Arcs(NamedTuple):
    """Arcs join points, which are numbered in order of position. The first point is 0."""

    first: np.ndarray  # int32 [position + 1]: the first arc that leaves it
    ends: np.ndarray  # int32 [arc, 3]: two points, and the edge of the lattice that it stands for
    weight: np.ndarray  # float64 [arc]
    forward: np.ndarray  # float64 [point], as is `backward`
    backward: np.ndarray

    @classmethod
    def allocate(cls, room: int) -> "Arcs":
        return cls(np.empty(room, np.int32), np.empty((room, 3), np.int32), *np.empty((3, room)))


@inline
def sum_paths(arcs: Arcs, last: int, n_points: int) -> None:
    """Replace each arc's weight by its posterior. All paths end in the last point, at `last`."""
    ends, weight, forward, backward = arcs.ends, arcs.weight, arcs.forward, arcs.backward
    for point in range(n_points):
        forward[point] = backward[point] = 0.0
    forward[0] = backward[n_points - 1] = 1.0
    for position in range(last):
        first = np.uint32(arcs.first[position])
        stop = np.uint32(arcs.first[position + 1])
        total = 0.0
        for arc in range(first, stop):
            total += forward[np.uint32(ends[arc, SOURCE])] * weight[arc]
        for arc in range(first, stop):
            weight[arc] /= total
            arriving = forward[np.uint32(ends[arc, SOURCE])] * weight[arc]
            forward[np.uint32(ends[arc, TARGET])] += arriving
    for arc in range(arcs.first[last] - 1, -1, -1):
        source = np.uint32(ends[arc, SOURCE])
        leaving = weight[arc] * backward[np.uint32(ends[arc, TARGET])]
        backward[source] += leaving
        weight[arc] = forward[source] * leaving
