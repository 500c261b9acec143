"""Between a treebank's dependencies and the projective, single-rooted trees that a parser builds.

Heads are counted from 1, with 0 for a root. Crossing arcs are lifted and restored as in
pseudo-projective parsing: a lifted word's label names the relation of the head that it lost.
"""

from collections import deque
from collections.abc import Sequence

ROOT_RELATION = "ROOT"
UNATTACHED = "dep"  # spaCy's name for a relation that is not known
LIFTED = "||"  # joins a lifted word's relation to that of the head that it had

Arcs = tuple[list[int], list[str]]


def with_one_root(heads: Sequence[int], relations: Sequence[str]) -> Arcs:
    """Of several roots, the one that governs most words takes the others as its dependents."""
    dependents = _dependents(heads)
    main = max(dependents[0], key=lambda root: len(_descendants(dependents, root)))
    new_heads = [head or main for head in heads]
    names = [name if name and name.upper() != ROOT_RELATION else UNATTACHED for name in relations]
    new_heads[main - 1], names[main - 1] = 0, ROOT_RELATION
    return new_heads, names


def lift(heads: Sequence[int], relations: Sequence[str]) -> Arcs:
    """Move each arc that spans a word outside its head's subtree upwards, the shortest first.

    The tree must have one root.
    """
    new_heads, names = list(heads), list(relations)
    while crossing := _non_projective(new_heads):
        word = min(crossing, key=lambda word: abs(word - new_heads[word - 1]))
        names[word - 1] = relations[word - 1] + LIFTED + _universal(relations[heads[word - 1] - 1])
        new_heads[word - 1] = new_heads[new_heads[word - 1] - 1]
    return new_heads, names


def restore(heads: Sequence[int], relations: Sequence[str]) -> Arcs:
    """Give each lifted word to the nearest word below its head that has the relation it names."""
    new_heads, names = list(heads), [name.partition(LIFTED)[0] for name in relations]
    dependents = _dependents(heads)
    for word in _descendants(dependents, 0):
        if wanted := relations[word - 1].partition(LIFTED)[2]:
            head = new_heads[word - 1]
            below = _descendants(dependents, head, without=word)
            fitting = [other for other in below if _universal(names[other - 1]) == wanted]
            if fitting:
                found = min(fitting, key=lambda other: (below[other], abs(other - word)))
                dependents[head].remove(word)
                dependents[found].append(word)
                new_heads[word - 1] = found
    return new_heads, names


def _universal(relation: str) -> str:
    return relation.partition(":")[0]


def _dependents(heads: Sequence[int]) -> list[list[int]]:
    dependents: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads, 1):
        dependents[head].append(word)
    return dependents


def _descendants(dependents: list[list[int]], top: int, without: int = 0) -> dict[int, int]:
    """Each word below `top`, level by level, with its depth. One subtree may be left out."""
    depths, waiting = {}, deque([(top, 0)])
    while waiting:
        head, depth = waiting.popleft()
        for word in dependents[head]:
            if word != without:
                depths[word] = depth + 1
                waiting.append((word, depth + 1))
    return depths


def _non_projective(heads: list[int]) -> list[int]:
    governed = [1 << word for word in range(len(heads) + 1)]  # sets of words, as bits
    for word in reversed(_descendants(_dependents(heads), 0)):
        governed[heads[word - 1]] |= governed[word]
    return [
        word
        for word, head in enumerate(heads, 1)
        if head and abs((1 << word) - (1 << head)) & ~governed[head]
    ]
