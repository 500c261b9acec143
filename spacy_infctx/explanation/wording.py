"""Feature templates in words. Each model says how to read its terms, and this joins them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.spelling import DIGIT, HYPHEN, LETTER, SYMBOL
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.factors import LENGTH_BINS
from spacy_infctx.linear.templates import Template, split_cell

_NAME = re.compile(r"[^\s()\d][^\s()]*")
_LONGEST_QUOTED = 30  # characters
_CASINGS = ("in lower case", "capitalised", "in capitals", "first", "in a sentence of one case")
_CONTENTS = {DIGIT: "a digit", HYPHEN: "a hyphen", SYMBOL: "a symbol"}

# The values of a feature's terms. Those that are rows of the table of tokens are among them.
Values = Mapping[str, int]


class Glossary(NamedTuple):
    """How to read one model's terms. Each function first gets the `Reader`'s `sentence`."""

    # What an anchor's word is called, such as "the head", or a function from the `Values` to that.
    anchors: Mapping[str, str | Callable[[Any, Values], str]]
    # From the word's place and the cell's value, what is true of that word: 'is "har"'.
    columns: Mapping[str, Callable[[Any, int, int], str]]
    # From the value and all the `Values`, a clause, or "" if it goes without saying. A scalar
    # whose meaning depends on the group is under "group.name".
    scalars: Mapping[str, Callable[[Any, int, Values], str]]


class Reader(NamedTuple):
    glossary: Glossary
    sentence: Any
    default_anchor: str
    first_row: int  # of the words in the table of tokens
    words: range  # their places in the sentence

    def describe(self, group: str, template: Template, values: Values) -> str:
        """A feature in words, with each word named once: 'the head is a VERB and is "har"'."""
        clauses: dict[str, list[str]] = {}
        for term in terms_of(template):
            subject, predicate = self._read(group, term, values)
            if predicate and predicate not in clauses.setdefault(subject, []):
                clauses[subject].append(predicate)
        general = clauses.pop("", [])
        about_words = [f"{subject} {' and '.join(own)}" for subject, own in clauses.items()]
        return ", ".join(about_words + general) or "in any context"

    def place(self, row: int) -> int | None:
        """The word of a row of the table, or None for a blank one."""
        at = row - self.first_row
        return self.words[at] if 0 <= at < len(self.words) else None

    def _read(self, group: str, term: str, values: Values) -> tuple[str, str]:
        """A term's subject, if it is about a word, and what it says."""
        anchors, columns, scalars = self.glossary
        if scalar := scalars.get(f"{group}.{term}") or scalars.get(term):
            return "", scalar(self.sentence, values[term], values)
        anchor, column, offset = split_cell(term)
        anchor = anchor or self.default_anchor
        subject = anchors.get(f"{group}.{anchor}") or anchors.get(anchor)
        if subject is None or column not in columns:  # a later release's term
            return "", f"{term} is {values[term]}"
        subject = _beside(subject(self.sentence, values) if callable(subject) else subject, offset)
        if (word := self.place(values[anchor] + offset)) is None:
            return "", f"there is no {subject.removeprefix('the ')}"
        return subject, columns[column](self.sentence, word, values[term])


@cache
def terms_of(template: Template) -> list[str]:
    """The scalars and cells that a template and its condition name."""
    return list(dict.fromkeys(_NAME.findall(f"{template.expression} {template.condition}")))


def _beside(subject: str, offset: int) -> str:
    if subject == "the word" and abs(offset) == 1:
        return "next word" if offset > 0 else "previous word"
    subject = "it" if subject == "the word" and offset else subject
    ordinal = ("", "", "second ", "third ")[abs(offset)]
    return (
        f"the {ordinal}word {'after' if offset > 0 else 'before'} {subject}" if offset else subject
    )


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= _LONGEST_QUOTED else f'"{text[:_LONGEST_QUOTED]}…"'


def word_names(words: Sequence[str]) -> list[str]:
    """Each word in quotes, with its number in the sentence if it is there twice."""
    counts = Counter(words)
    return [quoted(word) + f" ({n})" * (counts[word] > 1) for n, word in enumerate(words, 1)]


def label_name(label: Label) -> str:
    """The tag, with any part of speech and features that it does not spell out itself."""
    tag, pos, morph = label
    return " ".join(filter(None, [tag, f"({pos})" * (pos not in ("", tag)), morph]))


def part_name(name: str) -> str:
    """One of `LabelSet.part_names`, without the word for its kind."""
    return " ".join(dict.fromkeys(name.split()[1:]))


def as_read(text: EncodedText, word: int) -> str:
    """A word as the models know it: in lower case, with each digit as 0."""
    return text.spelling.text(text.form[text.types[word]])


def shape_of(text: EncodedText, word: int, shown: int = DIGIT | HYPHEN | SYMBOL) -> str:
    """What a word looks like: its casing, and which kinds of character among `shown` it has."""
    type_id = text.types[word]
    shape = text.spelling.shape[text.form[type_id]]
    look = f"is {_CASINGS[text.casing[type_id]]}" if shape & LETTER else "has no letter"
    return " and has ".join(
        [look, *(name for bit, name in _CONTENTS.items() if shape & bit & shown)]
    )


def mark_or_shape(text: EncodedText, word: int) -> str:
    """The parsers' `shape`: a punctuation mark itself, or else casing and digits."""
    is_mark = not text.spelling.shape[text.form[text.types[word]]] & (LETTER | DIGIT)
    return f"is {quoted(as_read(text, word))}" if is_mark else shape_of(text, word, DIGIT)


def counted(count: int | str, thing: str, most: int | None = None) -> str:
    """Such as "1 word", or "3 or more words" where `count` is the `most` that is told apart."""
    if count == most:
        return f"{count} or more {thing}s"
    return f"1 {thing}" if count == 1 else f"{count or 'no'} {thing}s"


def words_in_bin(bucket: int) -> str:
    """The lengths that `length_bin` puts in a bucket."""
    lengths = np.flatnonzero(bucket == LENGTH_BINS).tolist()
    if bucket == LENGTH_BINS[-1]:
        return counted(lengths[0], "word", lengths[0])
    return counted(lengths[0] if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}", "word")


def about_probability(bucket: int) -> str:
    """The middle of a bucket of `confidence`."""
    probability = 1 / (1 + math.exp(9.5 - bucket))
    return f"over {0.99}" if probability > 0.995 else f"about {probability:.2g}"
