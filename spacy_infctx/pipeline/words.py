"""A batch of Docs as arrays, with no Python loop over tokens."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from spacy.attrs import IDX, ORTH, POS, SENT_START, TAG
from spacy.tokens import Doc

from spacy_infctx.batch import FREE, Batch
from spacy_infctx.pipeline.boundaries import are_stops, sentence_starts

_WRITTEN = [TAG, POS, SENT_START]
_READ = [*_WRITTEN, ORTH, IDX]


class Words:
    """The tokens of some Docs, end to end. A word is a token that is not whitespace.

    The Docs must share a vocabulary, and none may be empty. Changes to `tags` and `pos` reach
    them through `write`, which also gives sentence boundaries to those that had none.
    """

    def __init__(self, docs: Sequence[Doc]) -> None:
        self.docs = docs
        self.strings: Any = docs[0].vocab.strings
        tables = [doc.to_array(_READ) for doc in docs]
        self._doc_starts = np.array([0, *map(len, tables)]).cumsum()
        self._columns = np.concatenate(tables).T.copy()
        # Per token.
        self.tags, self.pos = self._columns[:2]
        marks, orths, offsets = self._columns[2:].view(np.int64)

        form_ids, tokens = np.unique(orths.view(np.uint64), return_inverse=True)
        # The quickest way through a StringStore. The spare id keeps the result a tuple.
        self.forms: list[str] = list(itemgetter(*form_ids.tolist(), 0)(self.strings))[:-1]
        lengths = np.fromiter(map(len, self.forms), np.int64, len(form_ids))
        blank = np.fromiter(map(str.isspace, self.forms), np.bool_, len(form_ids))
        self.is_space = blank[tokens]

        # Per word.
        self.positions = np.flatnonzero(~self.is_space)
        tokens = tokens[self.positions]
        self.orths = form_ids[tokens]
        self.start_chars = offsets[self.positions]
        self.end_chars = self.start_chars + lengths[tokens]
        is_stop = are_stops(form_ids)[tokens]
        if blank.any():
            self.forms = [form for form in self.forms if not form.isspace()]
            tokens = tokens - blank.cumsum()[tokens]
        self.tokens = tokens.astype(np.int32)

        # Per Doc and per sentence, and one more: its first word.
        self.doc_starts = self.positions.searchsorted(self._doc_starts)
        self.starts = self._find_sentences(marks, is_stop)

    def batch(self) -> Batch:
        return Batch(self.forms, self.tokens, self.starts, np.full_like(self.tokens, FREE))

    def sentence_docs(self) -> np.ndarray:
        """Per sentence: an index into `docs`."""
        return self.doc_starts.searchsorted(self.starts[:-1], side="right") - 1

    def write(self) -> None:
        table: Any = self._columns[: len(_WRITTEN)].T
        bounds = self._doc_starts.tolist()
        for doc, start, end in zip(self.docs, bounds, bounds[1:], strict=False):
            doc.from_array(_WRITTEN, table[start:end])

    def _find_sentences(self, marks: np.ndarray, is_stop: np.ndarray) -> np.ndarray:
        firsts = self._doc_starts[:-1]
        is_marked = marks != 0
        is_marked[firsts] = False  # spaCy marks every Doc's first token
        has_boundaries = np.logical_or.reduceat(is_marked, firsts)
        begins = marks == 1
        for number in [n for n, doc in enumerate(self.docs) if "sents" in doc.user_hooks]:
            has_boundaries[number] = True
            own = begins[firsts[number] : self._doc_starts[number + 1]]
            own[:] = False
            own[[sent.start for sent in self.docs[number].sents]] = True
        begins[firsts] = True
        if not has_boundaries.all():
            begins[self.positions[self._split(is_stop, has_boundaries)]] = True
            unmarked = np.repeat(~has_boundaries, np.diff(self._doc_starts))
            np.copyto(marks, begins * 2 - 1, where=unmarked)
        # A sentence of whitespace alone shares its first word with the next, and so drops out.
        first_words = np.zeros(len(self.positions) + 1, bool)
        first_words[self.positions.searchsorted(np.flatnonzero(begins))] = True
        first_words[-1] = True
        return np.flatnonzero(first_words).astype(np.int32)

    def _split(self, is_stop: np.ndarray, has_boundaries: np.ndarray) -> list[int]:
        stops = np.flatnonzero(is_stop)
        next_docs = self.doc_starts.searchsorted(stops, side="right")
        limits = self.doc_starts[next_docs]
        inner = ~has_boundaries[next_docs - 1] & (stops + 1 < limits)
        if not inner.any():
            return []
        spaced = np.append(True, self.start_chars[1:] != self.end_chars[:-1])
        return list(sentence_starts(self.forms, self.tokens, spaced, stops[inner], limits[inner]))
