"""Dependency heads, counted from 1 with 0 for a root: their faults and the spans they govern."""

from collections.abc import Sequence


def find_head_fault(heads: Sequence[int]) -> tuple[int, str] | None:
    """The index of a word whose heads never lead to a root, and why; None if all do."""
    size = len(heads)
    for index, head in enumerate(heads):
        if not 0 <= head <= size:
            return index, f"word {index + 1} has head {head}, but the sentence has {size} words"
    reached_from = [-1] + [0] * size
    for first in range(1, size + 1):
        word = first
        while not reached_from[word]:
            reached_from[word] = first
            word = heads[word - 1]
        if reached_from[word] == first:
            return word - 1, f"the heads form a cycle through word {word}"
    return None


def phrase_extents(heads: Sequence[int]) -> tuple[list[int], list[int]]:
    """For each word, the start and end of the longest unbroken run around it that it governs.

    Such runs never cross, even where arcs do. Of several roots, the one that governs most
    words governs the others too.
    """
    size = len(heads)
    dependents: list[list[int]] = [[] for _ in range(size + 1)]
    for word, head in enumerate(heads):
        dependents[head].append(word)
    preorder = []
    stack = dependents[0][:]
    while stack:
        preorder.append(stack.pop())
        stack += dependents[preorder[-1] + 1]
    # A word governs exactly those that follow it in preorder, up to the size of its subtree.
    rank, weight = [0] * size, [1] * size
    for position in reversed(range(size)):
        word = preorder[position]
        rank[word] = position
        if heads[word]:
            weight[heads[word] - 1] += weight[word]

    # A governed neighbour's own run is governed too: jumping over it keeps this linear.
    starts, ends = list(range(size)), list(range(1, size + 1))
    for word in range(size):
        while starts[word] > 0 and 0 < rank[starts[word] - 1] - rank[word] < weight[word]:
            starts[word] = starts[starts[word] - 1]
    for word in reversed(range(size)):
        while ends[word] < size and 0 < rank[ends[word]] - rank[word] < weight[word]:
            ends[word] = ends[ends[word]]
    main = max(dependents[0], key=weight.__getitem__)
    starts[main], ends[main] = 0, size
    return starts, ends
