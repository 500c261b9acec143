"""The places that a string can have in a word, and its probability in each.

A word is a compound of FIRST parts and a LAST, a STEM and a SUFFIX, a PREFIX and a BASE, or a root.
Each role has a Pitman-Yor process over strings. Its base measure draws a known word and edits its
end, or else spells a new one.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spacy_infctx.compounds.edits import SHORTEST, Edits
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.schema.compounds import NEVER, STEPS

FIRST, LAST, STEM, SUFFIX, PREFIX, BASE = range(6)
KINDS = COMPOUND, SUFFIXED, PREFIXED, ROOT = range(4)  # the first three have those roles, in pairs

_PROBS = [*np.exp(np.arange(NEVER) / -STEPS).tolist(), 0.0]


def fit_together(is_first_known: Any, before: Any, is_last_known: Any, after: Any) -> Any:
    """Whether parts of these lengths can make a compound. It takes numbers or arrays.

    Next to a string that is no known word, a short word is most likely an accident.
    """
    return (
        is_first_known & is_last_known & (before >= SHORTEST) & (after >= SHORTEST)
        | is_last_known & (before > SHORTEST) & (after > SHORTEST)
        | is_first_known & (before > SHORTEST) & (after > SHORTEST + 2)
    )


def to_steps(probs: np.ndarray) -> np.ndarray:
    """Probabilities as they are saved: uint8 negative logarithms, in STEPS to a nat."""
    steps = np.round(-STEPS * np.log(np.maximum(probs, 1e-300)))
    return np.where(probs > 0, steps.clip(0, NEVER - 1), NEVER).astype(np.uint8)


def log_probs(steps: np.ndarray) -> np.ndarray:
    return steps / np.float32(-STEPS)


class Role:
    """storage/schema/compounds.py describes the fields. `index` numbers the stems it can edit."""

    def __init__(self, fields: Fields, index: Mapping[str, int], contexts: np.ndarray) -> None:
        edits = list(zip(fields["strips"], fields["adds"], strict=False))
        require(len(edits) == len(fields["strips"]) > 0, "edits")
        require((contexts < len(fields["edit_probs"])).all(), "contexts")
        self.edits = Edits(edits)
        self._index, self._context = index, contexts.item
        self._weight, self._edit_prob = fields["weights"].item, fields["edit_probs"].item
        self._unknown: float = fields["unknown"]
        steps = fields["probs"].tolist()
        self._probs = dict(zip(fields["strings"], map(_PROBS.__getitem__, steps), strict=True))

    def has_seen(self, string: str) -> bool:
        """Whether several known words have the string in this role."""
        return self._probs.get(string, 0) > 0

    def is_barred(self, string: str) -> bool:
        """Whether the string is an affix or a closed word, which cannot have this role."""
        return self._probs.get(string) == 0

    def readings(self, string: str) -> Iterator[tuple[float, int, int]]:
        """Each known word that could stand as this string: the probability, the word, the edit."""
        for stem, edit in self.edits.undo(string):
            if (word := self._index.get(stem)) is not None and self._weight(word) != NEVER:
                edit_prob = _PROBS[self._edit_prob(self._context(word), edit)]
                yield _PROBS[self._weight(word)] * edit_prob, word, edit

    def score(self, string: str, spelling: float) -> tuple[float, bool]:
        """A string's log-probability, given that of its letters, and whether it has a reading."""
        known = sum(prob for prob, _, _ in self.readings(string))
        if (prob := self._probs.get(string)) is None:
            prob = known or self._unknown * math.exp(spelling)
        return math.log(prob) if prob else -math.inf, known > 0
