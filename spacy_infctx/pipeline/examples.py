"""Finding where a Doc differs from an example's marks, and remembering a pipeline's examples."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from spacy_infctx.examples.read import Example, MarkedLine, Marks

REMEMBERED = "infctx_examples"  # the key in a meta for the lines that corrections must keep right


def remember(nlp: Language, lines: Iterable[MarkedLine]) -> None:
    latest_first = dict.fromkeys(reversed([line.written for line in lines]))
    if latest_first or REMEMBERED in nlp.meta:
        nlp.meta[REMEMBERED] = list(reversed(latest_first))


def warn_of_errors(examples: Iterable[Example], docs: Iterable[Doc]) -> None:
    for fault in filter(None, map(errors_in, examples, docs)):
        warnings.warn(fault, stacklevel=2)


def errors_in(example: Example, doc: Doc, *, is_whole: bool = False) -> str:
    """A message, with file and line, of how a Doc differs from its example, or "".

    A mark for something that the Doc lacks counts only if `is_whole`.
    """
    errors = "; ".join(_errors(example, doc, is_whole))
    return errors and str(example.fault(f"the model still gets this example wrong: {errors}."))


def _errors(example: Example, doc: Doc, is_whole: bool) -> Iterator[str]:
    begun = {token.idx: token.text for token in doc[1:] if token.is_sent_start}
    if extra := [word for at, word in begun.items() if at not in example.boundaries]:
        yield f"a sentence begins at {extra[0]!r}"
    for at in sorted({*example.boundaries} - begun.keys()):
        yield f"no sentence begins at {example.text[at:].split()[0]!r}"
    tokens = {(token.idx, token.idx + len(token)): token for token in doc}
    for word, marks in example.marks.items():
        if (token := tokens.get(example.spans[word])) is None:
            yield f"{example.words[word]!r} is not one token"
        else:
            yield from (f"{token.text!r} {each}" for each in _word_errors(marks, token, is_whole))


def _word_errors(marks: Marks, token: Any, is_whole: bool) -> Iterator[str]:
    dep = "ROOT" if marks.dep == "root" else marks.dep
    found = {"tag": token.pos_, "lemma": token.lemma_, "relation": token.dep_}
    for (name, own), wanted in zip(found.items(), (marks.pos, marks.lemma, dep), strict=True):
        if own and wanted and own != wanted:
            yield f"gets {own}, not {wanted}"
        elif wanted and not own and is_whole:
            yield f"gets no {name}, as no component sets one"
    if token.has_morph() or is_whole:
        features = str(token.morph).split("|")
        yield from (f"lacks {feature}" for feature in marks.features if feature not in features)
