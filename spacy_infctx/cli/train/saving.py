"""Putting a trained pipeline in its folder without losing anything that was there."""

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import srsly
from spacy.language import Language

from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_writable, replacing, write_file
from spacy_infctx.storage.shared_list import WORD_LISTS

_IN_EVERY_PIPELINE = ("config.cfg", "meta.json", "tokenizer", "vocab", WORD_LISTS)


def check_destination(out: Path) -> None:
    """Refuse anything but a new folder, an empty one, or an earlier pipeline."""
    if out.exists():
        if not out.is_dir():
            raise InfctxError(f"{out} is a file. Give a folder to save the pipeline in.")
        if any(out.iterdir()) and _pipeline_entries(out) is None:
            raise InfctxError(
                f"{out} is not empty and is not a spaCy pipeline, so it was left alone. "
                f"Give a new folder, such as {out / 'model'}."
            )
        if os.path.ismount(out.resolve()) or Path.cwd().is_relative_to(out.resolve()):
            raise InfctxError(
                f"{out} cannot be replaced, because it is a mount point or holds the current "
                f"folder. Give a folder inside it, such as {out / 'model'}."
            )
    check_writable(out)


def save_pipeline(nlp: Language, out: Path) -> None:
    # Training takes time, so the folder may have changed since it was first checked.
    check_destination(out)
    with replacing(out) as draft:
        nlp.to_disk(draft)
        replaced = _pipeline_entries(out)
        if replaced is not None:
            _keep_other_files(out, draft, replaced)


def record_scores(out: Path, scores: Mapping[str, Any]) -> None:
    """Put the scores that are single numbers in a saved pipeline's meta, where spaCy has them."""
    meta = srsly.read_json(out / "meta.json")
    meta["performance"] = {key: value for key, value in scores.items() if isinstance(value, float)}
    write_file(out / "meta.json", srsly.json_dumps(meta, indent=2).encode())


def _pipeline_entries(folder: Path) -> set[str] | None:
    """The names in `folder` that make up a pipeline, or None if it holds none."""
    if not (folder / "config.cfg").is_file() or not (folder / "vocab").is_dir():
        return None
    try:
        meta = json.loads((folder / "meta.json").read_bytes())
        return {*_IN_EVERY_PIPELINE, *meta["components"]}
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _keep_other_files(old: Path, new: Path, replaced: set[str]) -> None:
    """Carry over what the user keeps beside the model, such as notes or a licence."""
    for entry in old.iterdir():
        if entry.name in replaced:
            continue
        if entry.is_dir() and not entry.is_symlink():
            shutil.copytree(entry, new / entry.name, symlinks=True)
        else:
            shutil.copy2(entry, new / entry.name, follow_symlinks=False)
