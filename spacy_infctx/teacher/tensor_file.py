"""The safetensors files of teachers and checkpoints. Nothing in them is executed.

The metadata has one entry, "spacy-infctx": JSON with the file's `kind` and `format`, a
`description`, and a SHA-256 `checksum` of the description and the tensors.
"""

import hashlib
import json
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError

from spacy_infctx.errors import ModelError

FORMAT = 1
_ENTRY = "spacy-infctx"

Tensors = dict[str, torch.Tensor]


def dump_tensors(kind: str, description: dict[str, Any], tensors: Tensors) -> bytes:
    tensors = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    checksum = _checksum(description, tensors)
    entry = {"kind": kind, "format": FORMAT, "checksum": checksum, "description": description}
    return safetensors.torch.save(tensors, {_ENTRY: json.dumps(entry)})


def load_tensors(kind: str, data: bytes, source: str) -> tuple[dict[str, Any], Tensors]:
    """The description and tensors of a whole file of this kind. Errors call it `source`."""
    try:
        header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
        entry = json.loads(header["__metadata__"][_ENTRY])
        found, is_newer = entry["kind"], entry["format"] > FORMAT
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ModelError(f"{source} is damaged, or is not a spacy-infctx {kind}.") from None
    if is_newer:
        raise ModelError(
            f"{source} has {found} format {entry['format']}, and this release reads formats up "
            f"to {FORMAT}. Upgrade spacy-infctx."
        )
    if found != kind:
        raise ModelError(f"{source} holds a {found}, where a {kind} is needed.")
    try:
        tensors = safetensors.torch.load(data)
    except SafetensorError:
        raise ModelError(f"{source} is truncated or damaged.") from None
    if entry.get("checksum") != _checksum(entry.get("description"), tensors):
        raise ModelError(f"{source} has been altered: its checksum does not match.")
    return entry["description"], tensors


def _checksum(description: Any, tensors: Tensors) -> str:
    digest = hashlib.sha256(json.dumps(description).encode())
    for name, tensor in sorted(tensors.items()):
        digest.update(f"{name} {tensor.dtype} {list(tensor.shape)}".encode())
        digest.update(tensor.reshape(-1).view(torch.uint8).numpy())
    return digest.hexdigest()
