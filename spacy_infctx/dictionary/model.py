"""A dictionary, and the search for its entries among a text's tokens."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from spacy_infctx.dictionary.entries import Entry
from spacy_infctx.dictionary.inflections import NO_INFLECTIONS, Inflections, Pattern
from spacy_infctx.dictionary.stems import StemFilter
from spacy_infctx.lexicon.hints import FIRM, LIKELY, POSSIBLE, WEAK, Hint, Suggestion
from spacy_infctx.lexicon.plain import plain_forms
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.dictionary import DICTIONARY

# Where a tokenizer may cut: anywhere but between two letters, and not after a space.
_CUT = re.compile(r"(?<=[^\W\d_])(?=[\W\d_])|(?<=[^\w ]|[\d_])")


class Found(NamedTuple):
    entry: Entry
    pattern: Pattern | None  # None for the entry as it was given


def key_of(text: str) -> str:
    """What a text is looked up by."""
    is_plain = text.isalnum() and "ʼ" not in text  # that apostrophe counts as a letter
    # str.lower would give "İ" a second dot.
    return (text if is_plain else plain_forms([text])[0]).replace("İ", "i").lower()


class Dictionary:
    def __init__(self, inflections: Inflections = NO_INFLECTIONS, path: str = "") -> None:
        """`path` is the table that was read into it, if any."""
        self.inflections, self.path = inflections, path
        self._entries: dict[str, tuple[Entry, ...]] = {}  # by key
        self._openings: set[str] = set()  # each key up to each place where it can be cut
        self.filter = StemFilter(inflections)

    def __iter__(self) -> Iterator[Entry]:
        return (entry for entries in self._entries.values() for entry in entries)

    def add(self, entries: Iterable[Entry]) -> None:
        """Each replaces any entry with the same word and class."""
        for entry in entries:
            key, needs_capital = key_of(entry.word), entry.word[0].isupper()
            others = [one for one in self._entries.get(key, ()) if one[:2] != entry[:2]]
            self._entries[key] = (entry, *others)
            if " " not in key or not key[0].isalpha():  # a number may be one token, spaces and all
                self.filter.add(key, entry.pos, needs_capital)
            for cut in () if key.isalpha() else _CUT.finditer(key):
                self._openings.add(opening := key[: cut.start()])
                if " " not in opening or not key[0].isalpha():
                    self.filter.add(opening, "", needs_capital)

    def with_inflections(self, inflections: Inflections) -> "Dictionary":
        other = Dictionary(inflections, self.path)
        other.add(self)
        return other

    def to_fields(self) -> Fields:
        entries = sorted(self)
        columns = {name: [one[at] for one in entries] for at, name in enumerate(Entry._fields)}
        return {"entries": columns, "inflections": self.inflections.to_fields(), "path": self.path}

    @classmethod
    def from_fields(cls, fields: Fields) -> "Dictionary":
        columns = [fields["entries"][name] for name in Entry._fields]
        require(len(set(map(len, columns))) == 1 and all(columns[0] + columns[1]), "entries")
        dictionary = cls(Inflections.from_fields(fields["inflections"]), fields["path"])
        dictionary.add(map(Entry._make, zip(*columns, strict=True)))
        return dictionary

    def may_go_on(self, text: str, glued: str) -> bool:
        """Whether a form can be longer than this text. `glued` is any token that touches it."""
        key, marks = key_of(text), self.inflections.marks
        if key in self._openings:
            return True
        is_joint = any(letter in marks for letter in key_of(text + glued[:1])[-2:])
        return bool(glued) and is_joint and key.rstrip(marks) in self._entries

    def hints_for(self, text: str) -> list[Hint]:
        """A hint for each word of a text that is a form of some entries, or else none."""
        if not (found := sorted(self._find(text), key=_preference)):
            return []
        best: dict[str, Entry] = {}  # by class
        for one in found:
            best.setdefault(one.entry.pos, one.entry)
        (entry, pattern), last = found[0], [self._last_word(own, found) for own in best.values()]
        if " " in text:
            return _phrase_hints(entry, last[0])
        # Patterns also make forms that the word lacks, and that belong to other words.
        if pattern is not None and entry.word.islower():
            strength = POSSIBLE
        else:
            strength = LIKELY if self.inflections.has_rival(key_of(text), best) else FIRM
        return [Hint(entry.word, strength, False, tuple(last))]

    def _find(self, text: str) -> Iterator[Found]:
        key = key_of(text)
        for lemma, pattern in [(key, None), *self.inflections.lemmas_of(key, self._entries)]:
            for entry in self._entries.get(lemma, ()):
                fits = pattern is None or pattern.pos == entry.pos
                if fits and _has_capitals(text, entry.word):
                    yield Found(entry, pattern)

    def _last_word(self, entry: Entry, found: Sequence[Found]) -> Suggestion:
        """What an entry says of its last word, which is the one that inflects."""
        patterns = [pattern for own, pattern in found if own is entry]
        lemma = _lemmas(entry)[-1]
        if None in patterns:
            morphs = "" if entry.lemma else self.inflections.base_morphs(entry.pos)
            return Suggestion(entry.pos, lemma, entry.morph, morphs)
        morphs = " ".join(pattern.morphs for pattern in patterns if pattern)
        inherited = self.inflections.inherited(entry.pos, entry.morph)
        return Suggestion(entry.pos, lemma, inherited, morphs)


DICTIONARY_FILE = ModelKind("Dictionary", DICTIONARY, Dictionary.from_fields)


def _preference(found: Found) -> tuple:
    """The form itself comes first, then a name, and then the entry that is nearest to the form."""
    entry, pattern = found
    return pattern is not None, entry.word.islower(), -len(entry.word), entry


def _has_capitals(text: str, entry: str) -> bool:
    """Whether each word has a capital if the entry's has one, and is in capitals if that is."""
    return entry.islower() or all(
        word[: len(own)].isupper() if own.isupper() else word != word.lower()
        for word, own in zip(text.split(" "), entry.split(" "), strict=False)
        if own != own.lower()
    )


def _lemmas(entry: Entry) -> list[str]:
    """A lemma for each of an entry's words. One that has fewer or more goes to the last."""
    words, lemmas = entry.word.split(" "), (entry.lemma or entry.word).split(" ")
    return lemmas if len(lemmas) == len(words) else [*words[:-1], entry.lemma]


def _phrase_hints(entry: Entry, last: Suggestion) -> list[Hint]:
    """In a name, the words with a capital have its class. In a term, the last word has it."""
    words = entry.word.split(" ")
    suggestions = [Suggestion(entry.pos, lemma) for lemma in _lemmas(entry)[:-1]] + [last]
    hints = []
    for at, (word, suggestion) in enumerate(zip(words, suggestions, strict=True)):
        strength = LIKELY if at == len(words) - 1 else WEAK
        if entry.pos == "PROPN" and (word != word.lower() or entry.word.islower()):
            strength = FIRM
        is_word = any(map(str.isalpha, word))
        hints.append(Hint(entry.word, strength, at > 0, (suggestion,) * is_word))
    return hints
