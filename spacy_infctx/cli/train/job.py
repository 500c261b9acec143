"""One pipeline to train, once its data has been read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import srsly
from spacy.language import Language

from spacy_infctx.cli.loading import Settings, blank_pipeline, find_component
from spacy_infctx.cli.train.credits import (
    Source,
    encoder_credit,
    meta_entries,
    requirements,
    silver_credits,
)
from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.cli.train.lexicon import lexicon_credit
from spacy_infctx.cli.train.saving import save_pipeline
from spacy_infctx.console import say
from spacy_infctx.pipeline.dictionary import InfctxDictionary
from spacy_infctx.prepare.resources import load_base
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.treebank import Sentence


@dataclass(frozen=True)
class Job:
    lang: str
    task: str
    sentences: Sequence[Sentence]
    credit: Source | None  # the treebank's
    settings: Settings
    base: str | None = None
    classes: Path | None = None
    word_list: str | None = None
    silver: Path | None = None
    examples: str | None = None

    def untrained(self) -> Language:
        """A pipeline with the job's components. Making one checks the settings."""
        nlp = blank_pipeline(self.lang)
        choose_components(nlp, self.task, self.sentences, self.settings, self.base)
        return nlp

    def fit(self, nlp: Language) -> Language:
        """Train a pipeline from `untrained`, and record its sources in its meta."""
        sources = [self.credit, lexicon_credit(self.word_list)]
        if self.silver:
            sources += silver_credits(self.silver)
        words = sum(len(sentence.words) for sentence in self.sentences)
        say(
            f"Training {', '.join(nlp.pipe_names)} on {len(self.sentences):,} sentences "
            f"({words:,} words){f' and on {self.silver}' if self.silver else ''}."
        )
        fit_pipeline(
            nlp,
            self.sentences,
            base=self.base,
            classes=self.classes,
            lexicon=self.word_list,
            silver=self.silver,
            examples=self.examples,
        )
        if teacher := find_component(nlp, "teacher"):
            sources.append(encoder_credit(teacher.settings.encoder))
        if self.base:
            _keep_dictionaries(nlp, self.base)
        base_meta = self.base and srsly.read_json(find_pipeline(self.base).folder / "meta.json")
        nlp.meta.update(meta_entries(sources, base_meta or {}), requirements=requirements())
        return nlp

    def fit_and_save(self, nlp: Language, out: Path) -> None:
        """Until a teacher is saved, the state of its training is kept in a file beside `out`."""
        if teacher := find_component(nlp, "teacher"):
            teacher.check_encoder()
            teacher.checkpoint = beside(out, ".checkpoint")
        save_pipeline(self.fit(nlp), out)
        if teacher:
            teacher.checkpoint.unlink(missing_ok=True)


def _keep_dictionaries(nlp: Language, base: str) -> None:
    """Put the base's entries before an adapted pipeline."""
    for name in reversed(find_pipeline(base).names_of(InfctxDictionary.factory)):
        dictionary: Any = nlp.add_pipe(InfctxDictionary.factory, name, first=True)
        dictionary.model.add(load_base(base, dictionary.factory, name, dictionary.model_kind))


def beside(out: Path, ending: str) -> Path:
    """A path in the same folder as `out`, whose name is that of `out` and then `ending`."""
    return Path(f"{out.resolve() if out.name in ('', '..') else out}{ending}")
