"""The model's file, which stays packed until a word is split, since most pipelines never do."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from spacy_infctx.compounds.model import Splitter
from spacy_infctx.storage.envelope import unseal
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.compounds import COMPOUNDS

SPLITTER_FILE = ModelKind("compounds", COMPOUNDS, Splitter)


class PackedSplitter:
    """`source` is what errors call the data."""

    def __init__(self, data: bytes, source: str) -> None:
        self.data, self._source = data, source

    @classmethod
    def of(cls, splitter: Splitter) -> "PackedSplitter":
        return cls(SPLITTER_FILE.dump(splitter), "the trained model")

    @cached_property
    def splitter(self) -> Splitter:
        return SPLITTER_FILE.load(self.data, self._source)


class _PackedKind(ModelKind):
    def dump(self, model: Any, shared: Path | None = None) -> bytes:
        return model.data

    def load(self, data: bytes, source: str, shared: Sequence[Path] = ()) -> PackedSplitter:
        unseal(data, self.name, source)  # damage is still found at once
        return PackedSplitter(data, source)


PACKED_FILE: ModelKind = _PackedKind(SPLITTER_FILE.name, COMPOUNDS, Splitter)
