"""The model file: a header line, then compressed JSON and arrays. Nothing in it is executed.

    spacy-infctx <format> <kind> <size of the rest> <SHA-256 of the rest>

The rest is one zlib stream: the length of the JSON as 8 bytes, the JSON, and the bytes of each
array in the order that the JSON names them. The JSON mirrors the model's named tuples.
"""

import dataclasses
import hashlib
import io
import json
import math
import types
import typing
import zlib
from typing import Any, TypeVar

import numpy as np

from spacy_infctx.errors import ModelError
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.storage.integrity import check_model

FORMAT = 1
_MAGIC = b"spacy-infctx"
_MAX_SIZE = 8 << 30  # bytes, decompressed
_DTYPES = ("<i4", "<i8", "<f4", "<f8")

Model = TypeVar("Model")


def dump_model(model: Any) -> bytes:
    arrays: list[bytes] = []
    outline = json.dumps(_outline(model, arrays)).encode()
    body = zlib.compress(b"".join([len(outline).to_bytes(8, "little"), outline, *arrays]), 4)
    digest = hashlib.sha256(body).hexdigest()
    return _MAGIC + f" {FORMAT} {type(model).__name__} {len(body)} {digest}\n".encode() + body


def load_model(data: bytes, kind: type[Model], name: str) -> Model:
    body = _verified_body(data, kind.__name__, name)
    try:
        stream = io.BytesIO(zlib.decompressobj().decompress(body, _MAX_SIZE))
        outline = json.loads(stream.read(int.from_bytes(stream.read(8), "little")))
        model = _rebuild(kind, outline, stream)
        check_model(model)
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        raise ModelError(f"{name} is not a sound model ({error}). Train it again.") from None
    return model


def _verified_body(data: bytes, kind: str, name: str) -> bytes:
    header, _, body = data.partition(b"\n")
    fields = header[:200].decode("ascii", "replace").split(" ")
    if not (data.startswith(_MAGIC) or _MAGIC.startswith(data)):
        raise ModelError(f"{name} is not a spacy-infctx model.")
    if len(fields) > 1 and fields[1].isdigit() and int(fields[1]) > FORMAT:
        raise ModelError(
            f"{name} has model format {fields[1]}, and this release reads formats up to {FORMAT}. "
            "Upgrade spacy-infctx."
        )
    advice = "Copy it again, or train it again."
    if not body or (len(fields) == 5 and fields[3].isdigit() and len(body) < int(fields[3])):
        raise ModelError(f"{name} is truncated. {advice}")
    sealed = [_MAGIC.decode(), str(FORMAT), str(len(body)), hashlib.sha256(body).hexdigest()]
    if fields[:2] + fields[3:] != sealed:
        raise ModelError(f"{name} has been altered: its checksum does not match. {advice}")
    if fields[2] != kind:
        raise ModelError(f"{name} holds a {fields[2]} model, where a {kind} model is needed.")
    return body


def _outline(value: Any, arrays: list[bytes]) -> Any:
    if isinstance(value, HashTable):
        # Sorted keys differ little from one to the next, and so compress well.
        keys, values = value.items()
        return [_outline(np.diff(keys, prepend=0), arrays), _outline(values, arrays)]
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<")
        # All the first bytes, then all the second bytes, and so on: again for compression.
        planes = np.ascontiguousarray(value, dtype).reshape(-1).view(np.uint8)
        arrays.append(planes.reshape(-1, dtype.itemsize).T.tobytes())
        return [dtype.str, *value.shape]
    if dataclasses.is_dataclass(value):
        return dataclasses.asdict(value)  # type: ignore[arg-type]
    if hasattr(value, "_fields"):
        return {field: _outline(getattr(value, field), arrays) for field in value._fields}
    if isinstance(value, list):
        return [_outline(item, arrays) for item in value]
    return value


def _rebuild(kind: Any, outline: Any, stream: io.BytesIO) -> Any:
    """The value of type `kind` that `outline` describes."""
    arguments = typing.get_args(kind)
    if isinstance(kind, types.UnionType):
        return None if outline is None else _rebuild(arguments[0], outline, stream)
    if kind is HashTable:
        steps, values = (_read_array(part, stream) for part in outline)
        if steps.shape != values.shape or (steps[1:] <= 0).any() or steps.dtype != np.int64:
            raise ValueError("a table's keys are out of order")
        keys = np.cumsum(steps)
        if len(keys) and keys.min() < 0:
            raise ValueError("a table has a negative key")
        return HashTable.of(keys, values)
    if kind is np.ndarray:
        return _read_array(outline, stream)
    if dataclasses.is_dataclass(kind):
        return kind(**outline)  # type: ignore[operator]
    if hasattr(kind, "_fields"):
        hints = typing.get_type_hints(kind)
        return kind(*[_rebuild(hints[field], outline[field], stream) for field in kind._fields])
    if type(outline) is not (typing.get_origin(kind) or kind):
        raise TypeError(f"{type(outline).__name__} in place of {kind.__name__}")
    if isinstance(outline, list):
        if arguments[0] is str and all(type(item) is str for item in outline):
            return outline
        return [_rebuild(arguments[0], item, stream) for item in outline]
    if isinstance(outline, dict):
        return {key: _rebuild(arguments[1], item, stream) for key, item in outline.items()}
    if isinstance(outline, int | float) and not abs(outline) < 2**62:
        raise ValueError("a number is out of range")
    return outline


def _read_array(outline: Any, stream: io.BytesIO) -> np.ndarray:
    code, *shape = outline
    if code not in _DTYPES or min(shape) < 0:
        raise ValueError("an array of an unknown kind")
    dtype = np.dtype(code)
    planes = np.frombuffer(stream.read(math.prod(shape) * dtype.itemsize), np.uint8)
    array = np.stack(list(planes.reshape(dtype.itemsize, -1)), axis=1).view(dtype).reshape(shape)
    if dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError("a number is not finite")
    return array.astype(dtype.newbyteorder("="), copy=False)
