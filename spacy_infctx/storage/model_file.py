"""The model file: a header line, then named arrays and JSON. Nothing in it is executed.

    spacy-infctx <format> <kind> <size of the rest> <SHA-256 of the rest>

The checksum catches accidents. The schema catches a file that was changed and sealed again.
"""

import hashlib
import zlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from spacy_infctx.errors import ModelError, NewerModelError
from spacy_infctx.storage.arrays import pack, unpack
from spacy_infctx.storage.fields import Fields, Schema, UnsoundError, conform, flatten

FORMAT = 2
_MAGIC = b"spacy-infctx"
# What decoding bytes of the wrong shape can raise. No kernel runs while these are caught.
_DECODING_FAULTS = (
    UnsoundError,
    zlib.error,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    RecursionError,
)

Model = TypeVar("Model")


class ModelKind(Generic[Model]):
    """How one kind of model is saved. A model gives its fields with `to_fields()`."""

    def __init__(self, name: str, schema: Schema, from_fields: Callable[[Fields], Model]) -> None:
        self.name, self.schema, self.from_fields = name, schema, from_fields

    def dump(self, model: Any) -> bytes:
        return seal(self.name, pack(flatten(self.schema, model.to_fields())))

    def load(self, data: bytes, source: str) -> Model:
        """`source` is what errors call the data."""
        version, body = _verified(data, self.name, source)
        try:
            fields = conform(self.schema, self._read(version, body))
        except _DECODING_FAULTS as error:
            raise _unsound(source, error) from None
        try:
            return self.from_fields(fields)
        except UnsoundError as error:
            raise _unsound(source, error) from None
        except NewerModelError as error:
            raise ModelError(
                f"{source} uses {error}, which this release lacks. Upgrade spacy-infctx."
            ) from None

    def _read(self, version: int, body: bytes) -> Fields:
        if version == FORMAT:
            return unpack(body)
        from spacy_infctx.storage.migrations.format_1 import migrate  # seldom needed

        return flatten(self.schema, migrate(self.name, body))


def seal(kind: str, body: bytes) -> bytes:
    digest = hashlib.sha256(body).hexdigest()
    return _MAGIC + f" {FORMAT} {kind} {len(body)} {digest}\n".encode() + body


def _unsound(source: str, error: Exception) -> ModelError:
    return ModelError(f"{source} is not a sound model ({error}). Train it again.")


def _verified(data: bytes, kind: str, source: str) -> tuple[int, bytes]:
    """The format and the body of a file that is whole and of the right kind."""
    line, _, body = data.partition(b"\n")
    words = line[:200].decode("ascii", "replace").split(" ")
    if not (data.startswith(_MAGIC) or _MAGIC.startswith(data)):
        raise ModelError(f"{source} is not a spacy-infctx model.")
    version = int(words[1]) if len(words) > 1 and words[1].isdigit() else 0
    if version > FORMAT:
        raise ModelError(
            f"{source} has model format {version}, and this release reads formats up to {FORMAT}. "
            "Upgrade spacy-infctx."
        )
    advice = "Copy it again, or train it again."
    if not body or (len(words) == 5 and words[3].isdigit() and len(body) < int(words[3])):
        raise ModelError(f"{source} is truncated. {advice}")
    sealed = [_MAGIC.decode(), str(len(body)), hashlib.sha256(body).hexdigest()]
    if not version or words[:1] + words[3:] != sealed:
        raise ModelError(f"{source} has been altered: its checksum does not match. {advice}")
    if words[2] != kind:
        raise ModelError(f"{source} holds a {words[2]} model, where a {kind} model is needed.")
    return version, body
