"""What training can draw on besides its sentences: a base model, and word classes."""

import os
from pathlib import Path
from typing import Any

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.shared_list import WORD_LISTS
from spacy_infctx.treebank.formats.lines import read_lines

MODEL_FILE = "model"


def read_model_file(folder: str | Path) -> tuple[bytes, str, list[Path]]:
    """What `ModelKind.load` takes for the model in a component's folder."""
    file = Path(folder, MODEL_FILE)
    # A folder that is a link may have its word list beside the link, or beside itself.
    pipelines = dict.fromkeys(Path(f(folder)).parent for f in (os.path.abspath, os.path.realpath))
    try:
        return file.read_bytes(), str(file), [pipeline / WORD_LISTS for pipeline in pipelines]
    except OSError as error:
        raise ModelError(f"Cannot read the model {file}: {error.strerror}.") from None


def load_base(pipeline: str | Path, factory: str, name: str, kind: ModelKind) -> Any:
    """The model that `factory` made in a saved or installed pipeline. Nothing else is loaded."""
    saved = find_pipeline(pipeline)
    names = saved.names_of(factory)
    if not names:
        raise ModelError(f"The base {pipeline} has no {factory}. Train it for the same task.")
    if len(names) > 1 and name not in names:
        raise ModelError(
            f"The base {pipeline} has several {factory} components ({', '.join(names)}). Give "
            "the new component the name of the one to adapt."
        )
    return kind.load(*read_model_file(saved.folder / (name if name in names else names[0])))


def read_classes(path: str | Path) -> dict[str, str]:
    """Each word's class, from a file of word TAB class."""
    classes: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        if not line.strip():
            continue
        columns = [column.strip() for column in line.rstrip().split("\t")]
        if len(columns) != 2 or not all(columns):
            raise InfctxError(
                f"{path}, line {number}: expected a word, a tab and a class, but found "
                f"{line.strip()[:60]!r}."
            )
        word, name = columns
        if classes.setdefault(word, name) != name:
            raise InfctxError(
                f"{path}, line {number}: {word!r} is in class {name!r} here, but in "
                f"{classes[word]!r} above. Give each word one class."
            )
    if not classes:
        raise InfctxError(f"{path} has no word classes. `infctx induce` writes such a file.")
    return classes
