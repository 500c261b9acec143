"""Making and loading pipelines, with the user's `--set` settings."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from thinc.api import Config

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank.limits import MAX_LINE_LENGTH

FACTORIES = {"tag": "infctx_tagger", "parse": "infctx_parser", "lm": "infctx_lm"}

Settings = Mapping[str, Any]


def parse_settings(pairs: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs, where a value is JSON or else a bare string."""
    settings = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InfctxError(f"--set takes KEY=VALUE, such as decoder=astar, not {pair!r}.")
        try:
            settings[key] = json.loads(value)
        except (ValueError, RecursionError):
            settings[key] = value
    return settings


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


def add_component(nlp: Language, task: str, settings: Settings) -> Any:
    factory = FACTORIES[task]
    _check_settings(settings, _setting_names(factory))
    return nlp.add_pipe(factory, config=dict(settings))


def load_pipeline(model: str, settings: Settings) -> Language:
    """Load a saved or installed pipeline. Each setting goes to every component that has it."""
    factories = infctx_factories(read_config(model))
    if not factories:
        raise ModelError(f"{model} has no spacy-infctx component. `infctx train` makes one.")
    names = {name: _setting_names(factory) for name, factory in factories.items()}
    _check_settings(settings, set().union(*names.values()))
    overrides = {
        f"components.{name}.{key}": value
        for name, known in names.items()
        for key, value in settings.items()
        if key in known
    }
    return load_any_pipeline(model, config=overrides)


def load_any_pipeline(model: str, **options: Any) -> Language:
    read_config(model)
    try:
        nlp = spacy.load(Path(model) if Path(model).is_dir() else model, **options)
    except (InfctxError, MemoryError):
        raise
    except Exception as error:  # spaCy checks few of its files, so damage surfaces as anything
        raise ModelError(f"Cannot load the pipeline {model}: {str(error).strip()}") from error
    return allow_long_texts(nlp)


def read_config(model: str) -> Config:
    """The config of a pipeline folder, or of an installed pipeline package."""
    path = Path(model, "config.cfg")
    if not Path(model).is_dir() and model.isidentifier() and spacy.util.is_package(model):
        path = next(spacy.util.get_package_path(model).glob("*/config.cfg"), path)
    if not path.is_file():
        best = Path(model, "model-best")
        advice = f"Did you mean {best}?" if best.is_dir() else "`infctx train` makes one."
        raise ModelError(f"{model} is neither a pipeline folder nor an installed one. {advice}")
    try:
        config = spacy.util.load_config(path)
    except Exception as error:
        raise ModelError(f"{path} is damaged: {str(error).strip()}") from error
    if "lang" not in config.get("nlp", {}):
        raise ModelError(f"{path} is damaged, or is not the config of a spaCy pipeline.")
    return config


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
    """The last component that does one of these tasks, or None."""
    wanted = [FACTORIES[task] for task in tasks]
    found = [pipe for name, pipe in nlp.pipeline if nlp.get_pipe_meta(name).factory in wanted]
    return found[-1] if found else None


def _setting_names(factory: str) -> set[str]:
    import spacy_infctx.factories  # noqa: F401  # spaCy imports it only once a pipeline exists

    return set(Language.get_factory_meta(factory).default_config or ()) - {"scorer"}


def _check_settings(settings: Settings, known: set[str]) -> None:
    """Check before spaCy does, as its messages are about config files."""
    for key in settings:
        if key not in known:
            raise InfctxError(f"There is no setting {key!r}. Choose: {', '.join(sorted(known))}.")
    for kind in (Training, Decoding):
        kind(**{f.name: settings[f.name] for f in fields(kind) if f.name in settings})
    if not isinstance(overwrite := settings.get("overwrite", False), bool):
        raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
