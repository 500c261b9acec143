"""What a dictionary or an entity says of a word, for the models to weigh. Imports no numba."""

from typing import NamedTuple

# How far a hint holds.
FIRM = "firm"  # always
LIKELY = "likely"  # unless the treebank has the form with a label that the context prefers
POSSIBLE = "possible"  # as one choice more, if the treebank or the word list has the form
WEAK = "weak"  # only if neither has the form


class Suggestion(NamedTuple):
    """One analysis of a word."""

    pos: str  # a UD tag, or a tag of the model's own
    lemma: str = ""  # "" leaves it to the lemmatizer
    morph: str = ""  # features that the word has, among others
    morphs: str = ""  # all the features that it can have, with a space between the choices


class Hint(NamedTuple):
    source: str  # the entry's word or phrase, or "" for an entity
    strength: str
    continues: bool  # the word belongs with the one before it
    suggestions: tuple[Suggestion, ...]
