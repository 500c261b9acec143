"""Choosing the components that the data supports, and fitting them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language

from spacy_infctx.cli.loading import FACTORIES, Settings, add_components, find_component
from spacy_infctx.console import stage_progress
from spacy_infctx.lemmatizer.rows import has_lemmas
from spacy_infctx.pipeline.corpus import load_silver
from spacy_infctx.pipeline.examples import Examples, warn_of_errors
from spacy_infctx.pipeline.saved import find_pipeline
from spacy_infctx.pipeline.tokenizer import fit_tokenizer
from spacy_infctx.settings import Training
from spacy_infctx.treebank import Sentence

# Other values of these settings are for the phrase parser.
_FOR_DEPENDENCIES = [(key, getattr(Training, key)) for key in ("recipe", "candidates", "context")]


def choose_components(
    nlp: Language,
    task: str,
    sentences: Sequence[Sentence],
    settings: Settings,
    base: str | None = None,
) -> None:
    """Add all that the sentences can train, and all that the base can pass on."""
    tasks = [task]
    if task != "lm":
        tasks.insert(0, "senter")
        inherited = base is not None and find_pipeline(base).names_of(FACTORIES["lemmatize"])
        if inherited or any(map(has_lemmas, sentences)):
            tasks.append("lemmatize")
    wants_phrases = any(settings.get(key, usual) != usual for key, usual in _FOR_DEPENDENCIES)
    if task == "parse" and not wants_phrases and any(any(one.deps or ()) for one in sentences):
        settings = {"dependencies": True, **settings}
    add_components(nlp, tasks, settings)


def fit_pipeline(
    nlp: Language,
    sentences: Sequence[Sentence],
    *,
    base: str | None = None,
    classes: Path | None = None,
    lexicon: str | None = None,
    silver: Path | None = None,
    examples: str | None = None,
) -> None:
    """Each component learns from the gold annotation, so none waits for another's output."""
    loaded = load_silver(silver)  # once, for all the components
    if not find_component(nlp, "lm"):
        fit_tokenizer(nlp, sentences, base=base, silver=loaded, examples=examples, lexicon=lexicon)
    marked = Examples.load(examples, nlp.lang, nlp.tokenizer)
    word_list = {"lexicon": lexicon, "lang": nlp.lang}
    resources: dict[str, dict[str, Any]] = {
        "tag": {"classes": classes, **word_list},
        "parse": {"classes": classes, **word_list},
        "lemmatize": word_list,
        "senter": {},  # last, by when another process may have compiled its kernels
        "lm": {},
    }
    with stage_progress() as progress:
        for task, own in resources.items():
            if component := find_component(nlp, task):
                component.fit(
                    sentences, base=base, progress=progress, silver=loaded, examples=marked, **own
                )
    # Last, as it takes longest, and apart, as it has a progress bar of its own.
    if teacher := find_component(nlp, "teacher"):
        teacher.fit(sentences)
    warn_of_errors(marked.own, lambda example: nlp(example.text))
