"""The terms of the phrase parser's templates, in words."""

from typing import NamedTuple

from spacy_infctx.decode.forest import NONE
from spacy_infctx.explanation.wording import (
    Glossary,
    about_probability,
    as_read,
    counted,
    mark_or_shape,
    part_name,
    quoted,
    words_in_bin,
)
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.rescorer.model import FEATURE_MASK

_LIKENESSES = ("head word", "head tag", "last word", "head shape")  # from the lowest bit


class BracketedSentence(NamedTuple):
    parser: Parser
    text: EncodedText
    terminals: list[str]

    def symbol(self, symbol: int) -> str:
        if symbol & 1:
            return self.terminals[symbol >> 1]
        name = self.parser.grammar.symbols[symbol >> 1]
        return f"rest-of-{name[1:]}" if name.startswith("@") else name

    def rule(self, rule: int) -> str:
        parent, *children = (each for each in self.parser.grammar.rules[rule] if each != NONE)
        return f"{self.symbol(parent)} → {' '.join(map(self.symbol, children))}"

    def word(self, word: int) -> str:
        return quoted(as_read(self.text, word))


def _common(own: BracketedSentence, word: int, value: int) -> str:
    key = own.text.spelling.key[own.text.form[own.text.types[word]]]
    if value == key & FEATURE_MASK:
        return f"is {own.word(word)}"
    return f"is rare and ends in {quoted(as_read(own.text, word)[-2:])}"


def _likeness(own: BracketedSentence, value: int, _: object) -> str:
    shared = " and ".join(name for at, name in enumerate(_LIKENESSES) if value >> at & 1)
    return f"the two parts have the same {shared}" if shared else "the two parts are unlike"


GLOSSARY = Glossary(
    anchors={
        "first": "its first word",
        "last": "its last word",
        "second": "its second word",
        "penult": "its last word but one",
        "head": "its head",
        "left": "the left part's head",
        "right": "the right part's head",
        "split": "the right part's first word",
    },
    columns={
        "word": lambda own, word, _: f"is {own.word(word)}",
        "common": _common,
        "tag": lambda own, _, value: f"seems {own.terminals[value - 1]}",
        "coarse": lambda own, _, value: (
            f"seems {part_name(own.parser.tagger.label_set.part_names[value - 1])}"
        ),
        "shape": lambda own, word, _: mark_or_shape(own.text, word),
    },
    scalars={
        "symbol": lambda own, value, _: f"it is {own.symbol(value)}",
        "is_tag": lambda own, value, _: "it is a tag" if value else "it is a phrase",
        "confidence": lambda own, value, _: f"the HPYP gives it {about_probability(value)}",
        "length": lambda own, value, _: f"it has {words_in_bin(value)}",
        "short_length": lambda own, value, _: f"it has {counted(value, 'word', 3)}",
        "marks": lambda own, value, _: f"it has {counted(value, 'punctuation mark', 3)}",
        "rule": lambda own, value, _: f"the rule is {own.rule(value)}",
        "right_symbol": lambda own, value, _: f"the right part is {own.symbol(value)}",
        "left_length": lambda own, value, _: f"the left part has {words_in_bin(value)}",
        "right_length": lambda own, value, _: f"the right part has {words_in_bin(value)}",
        "head_distance": lambda own, value, _: (
            f"the right part begins {words_in_bin(value)} after the left one's head"
        ),
        "likeness": _likeness,
    },
)
