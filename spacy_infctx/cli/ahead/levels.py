"""Compiling for other machines, in a process for each level of processor.

A process keeps the first code that it gets for a kernel, so it cannot serve two levels. Its one
argument is JSON: the keywords of `_compile`.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spacy_infctx.cli.ahead import compiling_ahead, parts_for
from spacy_infctx.cli.loading import Settings, blank_pipeline, load_pipeline
from spacy_infctx.cli.running import plain_errors
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels import processor
from spacy_infctx.kernels.cache import copy_to
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.readiness import make_ready
from spacy_infctx.starter import starter_folder

_PIPELINES: list[tuple[str, dict[str, Any]]] = [
    ("tag", {}),
    ("parse", {"dependencies": True}),
    ("parse", {"dependencies": False}),
    ("lm", {}),
]


def compile_into_cache(model: str | None, settings: Settings) -> None:
    """Cache the kernels of a pipeline, or with None of every component and trainer."""
    for target in processor.targets() if processor.is_chosen() else processor.portable_targets():
        _run(target, os.environ, model=model, settings=settings, copies=None)


def compile_into_folder(model: str, folder: Path) -> None:
    """Put in `folder` the kernels that a pipeline needs where no numba variable is set."""
    plain = {
        name: value
        for name, value in os.environ.items()
        if name == "NUMBA_CACHE_DIR" or not name.startswith("NUMBA_")
    }
    for target in processor.portable_targets():
        _run(target, plain, model=model, settings={}, copies=str(folder))


def _run(target: processor.Target, variables: Mapping[str, str], **job: Any) -> None:
    say(f"Preparing kernels for {target.name} processors.")
    command = [sys.executable, "-m", __name__, json.dumps(job)]
    # It must import what we do, and nothing from the current folder, which may be a model's.
    imports = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    env = {**variables, **imports, **target.variables()}
    if code := subprocess.call(command, env=env, stdin=subprocess.DEVNULL):
        raise InfctxError(f"Compiling for {target.name} failed, with exit status {code}.")


def _compile(model: str | None, settings: Settings, copies: str | None) -> None:
    if copies:
        copy_to.append(Path(copies))
    if model is None:
        with compiling_ahead(parts_for("parse")):
            _compile_everything()
        return
    with compiling_ahead([f"model={model}"]):
        for _, component in load_pipeline(model, settings).components:
            if isinstance(component, Component) and component.model is not None:
                make_ready(component)


def _compile_everything() -> None:
    from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
    from spacy_infctx.pipeline.corpus import load_sentences

    sentences = load_sentences(starter_folder("da") / "dev.conllu", trees=True)
    for task, settings in _PIPELINES:
        nlp = blank_pipeline("da")
        choose_components(nlp, task, sentences, settings)
        fit_pipeline(nlp, sentences)
        nlp.from_bytes(nlp.to_bytes())  # loading makes it ready


if __name__ == "__main__":
    with plain_errors():
        _compile(**json.loads(sys.argv[1]))
