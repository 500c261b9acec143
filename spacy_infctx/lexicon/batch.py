"""What goes into a model: sentences, as indices into a table of their words."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.labels import MAX_LABELS

FREE = -1  # in `Batch.fixed` and `Batch.relations`: the model chooses
FIRST_SET = MAX_LABELS  # in `Batch.fixed`: the first row of `Batch.allowed`
# Bits to add to a set in `Batch.fixed`. With FAVOURED it only leads the choice: the word keeps the
# labels that it was seen with too. With TENTATIVE as well it keeps all that it would have, and with
# EXCLUSIVE none.
FAVOURED, TENTATIVE, EXCLUSIVE = 1 << 30, 1 << 28, 1 << 27
SET_BITS = EXCLUSIVE - 1
NO_SETS = np.zeros((0, 0), np.bool_)


class Batch(NamedTuple):
    """Sentences, none of them empty, laid end to end without their whitespace tokens."""

    forms: Forms
    tokens: np.ndarray  # int32 per token: an index into `forms`
    starts: np.ndarray  # int32 per sentence, and one more: its first token
    fixed: np.ndarray  # int32 per token: an index into the model's `tags`, a set of labels, or FREE
    allowed: np.ndarray = NO_SETS  # bool [set, label]
    # int32 per token: an index into the model's `relations`, or FREE. None if all are free.
    relations: np.ndarray | None = None

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]]) -> "Batch":
        """The batch of these sentences' words, with nothing given."""
        ids: dict[str, int] = {}
        tokens: list[int] = []
        starts = [0]
        for words in sentences:
            tokens.extend([ids.setdefault(word, len(ids)) for word in words])
            starts.append(len(tokens))
        fixed = np.full(len(tokens), FREE, np.int32)
        return cls(Forms(list(ids)), np.array(tokens, np.int32), np.array(starts, np.int32), fixed)

    def fixed_if_unknown(self, knows: Callable[[str], bool]) -> np.ndarray:
        """`fixed` for a model that cannot favour labels: a word that it `knows` is free."""
        fixed = self.fixed.copy()
        for token in np.flatnonzero(fixed >= FAVOURED).tolist():
            is_free = not fixed[token] & EXCLUSIVE and knows(self.forms.plain[self.tokens[token]])
            fixed[token] = FREE if is_free else fixed[token] & SET_BITS
        return fixed

    def only(self, kept: np.ndarray) -> "Batch":
        """The batch of the tokens in a mask."""
        starts = np.unique(np.r_[0, kept.cumsum()][self.starts]).astype(np.int32)
        return self._part(kept)._replace(starts=starts)

    def sentences(self, first: int, stop: int) -> "Batch":
        """A run of sentences, with only the forms that it uses."""
        if first == 0 and stop == len(self.starts) - 1:
            return self
        part = self._part(slice(self.starts[first], self.starts[stop]))
        used, tokens = np.unique(part.tokens, return_inverse=True)
        starts = self.starts[first : stop + 1] - self.starts[first]
        forms = self.forms.select(used)
        return part._replace(forms=forms, tokens=tokens.astype(np.int32), starts=starts)

    def _part(self, tokens: slice | np.ndarray) -> "Batch":
        relations = None if self.relations is None else self.relations[tokens]
        return self._replace(
            tokens=self.tokens[tokens], fixed=self.fixed[tokens], relations=relations
        )
