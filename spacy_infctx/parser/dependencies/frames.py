"""The relations that a head has once: its valency frame, and the limit that a tree must obey."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import kernel
from spacy_infctx.treebank.transforms.dependencies import LIFTED

_FRAME_BITS = 12
# Of the heads that have a relation, the share that have it twice.
_SELDOM, _NEVER = 0.1, 0.001
_FEWEST_HEADS = 100  # to show that it is never twice
# UD allows a head one of each of these, so a treebank's few repeats are slips.
_CORE, _SLIPS = ("nsubj", "obj"), 0.03
_OUTER_SUBJECT = "nsubj:outer"  # UD's exception


class Frames(NamedTuple):
    """The bits of relations in a valency frame, as int32 [relation]. Subtypes share a bit."""

    bits: np.ndarray  # its bit in a head's frame, or 0
    single: np.ndarray  # the same, if no head may have it twice, or else 0

    @classmethod
    def fit(
        cls, names: Sequence[str], heads: np.ndarray, relations: np.ndarray, base: "Frames | None"
    ) -> "Frames":
        """Find the relations that a head seldom repeats. `heads` and `relations` are [arc]."""
        plain = [name.partition(LIFTED)[0].partition(":")[0] for name in names]
        kinds, universal = np.unique(plain, return_inverse=True)
        distinct, times = np.unique(np.c_[heads, universal[relations]], axis=0, return_counts=True)
        once = np.bincount(distinct[:, 1], minlength=len(kinds))
        twice = np.bincount(distinct[:, 1], times > 1, len(kinds))
        is_core = np.isin(kinds, _CORE[_OUTER_SUBJECT in names :])
        is_rare = twice <= np.where(is_core, _SLIPS, _NEVER) * once
        if base:
            bits, single = (np.pad(each, (0, len(names) - len(each))) for each in base)
            return cls(bits, single * is_rare[universal])
        order = np.argsort(-once, kind="stable")
        framed = order[(twice < _SELDOM * once)[order]][:_FRAME_BITS]
        bits = np.zeros(len(kinds), np.int32)
        bits[framed] = 1 << np.arange(len(framed))
        is_single = (is_rare & (is_core | (once >= _FEWEST_HEADS)))[universal]
        is_lifted = np.array([LIFTED in name for name in names])
        return cls(bits[universal], bits[universal] * (is_single & ~is_lifted))


@kernel
def drop_repeats(
    single: np.ndarray,  # [relation], as in `Frames`
    unattached: int,
    starts: np.ndarray,  # int32 [sentence + 1]
    heads: np.ndarray,  # int32 [token]: counted from 1 within the sentence
    relations: np.ndarray,  # int32 [token]
) -> None:
    """Where a head has a single relation twice, give the farther word the relation `unattached`.

    That is rare: the forest had no other tree, or a lifted arc was restored to such a head.
    """
    for sentence in range(len(starts) - 1):
        begin = starts[sentence]
        for word in range(begin, starts[sentence + 1]):
            head = begin + heads[word] - 1
            for other in range(begin, word if single[relations[word]] else begin):
                is_repeat = single[relations[other]] & single[relations[word]]
                if is_repeat and heads[other] == heads[word]:
                    relations[other if abs(head - word) < abs(head - other) else word] = unattached
