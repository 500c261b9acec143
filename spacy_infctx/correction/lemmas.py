"""Mending a lemmatizer: its tables learn the marked lemmas, and its weights stay."""

from collections.abc import Sequence

from spacy_infctx.lemmatizer.model import Lemmatizer
from spacy_infctx.lemmatizer.rows import Rows, count_rows, rows_from_fields, rows_to_fields
from spacy_infctx.lemmatizer.tables import Tables
from spacy_infctx.treebank import Sentence

# A model from format 2 lacks these, and its weights never met them.
_LATER_TABLES = "label_edits", "name_classes", "class_forms", "edit_shares"


def corrected_lemmatizer(model: Lemmatizer, sentences: Sequence[Sentence]) -> Lemmatizer:
    """`sentences` have the tags that the pipeline gives, and a lemma for each marked word.

    That becomes the lemma of the word's form throughout its class. The later sentence wins.
    """
    old = rows_from_fields(model.fields)
    names = {name for label in model.fields["labels"] for name in label}

    def known(name: str) -> str:
        """The weights go by the numbers of the known names, which a new one would shift."""
        return name if name in names else ""

    marked = [
        row._replace(tag=known(row.tag), pos=known(row.pos), morph=known(row.morph))
        for sentence in sentences
        for row in count_rows([sentence])
    ]
    by_class = {(row.form.lower(), row.pos or row.tag): row.lemma for row in marked}
    by_label = {(row.form, *row[2:5]): row.lemma for row in marked}
    rows: Rows = {}
    for row, (count, folds) in [*old.items(), *((row, (1.0, 1)) for row in marked)]:
        lemma = by_class.get((row.form.lower(), row.pos or row.tag), row.lemma)
        row = row._replace(lemma=by_label.get((row.form, *row[2:5]), lemma))
        earlier_count, earlier_folds = rows.get(row, (0.0, 0))
        rows[row] = earlier_count + count, earlier_folds | folds
    tables, fields = Tables(rows, model.words, (), model.fields), rows_to_fields(rows)
    fields |= tables.fields(tables.folds > 0, fields["rows"]["lemma"])
    if not len(model.fields["edit_shares"]["keys"]):
        fields |= {name: model.fields[name] for name in _LATER_TABLES}
    return Lemmatizer(model.fields | fields)
