"""What a teacher can say about a word, apart from its arc. This is part of its saved format."""

from typing import NamedTuple


class TeacherLabel(NamedTuple):
    tag: str
    pos: str
    morph: str  # FEATS, as spaCy writes them
    word_class: int  # a number that the labels of one part of speech share
    parts: list[int]  # numbers for the label itself and for what it shares, such as a gender
