"""The table of a batch's distinct words, which every component reads."""

from collections.abc import Sequence

import numpy as np

from spacy_infctx.lexicon.kinds import kinds_of
from spacy_infctx.lexicon.plain import plain_forms, visible
from spacy_infctx.lexicon.spelling import Spelling, spell


class Forms:
    """Words, each normalised, spelled and classed once. Never changed, as components share it.

    `spelling` has each word's own casing, and the key under which every model looks it up.
    """

    __slots__ = ("_kinds", "plain", "spelling", "written")

    def __init__(self, written: Sequence[str], spelling: Spelling | None = None) -> None:
        self.written = written
        self.plain = plain_forms(written)  # `written` itself, if that is plain already
        self.spelling = spell(self.plain) if spelling is None else spelling
        self._kinds: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.written)

    @property
    def kinds(self) -> np.ndarray:
        """uint8 [form]: what sort of word or mark it is. Only finding sentences needs these."""
        if self._kinds is None:
            self._kinds = kinds_of(self.plain)
        return self._kinds

    def select(self, forms: np.ndarray) -> "Forms":
        return Forms([self.written[form] for form in forms.tolist()], self.spelling.select(forms))

    def visible(self) -> "Forms":
        """These forms with no invisible character left, not even a joiner that shapes letters."""
        return self if self.plain is self.written else Forms(list(map(visible, self.written)))
