"""Finding where a Doc differs from an example's marks."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from spacy.tokens import Doc

from spacy_infctx.examples.read import Example, Marks


def warn_of_errors(examples: Iterable[Example], docs: Iterable[Doc]) -> None:
    """One warning for each example whose Doc differs from it in what the Doc has."""
    for example, doc in zip(examples, docs, strict=True):
        if errors := list(_errors(example, doc)):
            problem = f"the model still gets this example wrong: {'; '.join(errors)}."
            warnings.warn(str(example.fault(problem)), stacklevel=2)


def _errors(example: Example, doc: Doc) -> Iterator[str]:
    if later := next((token for token in doc[1:] if token.is_sent_start), None):
        yield f"a sentence begins at {later.text!r}"
    tokens = {(token.idx, token.idx + len(token)): token for token in doc}
    for word, marks in example.marks.items():
        if (token := tokens.get(example.spans[word])) is None:
            yield f"{example.words[word]!r} is not one token"
        else:
            yield from (f"{token.text!r} {error}" for error in _word_errors(marks, token))


def _word_errors(marks: Marks, token: Any) -> Iterator[str]:
    dep = "ROOT" if marks.dep == "root" else marks.dep
    for found, wanted in (token.pos_, marks.pos), (token.lemma_, marks.lemma), (token.dep_, dep):
        if found and wanted and found != wanted:
            yield f"gets {found}, not {wanted}"
    if token.has_morph():
        own = str(token.morph).split("|")
        yield from (f"lacks {feature}" for feature in marks.features if feature not in own)
