"""A batch of Docs as arrays, with few calls for a short text and no Python loop over tokens."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any, Generic, TypeVar

import numpy as np
from spacy.attrs import IDX, NORM, ORTH, POS, SENT_START, TAG
from spacy.strings import get_string_id
from spacy.tokens import Doc, Token

from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.hints import Hint
from spacy_infctx.lexicon.markup import ROLES
from spacy_infctx.prepare.analysis import analyse
from spacy_infctx.prepare.boundaries import INSIDE, BoundaryCandidates, find_candidates
from spacy_infctx.prepare.hints import hints_of
from spacy_infctx.segmenter.rules import LIKELY

Value = TypeVar("Value")

_ROLE_IDS = np.array(list(map(get_string_id, ROLES)), np.uint64)


class _lazy(Generic[Value]):
    """`functools.cached_property` without the lock that it has before Python 3.12."""

    def __init__(self, compute: Callable[["Words"], Value]) -> None:
        self._compute = compute

    def __get__(self, words: "Words", kind: type) -> Value:
        value = vars(words)[self._compute.__name__] = self._compute(words)
        return value


class Words:
    """The tokens of some Docs, end to end. A word is a token that is not whitespace.

    The Docs must share a vocabulary, and none may be empty. `words[attribute]` has a value for each
    token, for SENT_START and the attributes in `writes` and `reads`. Changes to those in `writes`
    reach the Docs through `write`, as do the boundaries that `starts` finds for Docs that had none.
    `table` has them all, in C order: `writes`, SENT_START, `reads`, ORTH and IDX.

    `is_hidden` is a mask of the words that no tagger is shown, which are markup and invisible
    characters, or None if there are none. `Analysis` describes the other arrays.
    """

    def __init__(
        self,
        docs: Sequence[Doc],
        writes: Sequence[int] = (TAG, POS),
        reads: Sequence[int] = (),
    ) -> None:
        self.docs = docs
        self.strings: Any = docs[0].vocab.strings
        marks = () if SENT_START in writes else (SENT_START,)
        self._attributes = attributes = [*writes, *marks, *reads, ORTH, IDX]
        self._n_written = self._n_writes = len(writes)
        if len(docs) == 1:
            self.table = docs[0].to_array(attributes)
            self._bounds = [0, len(self.table)]  # per Doc, and one more: its first token
        else:
            tables = [doc.to_array(attributes) for doc in docs]
            self.table, self._bounds = np.concatenate(tables), [0, *accumulate(map(len, tables))]
        (
            self.key, self.is_space, self.positions, self.forms, self.tokens, self.lengths,
            likely, self.is_hidden,
        ) = analyse(self.table[:, -2], self.strings)  # fmt: skip
        self.markup = None if likely is None else self._find_markup(likely)
        if self.markup is not None:
            is_markup = self.markup[self.positions] > 0
            self.is_hidden = is_markup if self.is_hidden is None else is_markup | self.is_hidden
        self.has_spaces = len(self.positions) < len(self.table)

    @_lazy
    def had_values(self) -> bool:
        """Whether any token came with a value of `writes`. It must be read before any is set."""
        return bool(np.count_nonzero(self.table[:, : self._n_writes]))

    @_lazy
    def hints(self) -> dict[int, Hint]:
        """What a dictionary or an entity says of each token that has a hint."""
        if len(self.docs) == 1:
            return hints_of(self.docs[0])
        own = zip(self._bounds, map(hints_of, self.docs), strict=False)
        return {first + token: hint for first, hints in own for token, hint in hints.items()}

    def _find_markup(self, is_likely: np.ndarray) -> np.ndarray | None:
        """Per token: 1 + its place in ROLES, or 0 if it is no markup. None if no token is."""
        words = self.positions[is_likely[self.tokens]]
        norms = np.zeros(len(self.table), np.uint64)
        for doc in set(np.searchsorted(self._bounds, words, "right").tolist()):
            norms[self._bounds[doc - 1] : self._bounds[doc]] = self.docs[doc - 1].to_array(NORM)
        roles = np.zeros(len(norms), np.int64)
        for role, norm in enumerate(_ROLE_IDS, 1):
            roles[norms == norm] = role
        return roles if roles.any() else None

    def __getitem__(self, attribute: int) -> np.ndarray:
        return self.table[:, self._attributes.index(attribute)]

    def has(self, attribute: int) -> bool:
        return attribute in self._attributes

    def column(self, attribute: int) -> int:
        return self._attributes.index(attribute)

    @_lazy
    def start_chars(self) -> np.ndarray:
        """Each word's offset in its Doc's text."""
        return self.table[:, -1][self.positions].view(np.int64)

    @_lazy
    def end_chars(self) -> np.ndarray:
        return self.start_chars + self.lengths

    @_lazy
    def doc_starts(self) -> np.ndarray:
        """Per Doc, and one more: its first word."""
        return self.positions.searchsorted(self._bounds)

    @_lazy
    def starts(self) -> np.ndarray:
        """int32 per sentence, and one more: its first word."""
        marks = self[SENT_START].view(np.int64)
        if len(self.docs) == 1 and not self.has_spaces and "sents" not in self.docs[0].user_hooks:
            if not any(later := marks.tolist()[1:]):
                self._mark_by_rule()
                later = marks.tolist()[1:]
            if later and later.count(-1) == len(later):  # a request is often one sentence
                return np.array([0, len(marks)], np.int32)
        # One more stands for the end. A sentence of whitespace alone shares its first word with
        # the next, and so drops out.
        begins = np.ones(len(marks) + 1, np.bool_)
        np.equal(marks, 1, begins[:-1])
        hooked = [n for n, doc in enumerate(self.docs) if "sents" in doc.user_hooks]
        if hooked or np.count_nonzero(marks) < len(marks):
            self._find_missing_starts(marks, hooked, begins[:-1])
        for first in self._bounds:
            begins[first] = True
        starts = begins.nonzero()[0]
        if self.has_spaces:
            starts = np.unique(self.positions.searchsorted(starts))
        return starts.astype(np.int32)

    def _mark_by_rule(self) -> None:
        candidates, column = self.candidates(), self.column(SENT_START)
        candidates.mark((candidates.verdicts >= LIKELY).astype(np.float32), self.table, column)
        self._n_written = column + 1

    def _find_missing_starts(
        self, marks: np.ndarray, hooked: list[int], begins: np.ndarray
    ) -> None:
        """Set `begins` by a Doc's `sents` hook if it has one, or by rule if it has no marks."""
        firsts, is_marked = self._bounds[:-1], marks != 0
        is_marked[firsts] = False  # spaCy marks every Doc's first token
        has_boundaries = np.logical_or.reduceat(is_marked, firsts)
        for number in hooked:
            has_boundaries[number] = True
            own = begins[firsts[number] : self._bounds[number + 1]]
            own[:] = False
            own[[sent.start for sent in self.docs[number].sents]] = True
        if not has_boundaries.all():
            unmarked = np.repeat(~has_boundaries, np.diff(self._bounds))
            ruled = self.candidates().starts_by_rule()
            begins[firsts] = begins[ruled[unmarked[ruled]]] = True
            np.copyto(marks, begins * 2 - 1, where=unmarked)
            self._n_written = self.column(SENT_START) + 1

    def candidates(self, *, reads_lines: bool = False) -> BoundaryCandidates:
        """Where sentences can begin, and where the rules say that they do.

        None begins inside an entity or an entry. `reads_lines` also describes each line break,
        for a senter to decide.
        """
        whitespace = {}
        if self.has_spaces:
            spaces = self.is_space.nonzero()[0]
            texts = map(self.strings.__getitem__, self[ORTH][spaces].tolist())
            whitespace = dict(zip(spaces.tolist(), texts, strict=True))
        column = self.column(SENT_START)
        for token, hint in self.hints.items():
            if hint.continues and not self.table[token, column] and self.table[token, -1]:
                self.table[token, column] = INSIDE
        words = self.tokens, self.positions, self.lengths
        return find_candidates(
            self.table, column, self.forms, words, whitespace, self.markup, reads_lines
        )

    def token(self, number: int) -> Token:
        """The token of a row of `table`."""
        doc = bisect_right(self._bounds, number) - 1
        return self.docs[doc][number - self._bounds[doc]]

    def batch(self) -> Batch:
        """All the words, in sentences, with nothing given."""
        fixed = np.empty_like(self.tokens)
        fixed.fill(FREE)
        return Batch(self.forms, self.tokens, self.starts, fixed)

    def write(self) -> None:
        """Copy the written columns of `table` into the Docs."""
        attributes: Any = self._attributes[: self._n_written]
        columns: Any = self.table[:, : self._n_written]
        if attributes and len(self.docs) == 1:
            self.docs[0].from_array(attributes, columns)
        elif attributes:
            for doc, (first, end) in zip(self.docs, pairwise(self._bounds), strict=True):
                doc.from_array(attributes, columns[first:end])
