"""Choosing the components that the data supports, and fitting them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language

from spacy_infctx.cli.loading import Settings, add_components, find_component
from spacy_infctx.console import stage_progress
from spacy_infctx.pipeline.tokenizer import fit_tokenizer
from spacy_infctx.treebank import Sentence


def choose_components(
    nlp: Language, task: str, sentences: Sequence[Sentence], settings: Settings
) -> None:
    add_components(nlp, [task], settings)


def fit_pipeline(
    nlp: Language,
    sentences: Sequence[Sentence],
    *,
    base: str | None = None,
    classes: Path | None = None,
    lexicon: str | None = None,
) -> None:
    """Each component learns from the gold annotation, so none waits for another's output."""
    if not find_component(nlp, "lm"):
        fit_tokenizer(nlp, sentences, base=base)
    word_list = {"lexicon": lexicon, "lang": nlp.lang}
    resources: dict[str, dict[str, Any]] = {
        "senter": {},
        "tag": {"classes": classes, **word_list},
        "parse": {"classes": classes, **word_list},
        "lemmatize": word_list,
        "lm": {},
    }
    with stage_progress() as progress:
        for task, own in resources.items():
            if component := find_component(nlp, task):
                component.fit(sentences, base=base, progress=progress, **own)
