"""The model file: named arrays and JSON, in an envelope. Nothing in it is executed."""

import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from spacy_infctx.errors import ModelError, NewerModelError
from spacy_infctx.storage.arrays import pack, unpack
from spacy_infctx.storage.envelope import FORMAT, seal, unseal
from spacy_infctx.storage.fields import Fields, Schema, UnsoundError, conform, flatten
from spacy_infctx.storage.shared_list import attach_word_list, detach_word_list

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

    def dump(self, model: Any, shared: Path | None = None) -> bytes:
        """The model's file. Given a `shared` folder, any word list goes into a file there."""
        flat = flatten(self.schema, model.to_fields())
        return seal(self.name, pack(detach_word_list(flat, shared) if shared else flat))

    def load(self, data: bytes, source: str, shared: Sequence[Path] = ()) -> Model:
        """The model in a file that `dump` gave. `source` is what errors call the data.

        Any word list that is saved apart is sought in the `shared` folders.
        """
        version, body = unseal(data, self.name, source)
        try:
            fields = conform(
                self.schema, attach_word_list(self._read(version, body), source, shared)
            )
        except ModelError:
            raise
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

    def _read(self, version: int, body: memoryview) -> Fields:
        if version == FORMAT:
            return unpack(body)
        from spacy_infctx.storage.migrations import format_1, format_2, format_3  # seldom needed

        fields = format_1.migrate(self.name, body) if version == 1 else unpack(body)
        return format_3.migrate(fields if version == 3 else format_2.migrate(fields))


def _unsound(source: str, error: Exception) -> ModelError:
    return ModelError(f"{source} is not a sound model ({error}). Train it again.")
