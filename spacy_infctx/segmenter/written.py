"""A treebank's sentences as someone would have typed them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from spacy_infctx.lexicon.folding import folded_word
from spacy_infctx.lexicon.kinds import CLOSE, COLON, OPEN, QUOTE, STOP, kind_of
from spacy_infctx.lexicon.plain import visible
from spacy_infctx.treebank import Sentence

FINITE_MARK = "+finite"


class Written(NamedTuple):
    """The tokens that a tokenizer should find in one sentence."""

    forms: list[str]
    spaces: list[bool]  # whether a space follows each; one always follows the last
    tags: list[str]  # UD tags where there are any, with FINITE_MARK after a finite verb's
    new_paragraph: bool
    weight: float
    lines: tuple[int, ...] = ()  # the tokens that begin a line


def records_spacing(sentences: Iterable[Sentence]) -> bool:
    return any(one.spaces and not all(one.spaces[:-1]) for one in sentences)


def as_written(sentences: Sequence[Sentence]) -> list[Written]:
    """The sentences that have any visible token, spaced as the treebank says or as writers do."""
    is_spaced = records_spacing(sentences)
    return [one for sentence in sentences if (one := _written(sentence, is_spaced)).forms]


def _written(sentence: Sentence, is_spaced: bool) -> Written:
    forms = list(sentence.words)
    spaces = list(sentence.spaces) if is_spaced and sentence.spaces else _guess_spaces(forms)
    tags = list(sentence.pos or sentence.tags or [""] * len(forms))
    for place, morph in enumerate(sentence.morphs or ()):
        tags[place] += FINITE_MARK * ("VerbForm=Fin" in morph)
    for start, end, form, _ in reversed(sentence.multiwords):
        if "".join(forms[start:end]) == form:
            spaces[start : end - 1] = [False] * (end - 1 - start)
        else:  # no cut in the text gives its words
            forms[start:end], spaces[start:end] = [form], [spaces[end - 1]]
            tags[start:end] = [tags[start]]
    written = Written([], [], [], sentence.new_paragraph, sentence.weight)
    for form, space, tag in zip(forms, spaces, tags, strict=True):
        if form := folded_word(visible(form)).strip():
            written.forms.append(form)
            written.spaces.append(space)
            written.tags.append(tag)
        elif written.spaces:
            written.spaces[-1] = True
    if written.spaces:
        written.spaces[-1] = True
    return written


def _guess_spaces(forms: Sequence[str]) -> list[bool]:
    spaces, in_quotes = [True] * len(forms), False
    for place, kind in enumerate(map(kind_of, forms)):
        in_quotes ^= kind == QUOTE
        if kind == OPEN or (kind == QUOTE and in_quotes):
            spaces[place] = False
        elif place and (STOP <= kind <= COLON or kind in (CLOSE, QUOTE)):
            spaces[place - 1] = False
    return spaces
