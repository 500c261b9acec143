"""A treebank's distinct words with their labels and lemmas: all that a lemmatizer learns from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lemmatizer.model import (
    AFTER_MARK,
    AFTER_WORD,
    CAPITALS_PER_LOWER,
    IN_HEADING,
    OPENING,
)
from spacy_infctx.lexicon.plain import plain_forms
from spacy_infctx.storage.fields import Fields
from spacy_infctx.treebank.sentence import Sentence

FOLDS = 10


class Row(NamedTuple):
    form: str
    lemma: str
    tag: str
    pos: str
    morph: str
    position: int


# How often each occurs, and in which folds, as bits. A fold is a run of sentences.
Rows = dict[Row, tuple[int, int]]


def has_lemmas(sentence: Sentence) -> bool:
    return any(lemma and lemma != "_" for lemma in sentence.lemmas or ())


def count_rows(sentences: Sequence[Sentence]) -> Rows:
    """A word without a lemma is left out."""
    sentences = list(filter(has_lemmas, sentences))
    rows: dict[tuple, tuple[int, int]] = {}
    for number, sentence in enumerate(sentences):
        fold = 1 << number * FOLDS // len(sentences)
        blank = [""] * len(sentence.words)
        forms, lemmas = plain_forms(sentence.words), plain_forms(sentence.lemmas or blank)
        labels = sentence.tags or blank, sentence.pos or blank, sentence.morphs or blank
        capitals, lowers = sum(form != form.lower() for form in forms), sum(map(str.islower, forms))
        position = IN_HEADING if capitals > CAPITALS_PER_LOWER * lowers + 1 else OPENING
        for form, lemma, tag, pos, morph in zip(forms, lemmas, *labels, strict=True):
            if form.strip() and lemma and (lemma != "_" or form == "_"):
                row = form, lemma, tag, pos, morph, AFTER_WORD if form == form.lower() else position
                count, folds = rows.get(row, (0, 0))
                rows[row] = count + 1, folds | fold
            if position != IN_HEADING:
                position = AFTER_WORD if any(map(str.isalpha, form)) else position or AFTER_MARK
    return {Row(*row): value for row, value in rows.items()}


def adapted(rows: Rows, base: Rows) -> Rows:
    """The rows, and those of a base model that they do not overrule for a form in a class."""
    lemmas: dict[tuple[str, str], set[str]] = {}
    for row in rows:
        lemmas.setdefault((row.form.lower(), row.pos or row.tag), set()).add(row.lemma.lower())
    merged = dict(rows)
    for row, (count, folds) in base.items():
        lemma = row.lemma.lower()
        if lemma in lemmas.get((row.form.lower(), row.pos or row.tag), [lemma]):
            new_count, new_folds = rows.get(row, (0, 0))
            merged[row] = count + new_count, folds | new_folds
    return merged


def rows_to_fields(rows: Rows) -> Fields:
    """Lemma 0 stands for the form itself."""
    forms: dict[str, int] = {}
    lemmas, labels = {"": 0}, dict[tuple[str, ...], int]()
    table = [
        (
            forms.setdefault(row.form, len(forms)),
            lemmas.setdefault("" if row.lemma == row.form else row.lemma, len(lemmas)),
            labels.setdefault((row.tag, row.pos, row.morph), len(labels)),
            row.position,
            *value,
        )
        for row, value in rows.items()
    ]
    names = "form", "lemma", "label", "position", "count", "folds"
    return {
        "forms": list(forms),
        "lemmas": list(lemmas),
        "labels": [list(label) for label in labels],
        "rows": dict(zip(names, np.array(table, np.int32).T.copy(), strict=True)),
    }


def rows_from_fields(fields: Fields) -> Rows:
    forms, lemmas, labels = fields["forms"], fields["lemmas"], fields["labels"]
    names = "form", "lemma", "label", "position", "count", "folds"
    rows = {}
    for form, lemma, label, position, count, folds in zip(
        *(fields["rows"][name].tolist() for name in names), strict=True
    ):
        tag, pos, morph = labels[label]
        rows[Row(forms[form], lemmas[lemma] or forms[form], tag, pos, morph, position)] = (
            count,
            folds,
        )
    return rows
