"""What goes into a model: sentences, as indices into a table of their words."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.forms import Forms

FREE = -1  # in `Batch.fixed`: the model chooses this token's tag


class Batch(NamedTuple):
    """Sentences, none of them empty, laid end to end without their whitespace tokens."""

    forms: Forms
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
        return cls(Forms(list(ids)), np.array(tokens, np.int32), np.array(starts, np.int32), fixed)

    def only(self, kept: np.ndarray) -> "Batch":
        """The batch of the tokens in a mask."""
        starts = np.unique(np.r_[0, kept.cumsum()][self.starts]).astype(np.int32)
        return Batch(self.forms, self.tokens[kept], starts, self.fixed[kept])

    def sentences(self, first: int, stop: int) -> "Batch":
        """A run of sentences, with only the forms that it uses."""
        if first == 0 and stop == len(self.starts) - 1:
            return self
        span = slice(self.starts[first], self.starts[stop])
        used, tokens = np.unique(self.tokens[span], return_inverse=True)
        starts = self.starts[first : stop + 1] - self.starts[first]
        return Batch(self.forms.select(used), tokens.astype(np.int32), starts, self.fixed[span])
