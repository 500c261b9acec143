"""The terms of the tagger's templates, in words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spacy_infctx.explanation.wording import (
    Glossary,
    Values,
    about_probability,
    as_read,
    counted,
    label_name,
    part_name,
    quoted,
    shape_of,
)
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.readings import COUNT, Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.tagger.features import MARGIN, ROLES, TERMS

_HOW_OFTEN = ("0 times", "once", "twice", "3 to 5 times", "6 to 19 times", "20 times or more")
_AGREEMENT = {3: "lacks that feature", 4: "agrees", 5: "disagrees"}


class TaggedSentence(NamedTuple):
    text: EncodedText
    readings: Readings
    labels: list[Label]
    part_names: list[str]

    def label(self, label: int) -> str:
        return label_name(self.labels[label])

    def part(self, part: int) -> str:
        return part_name(self.part_names[part])


def _seen_as(own: TaggedSentence, word: int, _: int) -> str:
    type_id, readings = own.text.types[word], own.readings
    span = slice(*readings.first[type_id : type_id + 2])
    is_usual = 20 * readings.seen[span] > readings.traits[type_id, COUNT]
    tags = np.unique([own.labels[label].tag for label in readings.label[span][is_usual]])
    return f"is known as {' or '.join(tags)}" if len(tags) else "is unknown"


def _affix(length: int, is_suffix: bool) -> Callable[[TaggedSentence, int, Values], str]:
    def read(own: TaggedSentence, _: int, values: Values) -> str:
        word = as_read(own.text, values["row"] - MARGIN)
        if is_suffix:
            return f"the word ends in {quoted(word[-length:])}"
        return f"the word begins with {quoted(word[:length])}"

    return read


def _nearest(sought: str, side: str) -> Callable[[TaggedSentence, Values], str]:
    def read(own: TaggedSentence, values: Values) -> str:
        best = values[f"{sought}_{side}.best"]
        if not best or ROLES.get(own.labels[best - 1].pos) == ROLES[sought.upper()]:
            return f"the {sought} {side} it"
        return f"no {sought} comes {side} it, up to a word that"

    return read


def _last_part(own: TaggedSentence, value: int, _: Values) -> str:
    if not value:
        return "no known word ends it"
    return f"a known word ends it, whose usual label is {own.label(value // 4)}"


def _stem(own: TaggedSentence, value: int, _: Values) -> str:
    if not value:
        return "it is no known word with an ending"
    label, ending = divmod(value - 1, 4)
    return f"it adds {counted(ending + 1, 'letter')} to a known {own.label(label)}"


GLOSSARY = Glossary(
    anchors={
        "row": "the word",
        **{
            f"{sought}_{side}": _nearest(sought, side)
            for sought in ("verb", "noun")
            for side in ("before", "after")
        },
        "first_verb": "the first verb",
    },
    columns={
        "word": lambda own, word, _: f"is {quoted(as_read(own.text, word))}",
        "shape": lambda own, word, _: shape_of(own.text, word),
        "ending": lambda own, word, _: f"ends in {quoted(as_read(own.text, word)[-2:])}",
        "seen_as": _seen_as,
        "best": lambda own, _, value: f"seems {own.label(value - 1)}",
        "coarse": lambda own, _, value: f"seems {own.part(value - 1)}",
    },
    scalars={
        "count": lambda own, value, _: f"training had the word {_HOW_OFTEN[value]}",
        "familiar": lambda *_: "",
        "rare": lambda *_: "",
        "length": lambda own, value, _: f"it has {counted(value, 'letter', 12)}",
        # A probe keeps only the low bits of the -1 that stands for no class.
        "class": lambda own, value, _: (
            f"its induced class is {value}" if 0 <= value < 2**29 else "it has no induced class"
        ),
        "last_part": _last_part,
        "stem": _stem,
        "entry": lambda own, value, _: (
            "how the word list inflects it" if value else "the word list has no entry for it"
        ),
        "label": lambda own, value, _: f"its label is {own.label(value)}",
        "label_coarse": lambda own, value, _: f"its class is {own.part(value)}",
        "label_count": lambda own, value, _: f"it had this label {_HOW_OFTEN[value]}",
        "confidence": lambda own, value, _: f"the HPYP gives the label {about_probability(value)}",
        "guess": lambda own, value, _: (
            f"the guesser gives the label {about_probability(value)}"
            if value
            else "the guesser did not offer the label"
        ),
        "next_label": lambda own, value, _: f"next label is {own.label(value)}",
        "next_coarse": lambda own, value, _: f"next class is {own.part(value)}",
        "part": lambda own, value, values: (
            f"next label has {own.part(value)} and this one {_AGREEMENT[values['agreement']]}"
        ),
        "agreement": lambda *_: "",  # `part` has said it
        "opens": lambda *_: "it opens the sentence",
        "follows_verb": lambda *_: "",
        **{
            name: _affix(int(name[-1]), name.startswith("suffix"))
            for name in TERMS.scalars
            if name.startswith(("suffix", "prefix"))
        },
    },
)
