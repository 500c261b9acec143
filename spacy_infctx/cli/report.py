"""Scores as people and programs read them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from wasabi import table

_PERCENTAGES = {
    "token_f": "Tokenization F1",
    "sents_f": "Sentence F1",
    "tag_acc": "Tag accuracy",
    "tag_acc_known": "  known words",
    "tag_acc_unknown": "  unknown words",
    "tag_acc_sent": "  whole sentences",
    "pos_acc": "UPOS accuracy",
    "morph_acc": "Feature accuracy",
    "lemma_acc": "Lemma accuracy",
    "dep_uas": "UAS without punctuation",
    "dep_las": "LAS without punctuation",
}
_CONLL18 = {
    "tokens": "Tokens",
    "sentences": "Sentences",
    "words": "Words",
    "upos": "UPOS",
    "xpos": "XPOS",
    "ufeats": "UFeats",
    "alltags": "AllTags",
    "lemmas": "Lemmas",
    "uas": "UAS",
    "las": "LAS",
}
_TREE_SCORES = {"p": "Precision", "r": "Recall", "f": "F1", "exact": "Exact match"}


def scores_as_json(scores: Mapping[str, Any]) -> str:
    return json.dumps(scores, indent=2, ensure_ascii=False, default=float) + "\n"


def scores_as_tables(scores: Mapping[str, Any]) -> str:
    parts = [f"{scores['n_sentences']:,} sentences, {scores['n_words']:,} words"]
    if (unknown := scores["n_unknown"]) is not None:
        parts[0] += f", {unknown:,} of them unknown ({unknown / scores['n_words']:.1%})"
    rows = [
        (title, _percent(scores[key]))
        for key, title in _PERCENTAGES.items()
        if scores.get(key) is not None
    ]
    if "perplexity" in scores:
        rows.append(("Perplexity", f"{scores['perplexity'] or float('inf'):,.2f}"))
    if rows:
        parts.append(as_table(rows, "lr"))
    if shared_task := scores.get("conll18"):
        measures = [(_CONLL18[key], _percent(value)) for key, value in shared_task.items()]
        parts.append(as_table(measures, "lr", ("CoNLL 2018", "F1")))
    if scores.get("tree_f") is not None:
        trees = [
            (title, _percent(scores.get(f"tree_{key}")), _percent(scores.get(f"tree_{key}_40")))
            for key, title in _TREE_SCORES.items()
        ]
        parts.append(as_table(trees, "lrr", ("Trees", "All", "Up to 40 words")))
    if confusions := scores.get("confusions"):
        errors = [(row["gold"], row["predicted"], row["count"]) for row in confusions]
        parts.append(as_table(errors, "llr", ("Gold tag", "Mistaken for", "Times")))
    return "\n\n".join(parts) + "\n"


def _percent(score: float | None) -> str:
    return "-" if score is None else f"{100 * score:.2f}"


def as_table(
    rows: Sequence[Sequence[Any]], aligns: Any, header: Sequence[str] | None = None
) -> str:
    text = table(rows, header=header, divider=header is not None, aligns=list(aligns), max_col=60)
    return "\n".join(line.rstrip() for line in text.strip("\n").split("\n"))
