"""A word list in a file of its own, so that a saved pipeline's components share one copy."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from spacy_infctx.errors import ModelError
from spacy_infctx.storage.arrays import pack, unpack
from spacy_infctx.storage.atomic import replace_file
from spacy_infctx.storage.envelope import seal, unseal
from spacy_infctx.storage.fields import Fields, require

WORD_LISTS = "infctx_word_lists"  # the folder of those files in a saved pipeline
_WORD_LIST = "WordList"


def detach_word_list(flat: Fields, folder: Path) -> Fields:
    """Move a word list's fields to a file named by its content, and leave that name instead."""
    prefix = next(
        (name.removesuffix("entries") for name in flat if name.endswith("word_list.entries")), None
    )
    if prefix is None or not len(flat[prefix + "entries"]):
        return flat
    own = {
        name.removeprefix(prefix): flat.pop(name) for name in list(flat) if name.startswith(prefix)
    }
    data = seal(_WORD_LIST, pack(own))
    replace_file(folder / (name := _name_of(data)), data)
    return flat | {prefix + "file": name}


def attach_word_list(flat: Fields, source: str, folders: Sequence[Path]) -> Fields:
    """The inverse of `detach_word_list`."""
    key = next((name for name in flat if name.endswith("word_list.file")), None)
    if key is None:
        return flat
    require(flat[key].isalnum(), key)
    files = [folder / flat[key] for folder in folders] or [Path(WORD_LISTS, flat[key])]
    file = next(filter(os.path.isfile, files), files[0])
    try:
        data = file.read_bytes() if folders else b""
    except OSError:
        data = b""
    if not data:
        raise ModelError(
            f"{source} needs its pipeline's word list, and {file} cannot be read. Copy the whole "
            "pipeline, or save the component alone with its own to_disk."
        )
    own = unpack(unseal(data, _WORD_LIST, str(file))[1])
    if _name_of(data) != flat[key]:
        raise ModelError(f"{file} holds another word list than {source} was trained with.")
    return flat | {key.removesuffix("file") + name: value for name, value in own.items()}


def _name_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
