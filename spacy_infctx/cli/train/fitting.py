"""Choosing the components that the data supports, and fitting them."""

from collections.abc import Sequence
from pathlib import Path

from spacy.language import Language

from spacy_infctx.cli.loading import Settings, add_component
from spacy_infctx.console import stage_progress
from spacy_infctx.treebank import Sentence


def add_components(
    nlp: Language, task: str, sentences: Sequence[Sentence], settings: Settings
) -> None:
    add_component(nlp, task, settings)


def fit_pipeline(
    nlp: Language,
    sentences: Sequence[Sentence],
    *,
    base: str | None = None,
    classes: Path | None = None,
) -> None:
    with stage_progress() as progress:
        for _, component in nlp.pipeline:
            component.fit(sentences, base=base, classes=classes, progress=progress)  # type: ignore[attr-defined]
