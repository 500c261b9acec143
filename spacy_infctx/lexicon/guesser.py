"""The rare-word model: P(label | what is known of a word), log-linear and learned from word types.

A feature has weights only for the parts of labels that it was seen with, such as a gender, and a
label's score is the sum of its parts' scores.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, pairs, prefetch_key, unpair
from spacy_infctx.kernels.jit import inline, prefetch
from spacy_infctx.storage.fields import Fields

UNLIKELY = 1e-4  # stands in for a guess that was not worth keeping
_NEGLIGIBLE = np.float32(-12)  # a score this far below the best is not worth an exponential
_LEAST = np.float32(np.exp(_NEGLIGIBLE))


class Guesser(NamedTuple):
    rows: HashTable  # a feature's key -> pair(its first weight, one past its last)
    part: np.ndarray  # int32 [weight]
    weight: np.ndarray  # float32 [weight]
    parts: np.ndarray  # as in `LabelSet`

    def to_fields(self) -> Fields:
        keys, rows = self.rows.items()
        first = np.r_[unpair(rows)[0], len(self.part)].astype(np.int32)
        return {"keys": keys, "first": first, "part": self.part, "weight": self.weight}

    @classmethod
    def from_fields(cls, fields: Fields, parts: np.ndarray) -> "Guesser":
        rows = HashTable.of(fields["keys"], pairs(fields["first"][:-1], fields["first"][1:]))
        return cls(rows, fields["part"], fields["weight"], parts)


class Guesses(NamedTuple):
    """The guesser's answers for the known words, whatever their casing, worked out once."""

    first: np.ndarray  # int32 [word + 1]
    traits: np.ndarray  # int32 [word, 3]: its LAST_PART, STEM and ENTRY
    label: np.ndarray  # int32 [guess], ascending: those that it was seen with, and likely others
    probability: np.ndarray  # float32 [guess]


@inline
def find_rows(guesser: Guesser, keys: np.ndarray) -> None:
    """Replace each of keys[feature] by its value in `Guesser.rows`, or by 0 if it has none."""
    for key in keys:
        prefetch_key(guesser.rows, key)
    for at in range(len(keys)):
        row = lookup(guesser.rows, keys[at])
        keys[at] = 0 if row == EMPTY else row
        prefetch(guesser.part, row >> 32)
        prefetch(guesser.weight, row >> 32)


@inline
def predict(guesser: Guesser, rows: np.ndarray, scores: np.ndarray, out: np.ndarray) -> None:
    """Fill float32 out[label] with P(label | rows[feature]). `scores` is scratch [part]."""
    scores[:] = 0
    for row in rows:
        for at in range(np.uint32(row >> 32), np.uint32(row)):
            scores[np.uint32(guesser.part[at])] += guesser.weight[at]
    top = np.float32(-np.inf)
    for label in range(np.uint32(len(out))):
        score = np.float32(0)
        for place in range(np.uint32(guesser.parts.shape[1])):
            part = guesser.parts[label, place]
            if part < 0:
                break
            score += scores[np.uint32(part)]
        out[label] = score
        top = score if score > top else top
    total = np.float32(0)
    for label in range(np.uint32(len(out))):
        out[label] = np.exp(out[label] - top) if out[label] - top > _NEGLIGIBLE else _LEAST
        total += out[label]
    for label in range(np.uint32(len(out))):
        out[label] /= total
