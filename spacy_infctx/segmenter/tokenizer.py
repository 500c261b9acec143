"""spaCy's tokenizer, with the few decisions added that need to see beyond one word."""

import re
from collections.abc import Iterable
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from spacy.attrs import ORTH
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.errors import ModelError
from spacy_infctx.lexicon.folding import FOLDED, folded_text, folded_word
from spacy_infctx.lexicon.markup import SIGNS, Markup, find_markup
from spacy_infctx.lexicon.plain import INVISIBLE
from spacy_infctx.segmenter.long_runs import cuts_in_long_runs, has_long_run
from spacy_infctx.segmenter.recutting import cut_at_gaps, cut_past, recut
from spacy_infctx.segmenter.separations import line_end_hyphens, missing_spaces
from spacy_infctx.segmenter.stops import StopModel, find_stops
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.tokenizer_file import FORMAT, check_state, check_tokenizer, dump_tokenizer

SETTINGS = ("prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")
GROUPED_DIGITS = re.compile(
    r"(?<![\w.,])\d{1,3}(?:[ \xa0\u202f]\d{3}(?!\d)){1,6}(?:[.,]\d+)?(?!\w)"
)

# A mark to fold, a sign of markup or of a missing space, or a joiner that counts as printable.
# A pattern that opens with one class of characters is scanned for several times as fast.
_UNUSUAL = re.compile(rf"[{SIGNS}{FOLDED}\u034f.!?](?:(?<![.!?])|[^\W\d_])")
_UNFITTED: Fields = {"format": 1, "stops": None, "open_rules": [], "groups_digits": False}
_CACHE_SIZE = 200_000  # spaCy's own fills up within the first 50,000 words of a text


class ContextTokenizer(Tokenizer):
    """spaCy's tokenizer, which once fitted also weighs each stop's context, markup and layout."""

    def __init__(self, vocab: Vocab, *settings: Any, **keywords: Any) -> None:
        self.open_rules: set[str] = set()  # special cases such as "kr." that `stops` may overrule
        super().__init__(vocab, *settings, **{"max_cache_size": _CACHE_SIZE, **keywords})
        self.stops: StopModel | None = None  # until it is fitted, it cuts as spaCy does
        self.groups_digits = False  # whether "10 000" is one token
        self.conjunctions: set[str] = set()  # see `line_end_hyphens`

    def __call__(self, text: str) -> Doc:
        if not isinstance(text, str):
            return Tokenizer.__call__(self, text)  # which says what is wrong
        # Most texts have none of these, and one look is cheaper than one for each.
        if text.isprintable() and not (_UNUSUAL.search(text) or has_long_run(text)):
            return self._cut(text)
        typed, text = text, folded_text(text) if self.stops else text
        runs = [] if text.isascii() else [run.span() for run in INVISIBLE.finditer(text)]
        if self.stops and "\n" in text:
            conjunctions = self.conjunctions or self.stops.common  # format 1 saved none
            runs = sorted(runs + list(line_end_hyphens(text, conjunctions, self.stops.knows)))
        if runs or text != typed:
            return cut_past(self._cut_apart, typed, text, runs)
        return self._cut_apart(text)

    def _cut_apart(self, text: str) -> Doc:
        """Cut as if there were whitespace in place of markup, and wherever a space is missing."""
        gaps, cuts = [], list(cuts_in_long_runs(text, self))
        if self.stops:
            gaps = find_markup(text)
            cuts += missing_spaces(text, self.stops.knows, self.rules)
        if not (gaps or cuts):
            return self._cut(text)
        return cut_at_gaps(self._cut, text, sorted(gaps + [Markup(at, at, "") for at in cuts]))

    def _cut(self, text: str) -> Doc:
        doc = Tokenizer.__call__(self, text)
        if self.groups_digits:
            numbers = [match.span() for match in GROUPED_DIGITS.finditer(text)]
            doc = recut(doc, text, [(start, end, None) for start, end in numbers])
        if self.stops is None or (text.find(".", 0, -1) < 0 and self.stops.ends_plainly(text)):
            return doc  # as most requests do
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
        return recut(doc, text, changes) if changes else doc

    def add_special_case(self, string: str, substrings: Any) -> None:
        """A special case that is added after fitting holds in every context."""
        # spaCy also calls this with the rules that it has, whenever a pattern changes.
        if self.rules.get(string, substrings) is not substrings:
            self.open_rules.discard(string)
        super().add_special_case(string, substrings)
        if (folded := folded_word(string)) not in self.rules and len(folded) == len(string):
            edges = pairwise([0, *accumulate(len(x.get(ORTH) or x["ORTH"]) for x in substrings)])
            super().add_special_case(folded, [{ORTH: folded[a:b]} for a, b in edges])

    def _is_settled(self, word: str) -> bool:
        if word in self.rules:
            return word not in self.open_rules
        return bool(self.token_match and self.token_match(word))

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return dump_tokenizer(super().to_bytes(exclude=exclude), self.__getstate__())

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "ContextTokenizer":
        """Load a saved tokenizer, or raise a ModelError and stay unchanged."""
        # The rules come last, since each change to a pattern loads them again.
        before = {name: getattr(self, name) for name in (*SETTINGS, "faster_heuristics", "rules")}
        open_rules = set(self.open_rules)
        try:
            state = check_tokenizer(data)
            super().from_bytes(data, exclude=exclude)
        except (ModelError, MemoryError):
            raise
        except Exception as error:  # neither msgpack nor spaCy has one kind for damage
            self.rules: dict[str, Any] = {}
            for name, value in before.items():
                setattr(self, name, value)
            self.open_rules = open_rules
            raise ModelError(
                f"Cannot read the tokenizer: it is damaged, or is no tokenizer ({error!r:.100}). "
                "Copy it again, or train it again."
            ) from None
        self._set_state(state or check_state(_UNFITTED))
        return self

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "ContextTokenizer":
        try:
            return self.from_bytes(Path(path).read_bytes(), exclude=exclude)
        except ModelError as error:
            raise ModelError(f"{path}: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        settings = [getattr(self, name) for name in SETTINGS]
        arguments = (self.vocab, self.rules, *settings, self.faster_heuristics)
        return type(self), arguments, self.__getstate__()

    def __getstate__(self) -> Fields:
        stops = self.stops and {
            name: sorted(value) if isinstance(value, set) else value
            for name, value in vars(self.stops).items()
        }
        return {
            "format": FORMAT,
            "stops": stops,
            "open_rules": sorted(self.open_rules),
            "groups_digits": self.groups_digits,
            "reads_layout": self.stops is not None,  # for release 0.3
            "conjunctions": sorted(self.conjunctions),
        }

    def __setstate__(self, state: Fields) -> None:
        self._set_state(check_state(state))

    def _set_state(self, fields: Fields) -> None:
        self.stops = fields["stops"] and StopModel(**fields["stops"])
        self.open_rules, self.conjunctions = fields["open_rules"], fields["conjunctions"]
        self.groups_digits = fields["groups_digits"]
