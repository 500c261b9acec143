"""Making and loading pipelines, with the user's `--set` settings."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from thinc.api import Config

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.teacher.settings import TeacherSettings
from spacy_infctx.treebank.limits import MAX_LINE_LENGTH

FACTORIES = {
    "senter": "infctx_senter",
    "tag": "infctx_tagger",
    "parse": "infctx_parser",
    "lemmatize": "infctx_lemmatizer",
    "compounds": "infctx_compounds",
    "lm": "infctx_lm",
    "teacher": "infctx_teacher",
}
TAGGING = ("tag", "parse", "teacher")  # the tasks whose components set tags
TASKS = (*TAGGING, "lm")  # those that `--task` can name
_DICTIONARY = "infctx_dictionary"

Settings = Mapping[str, Any]


def blank_pipeline(lang: str) -> Language:
    try:
        nlp = spacy.blank(lang)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        if "[E048]" in str(error) or not isinstance(error, ImportError):
            raise InfctxError(
                f"spaCy has no language {lang!r}. Give a code such as da, sv or en, or xx for "
                "its language-neutral tokenizer."
            ) from error
        raise InfctxError(f"spaCy cannot set up the language {lang!r}: {error}") from error
    return allow_long_texts(nlp)


def allow_long_texts(nlp: Language) -> Language:
    # spaCy's own limit guards against the memory that its neural models need.
    nlp.max_length = MAX_LINE_LENGTH
    return nlp


def add_components(nlp: Language, tasks: Iterable[str], settings: Settings) -> None:
    """Each component is named after its factory, and gets those of the settings that it has."""
    factories = {FACTORIES[task]: FACTORIES[task] for task in tasks}
    for name, own in _share_out(settings, factories).items():
        nlp.add_pipe(name, config=own)


def load_pipeline(model: str, settings: Settings, dictionary: Path | None = None) -> Language:
    """Load a saved or installed pipeline. Each setting goes to every component that has it.

    The entries of the table `dictionary` join any that the pipeline has.
    """
    factories = infctx_factories(find_pipeline(model).config)
    if not factories:
        raise ModelError(f"{model} has no spacy-infctx component. `infctx train` makes one.")
    overrides = {
        f"components.{name}.{key}": value
        for name, own in _share_out(settings, factories).items()
        for key, value in own.items()
    }
    nlp = load_any_pipeline(model, config=overrides)
    if dictionary is not None:
        own = [
            name for name in nlp.component_names if nlp.get_pipe_meta(name).factory == _DICTIONARY
        ]
        name = own[0] if own else _DICTIONARY
        component: Any = nlp.get_pipe(name) if own else nlp.add_pipe(name, first=True)
        component.add_table(dictionary)
        nlp.enable_pipe(name)
    return nlp


def enable_components(nlp: Language, names: Iterable[str], model: str) -> Language:
    """Switch on components that the pipeline `model` was saved with disabled."""
    for name in names:
        if name == FACTORIES["compounds"] and name not in nlp.component_names:
            raise InfctxError(
                f"{model} has no {name}. Train it again: `infctx train` saves one with every "
                "tagger and parser."
            )
        if name not in nlp.component_names:
            choice = f"Choose: {', '.join(nlp.disabled)}." if nlp.disabled else "None is disabled."
            raise InfctxError(f"{model} has no component {name!r} to enable. {choice}")
        nlp.enable_pipe(name)
    return nlp


def load_any_pipeline(model: str, **options: Any) -> Language:
    """A command has no first request to hurry for, so it compiles only the kernels it uses."""
    from spacy_infctx.pipeline.readiness import loading_lazily

    find_pipeline(model)
    try:
        with loading_lazily():
            nlp = spacy.load(Path(model) if Path(model).is_dir() else model, **options)
    except (InfctxError, MemoryError):
        raise
    except Exception as error:  # spaCy checks few of its files, so damage surfaces as anything
        raise ModelError(f"Cannot load the pipeline {model}: {str(error).strip()}") from error
    return allow_long_texts(nlp)


def infctx_factories(config: Config) -> dict[str, str]:
    """The name and factory of each of this package's components that the pipeline runs."""
    blocks = config.get("components", {})
    return {
        name: blocks[name]["factory"]
        for name in config["nlp"].get("pipeline", ())
        if name not in config["nlp"].get("disabled", ())
        and blocks.get(name, {}).get("factory") in FACTORIES.values()
    }


def find_component(nlp: Language, *tasks: str) -> Any:
    """The last component that does one of these tasks, or None.

    A tagger that leaves an earlier parser's tags as they are counts only if no parser is wanted.
    """
    wanted = [FACTORIES[task] for task in tasks]
    found: list[Any] = [p for name, p in nlp.pipeline if nlp.get_pipe_meta(name).factory in wanted]
    kinds = [pipe.factory for pipe in found[-2:]]
    if kinds == [FACTORIES["parse"], FACTORIES["tag"]] and not found[-1].overwrite:
        found.pop()
    return found[-1] if found else None


def _share_out(settings: Settings, factories: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Each component's own settings, given each one's factory. Every setting must find one."""
    names = {name: _setting_names(factory) for name, factory in factories.items()}
    _check_settings(settings, set().union(*names.values()))
    return {
        name: {key: value for key, value in settings.items() if key in known}
        for name, known in names.items()
    }


def _setting_names(factory: str) -> set[str]:
    import spacy_infctx.factories  # noqa: F401  # spaCy imports it only once a pipeline exists

    return set(Language.get_factory_meta(factory).default_config or ()) - {"scorer"}


def _check_settings(settings: Settings, known: set[str]) -> None:
    """Check before spaCy does, as its messages are about config files."""
    for key in settings:
        if key not in known:
            raise InfctxError(f"There is no setting {key!r}. Choose: {', '.join(sorted(known))}.")
    for kind in (Training, Decoding, TeacherSettings):
        kind(**{f.name: settings[f.name] for f in fields(kind) if f.name in settings})
    if not isinstance(overwrite := settings.get("overwrite", False), bool):
        raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
