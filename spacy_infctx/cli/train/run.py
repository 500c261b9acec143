"""Reading, training, saving and scoring."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spacy.language import Language

from spacy_infctx.cli.corpora import load_like_model, load_words
from spacy_infctx.cli.loading import (
    Settings,
    add_component,
    blank_pipeline,
    find_component,
    load_pipeline,
)
from spacy_infctx.cli.scoring import score
from spacy_infctx.cli.train.saving import check_destination, save_pipeline
from spacy_infctx.console import say, stage_progress
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.treebank import Sentence


@dataclass(frozen=True)
class _Reading:
    """How the training and dev files are read."""

    task: str | None
    tags: str | None
    encoding: str | None
    read_as: str | None
    paragraphs: bool

    def read(self, nlp: Language, path: Path, model_tags: set[str]) -> list[Sentence]:
        if self.task == "lm":
            return load_words(
                nlp, path, read_as=self.read_as, encoding=self.encoding, paragraphs=self.paragraphs
            )
        options: dict[str, Any] = {"tags": self.tags, "encoding": self.encoding}
        if model_tags:
            return load_like_model(path, model_tags, trees=self.task == "parse", **options)
        return load_sentences(path, trees=self.task == "parse", **options)


def train(
    corpus: Path,
    out: Path,
    *,
    lang: str | None,
    task: str | None,
    tags: str | None,
    dev: Path | None,
    base: str | None,
    classes: Path | None,
    encoding: str | None,
    read_as: str | None,
    paragraphs: bool,
    settings: Settings,
) -> dict[str, Any] | None:
    """Train and save a pipeline, and return its scores on `dev`. All checks come first."""
    if task == "lm" and (base or classes):
        raise InfctxError("--base and --classes are for the tagger and the parser, not --task lm.")
    if task != "lm" and (read_as == "text" or paragraphs):
        raise InfctxError("Only --task lm trains on raw text. The other tasks need a treebank.")
    check_destination(out)
    base_tags: set[str] = set()
    if base is not None:
        base_lang, task, base_tags = _describe_base(base, task)
        lang = lang or base_lang
    if lang is None:
        raise InfctxError("Give the language with --lang, such as --lang da.")
    nlp = blank_pipeline(lang)

    reading = _Reading(task, tags, encoding, read_as, paragraphs)
    sentences = reading.read(nlp, corpus, base_tags)
    task = task or ("parse" if all(sentence.tree for sentence in sentences) else "tag")
    component = add_component(nlp, task, settings)
    if dev is not None:
        # A parser's tags can be scored on a file that has no trees.
        reading = replace(reading, task="lm" if task == "lm" else None)
        gold = reading.read(nlp, dev, {tag for sentence in sentences for tag in sentence.tags})

    words = sum(len(sentence.words) for sentence in sentences)
    say(f"Training {component.name} on {len(sentences):,} sentences ({words:,} words).")
    with stage_progress() as progress:
        component.fit(sentences, base=base, classes=classes, progress=progress)
    save_pipeline(nlp, out)
    say(f"Saved the pipeline to {out}.")
    return None if dev is None else score(nlp, gold)


def _describe_base(base: str, task: str | None) -> tuple[str | None, str | None, set[str]]:
    """The base pipeline's language, the task to adapt it for, and its tags."""
    nlp = load_pipeline(base, {})
    choices = [task] if task else ["tag", "parse"]
    offered = [choice for choice in choices if find_component(nlp, choice)]
    if not offered:
        wanted = " or ".join({"tag": "tagger", "parse": "parser"}[choice] for choice in choices)
        raise InfctxError(f"The base {base} has no {wanted} to adapt.")
    tags = set(find_component(nlp, *offered).labels)
    return nlp.lang, offered[0] if len(offered) == 1 else None, tags
