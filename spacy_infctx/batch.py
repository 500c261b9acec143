"""What goes into a model and what comes out. Imports no numba."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

FREE = -1  # in `Batch.fixed`: the model chooses this token's tag

# Bits of `Parsed.repairs`.
FRAGMENTS = 1  # the grammar had no parse, so the best fragments were joined
CUT = 2  # the sentence was too long, so it was parsed in pieces


Derived = TypeVar("Derived")


class Forms(list[str]):
    """A batch's distinct words, never to be changed, and what components have made of them."""

    def __init__(self, forms: Iterable[str] = ()) -> None:
        super().__init__(forms)
        self._derived: dict[Callable, Any] = {}

    def derive(self, function: Callable[["Forms"], Derived]) -> Derived:
        """function(self), worked out only for the first component that asks."""
        if function not in self._derived:
            self._derived[function] = function(self)
        return self._derived[function]


class Batch(NamedTuple):
    """Sentences, none of them empty, laid end to end without their whitespace tokens."""

    forms: Forms  # as the text spells them
    tokens: np.ndarray  # int32 per token: an index into `forms`
    starts: np.ndarray  # int32 per sentence, and one more: its first token
    fixed: np.ndarray  # int32 per token: an index into the model's `tags`, or FREE

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]]) -> "Batch":
        ids: dict[str, int] = {}
        tokens: list[int] = []
        starts = [0]
        for words in sentences:
            tokens.extend([ids.setdefault(word, len(ids)) for word in words])
            starts.append(len(tokens))
        fixed = np.full(len(tokens), FREE, np.int32)
        return cls(Forms(ids), np.array(tokens, np.int32), np.array(starts, np.int32), fixed)

    def only(self, kept: np.ndarray) -> "Batch":
        """The tokens in a mask."""
        starts = np.unique(np.r_[0, kept.cumsum()][self.starts]).astype(np.int32)
        return Batch(self.forms, self.tokens[kept], starts, self.fixed[kept])

    def sentences(self, first: int, stop: int) -> "Batch":
        """A run of sentences, with only the forms that it uses."""
        if first == 0 and stop == len(self.starts) - 1:
            return self
        span = slice(self.starts[first], self.starts[stop])
        used, tokens = np.unique(self.tokens[span], return_inverse=True)
        forms = Forms([self.forms[form] for form in used.tolist()])
        starts = self.starts[first : stop + 1] - self.starts[first]
        return Batch(forms, tokens.astype(np.int32), starts, self.fixed[span])


class Tagged(NamedTuple):
    labels: np.ndarray  # int32 per token: an index into the model's `labels`
    probs: np.ndarray  # float32 per token: the probability of that label's tag


class Parsed(NamedTuple):
    """Tags and phrases. Each sentence has one outermost bracket, which covers all of it."""

    labels: np.ndarray
    probs: np.ndarray
    # int32 rows of (index into the model's `phrases`, first token, one past the last), parents
    # before children and left before right. Tokens are counted from the start of the sentence.
    brackets: np.ndarray
    bracket_starts: np.ndarray  # int32 per sentence, and one more: its first row of `brackets`
    repairs: np.ndarray  # uint8 per sentence: FRAGMENTS and CUT bits
