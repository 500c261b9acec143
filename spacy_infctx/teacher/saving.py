"""A teacher as one safetensors file, which needs neither the hub nor the encoder's folder."""

import json
import zlib

import torch
from tokenizers import Tokenizer

from spacy_infctx.errors import ModelError
from spacy_infctx.teacher.encoder import restore_encoder
from spacy_infctx.teacher.labels import TeacherLabel
from spacy_infctx.teacher.model import Teacher
from spacy_infctx.teacher.network import Network, Sizes
from spacy_infctx.teacher.pieces import PieceTokenizer
from spacy_infctx.teacher.tensor_file import Tensors, dump_tensors, load_tensors

_KIND = "teacher"
_TOKENIZER = "tokenizer.json.zlib"  # a tensor of bytes, as it is too large for a header
_ENCODER = "encoder."  # how the names of its weights begin


def stored_weights(network: Network) -> Tensors:
    """The weights in half precision, where that can hold them."""
    largest = torch.finfo(torch.float16).max
    return {
        name: tensor.half()
        if tensor.is_floating_point() and max(tensor.max(), -tensor.min()) < largest
        else tensor
        for name, tensor in network.state_dict().items()
    }


def dump_teacher(teacher: Teacher) -> bytes:
    pieces = teacher.pieces
    config = json.loads(teacher.network.encoder.config.to_json_string(use_diff=False))
    config.pop("_name_or_path", None)  # which may be a path on the machine that trained it
    description = {
        "encoder": config,
        "pieces": {"window": pieces.window, "pad": pieces.pad, "unknown": pieces.unknown},
        "sizes": teacher.network.sizes._asdict(),
        "labels": teacher.labels,
        "relations": teacher.relations,
        "words": sorted(teacher.words),
    }
    tokenizer = bytearray(zlib.compress(pieces.tokenizer.to_str().encode(), 1))
    tensors = {_TOKENIZER: torch.frombuffer(tokenizer, dtype=torch.uint8)}
    return dump_tensors(_KIND, description, tensors | stored_weights(teacher.network))


def load_teacher(data: bytes, source: str) -> Teacher:
    """The teacher in `data`, on the CPU. Errors call the data `source`."""
    description, tensors = load_tensors(_KIND, data, source)
    try:
        tokenizer = Tokenizer.from_str(zlib.decompress(tensors.pop(_TOKENIZER).numpy()).decode())
        labels, relations = (
            [TeacherLabel(*row) for row in description["labels"]],
            description["relations"],
        )
        names = [name for name in tensors if name.startswith(_ENCODER)]
        weights = {name.removeprefix(_ENCODER): tensors.pop(name) for name in names}
        encoder = restore_encoder(description["encoder"], weights)
        network = Network(encoder, labels, len(relations), Sizes(**description["sizes"]))
        network.load_state_dict(tensors | encoder.state_dict(prefix=_ENCODER))
        pieces = PieceTokenizer(tokenizer, **description["pieces"])
        return Teacher(network, pieces, labels, relations, frozenset(description["words"]))
    except MemoryError:
        raise
    except Exception as error:  # tokenizers raises a bare Exception
        cause = " ".join(str(error).split())[:300]
        raise ModelError(
            f"{source} does not fit the installed transformers, or is not a sound teacher "
            f"({cause}). Upgrade transformers, or train it again."
        ) from error
