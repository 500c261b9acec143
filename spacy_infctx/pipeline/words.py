"""A batch of Docs as arrays, with few calls for a short text and no Python loop over tokens."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, count, pairwise
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from spacy.attrs import IDX, ORTH, POS, SENT_START, TAG
from spacy.tokens import Doc

from spacy_infctx.batch import FREE, Batch, Forms

if TYPE_CHECKING:
    from spacy_infctx.pipeline.boundaries import Places


class _Interned(NamedTuple):
    """All that follows from the tokens' strings alone. Never changed, as components share it."""

    key: bytes  # the tokens' string ids
    is_space: np.ndarray  # bool [token]
    positions: np.ndarray  # [word]: its token
    forms: Forms
    tokens: np.ndarray  # int32 [word]: an index into `forms`
    orths: np.ndarray  # uint64 [word]
    lengths: np.ndarray  # [word]


# Each component of a pipeline gets the batch that the one before it has just had.
_latest = threading.local()


def _intern(orths: np.ndarray, strings: Any) -> _Interned:
    key, latest = orths.tobytes(), getattr(_latest, "batch", None)
    if latest is not None and latest.key == key:
        return latest
    numbers: dict[int, int] = defaultdict(count().__next__)
    tokens = np.fromiter(map(numbers.__getitem__, orths.tolist()), np.int32, len(orths))
    # The quickest way through a StringStore. The spare id keeps the result a tuple.
    forms = itemgetter(*numbers, 0)(strings)[:-1]
    lengths = np.fromiter(map(len, forms), np.int64, len(forms))[tokens]
    if any(map(str.isspace, forms)):
        blank = np.fromiter(map(str.isspace, forms), np.bool_, len(forms))
        is_space = blank[tokens]
        positions = np.flatnonzero(~is_space)
        forms = [form for form in forms if not form.isspace()]
        tokens = (tokens - blank.cumsum(dtype=np.int32)[tokens])[positions]
        lengths = lengths[positions]
    else:
        is_space, positions = np.zeros(len(orths), np.bool_), np.arange(len(orths))
    interned = _Interned(key, is_space, positions, Forms(forms), tokens, orths[positions], lengths)
    _latest.batch = interned
    return interned


class Words:
    """The tokens of some Docs, end to end. A word is a token that is not whitespace.

    The Docs must share a vocabulary, and none may be empty. `words[attribute]` has a value for each
    token, for SENT_START and the attributes in `writes` and `reads`. Changes to those in `writes`
    reach the Docs through `write`, as do the boundaries that `starts` finds for Docs that had none.
    `table` has them all, in C order: `writes`, SENT_START, `reads`, ORTH and IDX.
    """

    def __init__(
        self, docs: Sequence[Doc], writes: Sequence[int] = (TAG, POS), reads: Sequence[int] = ()
    ) -> None:
        self.docs = docs
        self.strings: Any = docs[0].vocab.strings
        self._attributes = attributes = [*writes, SENT_START, *reads, ORTH, IDX]
        self._n_written = len(writes)
        tables = [doc.to_array(attributes) for doc in docs]
        self.table = tables[0] if len(tables) == 1 else np.concatenate(tables)
        self._bounds = [0, *accumulate(map(len, tables))]  # per Doc, and one more: its first token
        interned = _intern(self.table[:, -2], self.strings)
        _, self.is_space, self.positions, self.forms, self.tokens, self.orths, _ = interned
        self._lengths = interned.lengths

    def __getitem__(self, attribute: int) -> np.ndarray:
        return self.table[:, self._attributes.index(attribute)]

    @property
    def has_spaces(self) -> bool:
        return len(self.positions) < len(self.table)

    @cached_property
    def start_chars(self) -> np.ndarray:
        """Per word, within its Doc."""
        return self.table[:, -1][self.positions].view(np.int64)

    @cached_property
    def end_chars(self) -> np.ndarray:
        return self.start_chars + self._lengths

    @cached_property
    def doc_starts(self) -> np.ndarray:
        """Per Doc, and one more: its first word."""
        return self.positions.searchsorted(self._bounds)

    @cached_property
    def starts(self) -> np.ndarray:
        """int32 per sentence, and one more: its first word."""
        marks, firsts = self[SENT_START].view(np.int64), self._bounds[:-1]
        is_marked = marks != 0
        is_marked[firsts] = False  # spaCy marks every Doc's first token
        has_boundaries = np.logical_or.reduceat(is_marked, firsts)
        begins = marks == 1
        for number in [n for n, doc in enumerate(self.docs) if "sents" in doc.user_hooks]:
            has_boundaries[number] = True
            own = begins[firsts[number] : self._bounds[number + 1]]
            own[:] = False
            own[[sent.start for sent in self.docs[number].sents]] = True
        begins[firsts] = True
        if not has_boundaries.all():
            unmarked = np.repeat(~has_boundaries, np.diff(self._bounds))
            ruled = self.places().starts_by_rule()
            begins[ruled[unmarked[ruled]]] = True
            np.copyto(marks, begins * 2 - 1, where=unmarked)
            self._n_written = self._attributes.index(SENT_START) + 1
        # A sentence of whitespace alone shares its first word with the next, and so drops out.
        first_words = np.zeros(len(self.positions) + 1, bool)
        first_words[self.positions.searchsorted(begins.nonzero()[0])] = True
        first_words[-1] = True
        return first_words.nonzero()[0].astype(np.int32)

    def places(self) -> "Places":
        """Where sentences can begin, and where the rules say that they do."""
        from spacy_infctx.pipeline.boundaries import find_places  # imports numba

        whitespace = {}
        if self.has_spaces:
            spaces = self.is_space.nonzero()[0]
            texts = map(self.strings.__getitem__, self[ORTH][spaces].tolist())
            whitespace = dict(zip(spaces.tolist(), texts, strict=True))
        column = self._attributes.index(SENT_START)
        return find_places(
            self.table, column, self.forms, self.tokens, self.positions, self._lengths, whitespace
        )

    def batch(self) -> Batch:
        return Batch(
            self.forms, self.tokens, self.starts, np.full(len(self.tokens), FREE, np.int32)
        )

    def write(self) -> None:
        if not self._n_written:
            return
        attributes, table = self._attributes[: self._n_written], self.table[:, : self._n_written]
        for doc, (start, end) in zip(self.docs, pairwise(self._bounds), strict=True):
            doc.from_array(attributes, table[start:end])  # type: ignore[arg-type]
