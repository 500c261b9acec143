"""spaCy's tokenizer, with the few decisions added that need to see beyond one word."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import srsly
from spacy.attrs import IDX, NORM, ORTH, SPACY
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.errors import ModelError
from spacy_infctx.lexicon.plain import INVISIBLE
from spacy_infctx.segmenter.stops import StopModel, find_stops

SETTINGS = ("prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")
GROUPED_DIGITS = re.compile(
    r"(?<![\w.,])\d{1,3}(?:[ \xa0\u202f]\d{3}(?!\d)){1,6}(?:[.,]\d+)?(?!\w)"
)

_KEY, _FORMAT = "infctx", 1
_CACHE_SIZE = 200_000  # spaCy's own fills up within the first 50,000 words of a text
_COLUMNS = [IDX, ORTH, SPACY, NORM]


class ContextTokenizer(Tokenizer):
    """Its rules and patterns are spaCy's own attributes, and can be changed in the usual ways."""

    def __init__(self, vocab: Vocab, *settings: Any, **keywords: Any) -> None:
        self.open_rules: set[str] = set()  # special cases such as "kr." that `stops` may overrule
        super().__init__(vocab, *settings, **{"max_cache_size": _CACHE_SIZE, **keywords})
        self.stops: StopModel | None = None
        self.groups_digits = False  # whether "10 000" is one token

    def __call__(self, text: str) -> Doc:
        if not isinstance(text, str) or text.isascii() or not INVISIBLE.search(text):
            return self._cut(text)
        return self._cut_past_invisible(text)

    def _cut(self, text: str) -> Doc:
        doc = Tokenizer.__call__(self, text)
        if self.groups_digits:
            numbers = [match.span() for match in GROUPED_DIGITS.finditer(text)]
            doc = _recut(doc, text, [(start, end, None) for start, end in numbers])
        if self.stops is None:
            return doc
        changes = []
        for at, stem in find_stops(text):
            stop = self.stops.describe(text, at, stem)
            if stop is None and stem[-1].islower():
                continue  # the patterns cut here, if they are meant to
            belongs = stop is not None and self.stops.odds(stop) > 0
            stands_alone = doc.char_span(at, at + 1) is not None
            is_doubled = not stands_alone and text[at + 1 : at + 2] == "."
            if belongs == (stands_alone or is_doubled) and not self._is_settled(stem + "."):
                changes.append((at - 1, at + 1, at + belongs))
        return _recut(doc, text, changes)

    def add_special_case(self, string: str, substrings: Any) -> None:
        """A special case that is added after fitting holds in every context."""
        # spaCy also calls this with the rules that it has, whenever a pattern changes.
        if self.rules.get(string, substrings) is not substrings:
            self.open_rules.discard(string)
        super().add_special_case(string, substrings)

    def _is_settled(self, word: str) -> bool:
        if word in self.rules:
            return word not in self.open_rules
        return bool(self.token_match and self.token_match(word))

    def _cut_past_invisible(self, text: str) -> Doc:
        """Cut as if the characters were absent, then put each in the token that it touches."""
        pieces, hidden, done, size = [], [], 0, 0
        for run in INVISIBLE.finditer(text):
            start, end = run.span()
            ends_token = bool(text[max(start - 1, 0) : start].strip())
            if ends_token or text[end : end + 1].strip():
                pieces.append(text[done:start])
                size, done = size + start - done, end
                hidden.append((size - ends_token, size, run[0]))
        doc = self._cut("".join(pieces) + text[done:])
        starts, words, spaces, norms = doc.to_array(_COLUMNS).T.tolist()
        letters: dict[int, list[str]] = {}
        for neighbour, offset, characters in hidden:
            token = bisect_right(starts, neighbour) - 1
            if token not in letters:
                letters[token] = ["", *doc[token].text]
            letters[token][offset - starts[token]] += characters
        for token, parts in letters.items():
            words[token] = "".join(parts)
        return _make_doc(self.vocab, words, spaces, norms)

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        """spaCy's format with one more key, which its own tokenizer passes over."""
        saved = srsly.msgpack_loads(super().to_bytes(exclude=exclude))
        return srsly.msgpack_dumps({**saved, _KEY: self.__getstate__()})

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "ContextTokenizer":
        super().from_bytes(data, exclude=exclude)
        self.__setstate__(srsly.msgpack_loads(data).get(_KEY))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        settings = [getattr(self, name) for name in SETTINGS]
        arguments = (self.vocab, self.rules, *settings, self.faster_heuristics)
        return type(self), arguments, self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        stops = self.stops and {
            name: sorted(value) if isinstance(value, set) else value
            for name, value in vars(self.stops).items()
        }
        return {
            "format": _FORMAT,
            "stops": stops,
            "open_rules": sorted(self.open_rules),
            "groups_digits": self.groups_digits,
        }

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        if state is None:  # saved by spaCy's own tokenizer
            self.stops, self.open_rules, self.groups_digits = None, set(), False
            return
        try:
            if state["format"] > _FORMAT:
                raise ModelError("The tokenizer is from a newer spacy-infctx. Upgrade the package.")
            self.stops = state["stops"] and StopModel(
                **{name: type(x)(state["stops"][name]) for name, x in vars(StopModel()).items()}
            )
            self.open_rules = set(state["open_rules"])
            self.groups_digits = state["groups_digits"]
        except (KeyError, TypeError) as error:
            raise ModelError(f"The saved tokenizer is damaged ({error!r}).") from None


def _recut(doc: Doc, text: str, changes: Sequence[tuple[int, int, int | None]]) -> Doc:
    """For each (start, end, cut), join the tokens that text[start:end] touches, and cut there."""
    if not changes:
        return doc
    rows = doc.to_array(_COLUMNS).tolist()
    starts = [row[0] for row in rows]
    new_rows, done = [], 0
    for start, end, cut in changes:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, end - 1) - 1
        if first < done:
            continue
        start, end, space = starts[first], starts[last] + len(doc[last]), rows[last][2]
        new_rows += rows[done:first]
        if cut is not None and cut < end:
            new_rows.append([start, text[start:cut], False, 0])
            start = cut
        new_rows.append([start, text[start:end], space, 0])
        done = last + 1
    _, words, spaces, norms = zip(*new_rows, *rows[done:], strict=True)
    return _make_doc(doc.vocab, list(words), list(spaces), list(norms))


def _make_doc(vocab: Vocab, words: list[Any], spaces: list[Any], norms: list[int]) -> Doc:
    """A word is a string or its id. Norms are copied because special cases set their own."""
    column: Any = np.array(norms, np.uint64)
    return Doc(vocab, words, spaces).from_array([NORM], column)
