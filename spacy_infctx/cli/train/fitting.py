"""Choosing the components that the data supports, and fitting them."""

from collections.abc import Sequence
from pathlib import Path

from spacy.language import Language

from spacy_infctx.cli.loading import FACTORIES, Settings, add_components, find_component
from spacy_infctx.console import stage_progress
from spacy_infctx.lemmatizer.rows import has_lemmas
from spacy_infctx.pipeline.compounds import disable_compounds
from spacy_infctx.pipeline.examples import remember, warn_of_errors
from spacy_infctx.pipeline.tokenizer import fit_to_data
from spacy_infctx.pipeline.training import training_data, usable_sentences
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.prepare.sources import Sources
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
    if task in ("tag", "parse"):
        tasks.append("compounds")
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
    """Fit the tokenizer and every component, from data that is prepared once.

    Each component learns from the gold annotation, so none waits for another's output. The
    compound splitter is left disabled.
    """
    tasks = "tag", "parse", "lemmatize", "lm", "senter", "teacher", "compounds"
    # The senter comes late, by when another process may have compiled its kernels.
    components = [found for task in tasks if (found := find_component(nlp, task))]
    sentences = usable_sentences(sentences, "the pipeline")
    for component in components:
        component.check_sentences(sentences)
    sources = Sources(nlp.lang, base, classes, lexicon, silver, examples)
    data = training_data(sentences, sources, components)
    if not find_component(nlp, "lm"):
        data = fit_to_data(nlp, data)
    for component in components:
        with stage_progress() as progress:
            if training := component.first_model_settings(data):
                data = data.completed(training, nlp.tokenizer, progress)
            component.fit_data(data, progress)
    disable_compounds(nlp)
    remember(nlp, data.lines)
    warn_of_errors(data.examples, nlp.pipe(example.text for example in data.examples))
