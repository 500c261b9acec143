"""Labels: each is a tag, with its UD part of speech and its features if the treebank has those."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.treebank.upos import universal_tag

UNTAGGED = -1
MAX_LABELS = 2000


class Label(NamedTuple):
    tag: str
    pos: str
    morph: str  # FEATS, as spaCy writes them


class LabelSet(NamedTuple):
    """A model's labels. Ids only ever grow, so an adapted model keeps those of its base."""

    tags: list[str]
    pos: list[str]  # [label], as is `morphs`
    morphs: list[str]
    tag_of: np.ndarray  # int32 [label]
    # int32 [label, place]: what labels have in common, such as a gender, padded with -1. The first
    # is the label itself.
    parts: np.ndarray
    coarse: np.ndarray  # int32 [label]: the part that is its word class
    part_names: list[str]

    @classmethod
    def from_fields(cls, fields: Fields) -> "LabelSet":
        labels = cls(**fields)
        require(0 < len(labels.pos) == len(labels.morphs) <= MAX_LABELS, "labels")
        require(all(labels.tags) and len(set(labels.tag_of.tolist())) == len(labels.tags), "labels")
        require(all(universal_tag(pos) == pos for pos in labels.pos), "parts of speech")
        require(labels.parts.shape[1] and (labels.parts[:, 0] >= 0).all(), "label parts")
        return labels

    def labels(self) -> list[Label]:
        return list(map(Label, [self.tags[tag] for tag in self.tag_of], self.pos, self.morphs))

    def without_features(self) -> np.ndarray:
        """int32 [label]: a number for its tag and part of speech, in order of first appearance."""
        numbers: dict[tuple[str, str], int] = {}
        return np.array(
            [numbers.setdefault(each[:2], len(numbers)) for each in self.labels()], "i4"
        )

    def part_features(self) -> np.ndarray:
        """int32 [part]: a number that the values of one feature share, and no other parts do."""
        numbers: dict[str, int] = {}
        kinds = [
            name.partition("=")[0] if name.startswith("morph ") else name
            for name in self.part_names
        ]
        return np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds], np.int32)
