"""The terms of the dependency layer's templates, in words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.explanation.wording import (
    Glossary,
    Values,
    as_read,
    counted,
    label_name,
    mark_or_shape,
    quoted,
    words_in_bin,
)
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.pairs import AT_ROOT
from spacy_infctx.parser.dependencies.tokens import COARSE, FUNCTION, WORD
from spacy_infctx.treebank.transforms.dependencies import LIFTED

_SIDES = ("before", "after")
_DOUBTS = ("a sure tag", "a fairly sure tag", "a doubtful tag", "a very doubtful tag")
_LIKENESSES = ("marker", "shape", "label", "lemma")  # from the lowest bit


class ParsedSentence(NamedTuple):
    parser: DependencyParser
    text: EncodedText
    labels: np.ndarray  # [word]
    rows: np.ndarray  # [word, column], of the table of tokens

    def label(self, word: int) -> str:
        return label_name(self.parser.labels[self.labels[word]])

    def word_class(self, word: int) -> str:
        return self.parser.categories.classes[self.rows[word, COARSE] - 1]

    def kind(self, kind: int) -> str:
        return self.parser.categories.kinds[kind - 1].strip()

    def relation(self, relation: int) -> str:
        name, _, lost = self.parser.syntax.relations[relation].partition(LIFTED)
        return f"{name} (lifted from its {lost})" if lost else name

    def word_or(self, word: int, value: int, otherwise: str) -> str:
        """For a column that has the word itself only if that is common."""
        return quoted(as_read(self.text, word)) if value == self.rows[word, WORD] else otherwise

    def features(self, bits: int) -> str:
        names = self.parser.categories.features
        return " and ".join(_feature(name) for at, name in enumerate(names) if bits >> at & 1)


def _feature(name: str) -> str:
    return "tag" if name == "|" else name


def _feature_in(slot: int) -> Callable[[ParsedSentence, int, int], str]:
    def read(own: ParsedSentence, word: int, value: int) -> str:
        name, label = own.parser.categories.features[slot], own.parser.labels[own.labels[word]]
        found = [each for each in label.morph.split("|") if each.startswith(f"{name}=")]
        if not value:
            return f"has no {_feature(name)}"
        return f"has {found[0]}" if found else f"has the tag {label.tag}"

    return read


def _lemma(own: ParsedSentence, word: int, value: int) -> str:
    """A lemma is kept only as a hash, so it can be spelled only if it is a known word too."""
    spelling, form = own.parser.tagger.sequence.lexicon.vocabulary.spelling, as_read(own.text, word)
    found = [form] if value == own.rows[word, WORD] else []
    found = found or list(map(spelling.text, np.flatnonzero(spelling.key == value).tolist()))
    return f"has the lemma {quoted(found[0])}" if found else f"has the lemma of {quoted(form)}"


def _dependent(where: str) -> Callable[[ParsedSentence, int, int], str]:
    def read(own: ParsedSentence, _: int, value: int) -> str:
        if not value:
            return f"seems to have no {where}"
        word = int(np.argmax(own.rows[:, FUNCTION] == value))
        return f"seems to have {own.word_or(word, value, own.word_class(word))} as {where}"

    return read


def _governor(own: ParsedSentence, _: int, value: int) -> str:
    if value == 1:
        return "seems to be the root"
    return f"seems to stand {_SIDES[value & 1]} a head that is {own.kind(value >> 1)}"


def _frame(own: ParsedSentence, frame: int) -> str:
    syntax = own.parser.syntax
    names = [
        name for name, bit in zip(syntax.relations, syntax.frames.bits, strict=True) if bit & frame
    ]
    plain = {name.partition(LIFTED)[0].partition(":")[0] for name in names}
    return " + ".join(sorted(plain)) or "no core dependent"


def _sibling(own: ParsedSentence, value: int, _: Values) -> str:
    return f"the outer sibling is {own.relation(value)}" if value >= 0 else "it is outermost"


def _side(own: ParsedSentence, value: int, _: Values) -> str:
    return "it is the root" if value == AT_ROOT else f"it is {_SIDES[value]} the head"


def _distance(own: ParsedSentence, value: int, values: Values) -> str:
    return f"{words_in_bin(value)} {_between(values)}"


def _between(values: Values) -> str:
    return "before it" if values["side"] == AT_ROOT else "in between"


def _alike(own: ParsedSentence, value: int, _: Values) -> str:
    shared = " and ".join(name for at, name in enumerate(_LIKENESSES) if value >> at & 1)
    return f"the two have the same {shared}" if shared else "the two are unlike"


GLOSSARY = Glossary(
    anchors={
        "head": "the head",
        "dependent": "the word",
        "sibling.other": "the outer sibling",
        "valency.other": "the outer sibling",
        "grandparent.other": "the head's head",
        "phrase.other": "the phrase's first word",
        "phrase.last": "the phrase's last word",
    },
    columns={
        "tag": lambda own, word, _: f"is {own.label(word)}",
        "coarse": lambda own, word, _: f"is {own.word_class(word)}",
        "kind": lambda own, _, value: f"is {own.kind(value)}",
        **{f"feature{slot}": _feature_in(slot) for slot in range(FEATURE_SLOTS)},
        "word": lambda own, word, _: f"is {quoted(as_read(own.text, word))}",
        "lemma": _lemma,
        "ending": lambda own, word, _: f"ends in {quoted(as_read(own.text, word)[-3:])}",
        "common": lambda own, word, value: f"is {own.word_or(word, value, own.label(word))}",
        "function": lambda own, word, value: f"is {own.word_or(word, value, own.word_class(word))}",
        "shape": lambda own, word, _: mark_or_shape(own.text, word),
        "is_mark": lambda own, _, value: "is punctuation" if value else "is not punctuation",
        "unsure": lambda own, _, value: f"has {_DOUBTS[value]}",
        "marker": _dependent("first dependent on the left"),
        "inner_marker": _dependent("second dependent on the left"),
        "postmarker": _dependent("first dependent on the right"),
        "governor": _governor,
        "role": lambda own, _, value: f"seems to be {own.relation(value - 1)}",
    },
    scalars={
        "relation": lambda own, value, _: f"its relation is {own.relation(value)}",
        "side": _side,
        "distance": _distance,
        "marks": lambda own, value, values: (
            f"{counted(value, 'punctuation mark', 3)} {_between(values)}"
        ),
        "like_head": lambda own, value, values: (
            f"{counted(value, 'word', 3)} of the head's class {_between(values)}"
        ),
        "like_dependent": lambda own, value, values: (
            f"{counted(value, 'word', 3)} of its own class {_between(values)}"
        ),
        "matches": lambda own, value, _: f"they agree in {own.features(value) or 'nothing'}",
        "clashes": lambda own, value, _: f"they differ in {own.features(value) or 'nothing'}",
        "alike": _alike,
        "head_relation": lambda own, value, _: f"the head is itself {own.relation(value)}",
        "sibling.other_relation": _sibling,
        "sibling.near": lambda own, value, _: f"it is {'' if value else 'not '}nearest the head",
        "sibling.far": lambda own, value, _: (
            f"the outer sibling is {words_in_bin(value)} away" if value else "it is outermost"
        ),
        "grandparent.near": lambda own, value, _: (
            "the head is the root" if value == AT_ROOT else f"the head is {_SIDES[value]} its head"
        ),
        "grandparent.far": lambda own, value, _: f"{words_in_bin(value)} between the two heads",
        "phrase.other_relation": lambda own, value, values: (
            f"{words_in_bin(value)} between the phrase and the head"
            if values["side"] != AT_ROOT
            else "the phrase is the whole sentence"
        ),
        "phrase.near": lambda own, value, _: f"the phrase has {words_in_bin(value)} before it",
        "phrase.far": lambda own, value, _: f"the phrase has {words_in_bin(value)} after it",
        "valency.other_relation": _sibling,
        "valency.near": lambda own, value, _: (
            f"the head has {'already a' if value else 'so far no'} core dependent like it"
        ),
        "valency.frame": lambda own, value, _: f"so far the head has {_frame(own, value)}",
        "frame.frame": lambda own, value, _: f"it has {_frame(own, value)}",
    },
)
