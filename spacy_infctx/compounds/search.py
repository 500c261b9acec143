"""The best analysis of a word that training never saw."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from spacy_infctx.compounds.edits import SHORTEST, edit_between
from spacy_infctx.compounds.letters import Letters
from spacy_infctx.compounds.roles import (
    COMPOUND,
    FIRST,
    LAST,
    PREFIXED,
    ROOT,
    SUFFIXED,
    Role,
    fit_together,
)
from spacy_infctx.compounds.words import LONGEST

FURTHER = -1.5  # the log-probability that a first part is followed by another
_MOST_ADDED = 3  # letters, by an edit

State = tuple[int, bool]  # the letters read so far, and whether every part of them is known


class Search:
    """`stems` are sorted, and every string that has a reading begins nearly as one of them."""

    def __init__(self, roles: Sequence[Role], letters: Letters, stems: Sequence[str]) -> None:
        self.roles, self.letters, self._stems = roles, letters, stems

    def __call__(self, word: str, priors: Sequence[float]) -> tuple[float, list[str]]:
        """Its log-probability and its pieces, as written. `priors` is by kind of word, in logs."""
        compound, pieces = self.best_compound(word)
        compound, whole = compound + priors[COMPOUND], self.whole(word, priors)
        return (compound, pieces) if compound > whole else (whole, [word])

    def whole(self, word: str, priors: Sequence[float]) -> float:
        """The log-probability of the word as a root, or as any derivation."""
        size, spelling = len(word), self.letters.spans(word)
        scores = [priors[ROOT] + spelling(0, size)]
        for kind in (SUFFIXED, PREFIXED) if size <= LONGEST else ():
            left, right = self.roles[2 * kind : 2 * kind + 2]
            for cut in range(1, size):
                if (score := right.score(word[cut:], spelling(cut, size))[0]) > -math.inf:
                    scores.append(
                        priors[kind] + score + left.score(word[:cut], spelling(0, cut))[0]
                    )
        return float(np.logaddexp.reduce(scores))

    def best_compound(self, word: str) -> tuple[float, list[str]]:
        """By Viterbi. A part has LONGEST letters at most, so the time is linear in the word's.

        One part may be unknown, if it is the first or the last.
        """
        size, spelling = len(word), self.letters.spans(word)
        best: dict[State, tuple[float, State]] = {(0, True): (0.0, (0, True))}
        for start in range(size):
            states = [state for state in ((start, True), (start, False)) if state in best]
            for end in self._ends(word, start) if states else ():
                role = self.roles[LAST if end == size else FIRST]
                score, is_known = role.score(word[start:end], spelling(start, end))
                if start > 0 and end < size:
                    score += (
                        FURTHER if is_known and self._may_follow(word[start:end]) else -math.inf
                    )
                for state in states:
                    is_allowed = fit_together(state[1], start, is_known, end - start)
                    if start == 0 or is_allowed:
                        total, after = best[state][0] + score, (end, state[1] and is_known)
                        if total > best.get(after, (-math.inf,))[0]:
                            best[after] = total, state
        finals = [(best[end][0], end) for end in ((size, True), (size, False)) if end in best]
        total, state = max(finals, default=(-math.inf, (0, True)))
        pieces = []
        while state[0]:
            end, state = state[0], best[state][1]
            pieces.append(word[state[0] : end])
        return total, pieces[::-1]

    def _may_follow(self, piece: str) -> bool:
        """A suffix is no part in the middle either, with or without the commonest link."""
        stems = (stem for stem, edit in self.roles[FIRST].edits.undo(piece) if edit <= 1)
        return not any(map(self.roles[LAST].is_barred, stems))

    def _ends(self, word: str, start: int) -> list[int]:
        size, stems = len(word), self._stems
        last = min(start + LONGEST, size - SHORTEST)
        if start:  # a part in the middle must be known
            rest = word[start : start + LONGEST]
            at = bisect_left(stems, rest)
            shared = (
                len(stem) - len(edit_between(stem, rest)[0])
                for stem in stems[max(at - 1, 0) : at + 1]
            )
            last = min(last, start + max(shared, default=0) + _MOST_ADDED)
        is_near_the_end = start and SHORTEST <= size - start <= LONGEST
        return [*range(start + SHORTEST, last + 1), *[size] * bool(is_near_the_end)]
