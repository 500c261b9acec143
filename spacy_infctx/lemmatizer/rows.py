"""A treebank's distinct words with their labels and lemmas: all that a lemmatizer learns from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.casing import find_positions
from spacy_infctx.lexicon.plain import plain_forms
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.storage.fields import Fields
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.sentence import has_lemmas as has_lemmas

FOLDS = 10


class Row(NamedTuple):
    form: str
    lemma: str
    tag: str
    pos: str
    morph: str
    position: int


# How often each occurs, by its sentences' weights, and in which folds, as bits.
Rows = dict[Row, tuple[float, int]]


def count_rows(sentences: Sequence[Sentence]) -> Rows:
    """The rows of all the words that have a lemma."""
    sentences = [one for one in sentences if set(one.lemmas or ()) - {"", "_"}]
    batch = Batch.of(sentence.words for sentence in sentences)
    folds, rows = (
        split_folds(np.zeros(len(sentences)), FOLDS).tolist(),
        dict[tuple, tuple[float, int]](),
    )
    for sentence, fold, start in zip(sentences, folds, batch.starts.tolist(), strict=False):
        tokens, blank = (
            batch.tokens[start : start + len(sentence.words)],
            [""] * len(sentence.words),
        )
        find_positions(batch.forms.spelling.shape, tokens, positions := np.empty_like(tokens))
        forms, lemmas = (
            map(batch.forms.plain.__getitem__, tokens.tolist()),
            plain_forms(sentence.lemmas or blank),
        )
        labels = sentence.tags or blank, sentence.pos or blank, sentence.morphs or blank
        for row in zip(forms, lemmas, *labels, positions.tolist(), strict=True):
            form, lemma = row[:2]
            if form.strip() and lemma and (lemma != "_" or form == "_"):
                count, seen_in = rows.get(row, (0.0, 0))
                rows[row] = count + sentence.weight, seen_in | 1 << fold
    return {Row(*row): value for row, value in rows.items()}


def adapted(rows: Rows, base: Rows) -> Rows:
    """Merge two sets of rows. Where they disagree on a form in a class, `base` gives way."""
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
    """The rows as the model file has them, where lemma 0 stands for the form itself."""
    forms: dict[str, int] = {}
    lemmas, labels = {"": 0}, dict[tuple[str, ...], int]()
    table = [
        (
            forms.setdefault(row.form, len(forms)),
            lemmas.setdefault("" if row.lemma == row.form else row.lemma, len(lemmas)),
            labels.setdefault((row.tag, row.pos, row.morph), len(labels)),
            row.position,
            folds,
        )
        for row, (_, folds) in rows.items()
    ]
    names = "form", "lemma", "label", "position", "folds"
    counts = np.array([count for count, _ in rows.values()], np.float32)
    return {
        "forms": list(forms),
        "lemmas": list(lemmas),
        "labels": [list(label) for label in labels],
        "rows": dict(zip(names, np.array(table, np.int32).T.copy(), strict=True))
        | {"count": counts},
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
