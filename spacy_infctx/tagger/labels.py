"""Labels: each is a tag, with its UD part of speech if the treebank has one."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.treebank import universal_tag
from spacy_infctx.treebank.sentence import Sentence

UNTAGGED = -1
MAX_LABELS = 2000
MOST_PARTS = 8
_SEPARATORS = re.compile(r"[|.,:;+_\-\s]+")


class LabelSet(NamedTuple):
    """Ids only ever grow, so an adapted model keeps those of its base."""

    tags: list[str]
    pos: list[str]  # per label
    tag_of: np.ndarray
    # What labels have in common, such as a gender: rows of part ids, padded with -1. The first
    # is the label itself; `coarse` is its word class.
    parts: np.ndarray
    coarse: np.ndarray
    part_names: list[str]

    @classmethod
    def fit(cls, sentences: Sequence[Sentence], base: "LabelSet | None") -> "LabelSet":
        labels = dict.fromkeys(base.labels() if base else [])
        labels.update(dict.fromkeys(pair for pair in _pairs(sentences) if pair[0]))
        if len(labels) > MAX_LABELS:
            raise InfctxError(
                f"The training data has {len(labels):,} different tags, and the limit is "
                f"{MAX_LABELS:,}. Check that the tag column does not hold words or lemmas."
            )
        tags = {tag: at for at, tag in enumerate(dict.fromkeys(tag for tag, _ in labels))}
        names = {name: at for at, name in enumerate(base.part_names if base else [])}
        parts = np.full((len(labels), MOST_PARTS), -1, np.int32)
        coarse = np.empty(len(labels), np.int32)
        for label, (tag, pos) in enumerate(labels):
            own = [names.setdefault(name, len(names)) for name in _part_names(tag, pos)]
            parts[label, : len(own)], coarse[label] = own, own[min(1, len(own) - 1)]
        # A part that no other label has would only repeat the label.
        shared = np.bincount(parts[parts >= 0]) > 1
        for row in parts:
            row[1:] = sorted((part if shared[part] else -1 for part in row[1:]), reverse=True)
        tag_of = np.array([tags[tag] for tag, _ in labels], np.int32)
        return cls(list(tags), [pos for _, pos in labels], tag_of, parts, coarse, list(names))

    @classmethod
    def from_fields(cls, fields: Fields) -> "LabelSet":
        labels = cls(**fields)
        require(0 < len(labels.pos) <= MAX_LABELS and all(labels.tags), "labels")
        require(all(universal_tag(pos) == pos for pos in labels.pos), "parts of speech")
        require(len(set(labels.tag_of.tolist())) == len(labels.tags), "labels")
        require(labels.parts.shape[1] and (labels.parts[:, 0] >= 0).all(), "label parts")
        return labels

    def labels(self) -> list[tuple[str, str]]:
        return [(self.tags[tag], pos) for tag, pos in zip(self.tag_of, self.pos, strict=True)]

    def encode(self, sentences: Sequence[Sentence]) -> np.ndarray:
        ids = {label: at for at, label in enumerate(self.labels())}
        return np.array([ids.get(pair, UNTAGGED) for pair in _pairs(sentences)], np.int32)


def _pairs(sentences: Sequence[Sentence]) -> Iterator[tuple[str, str]]:
    for sentence in sentences:
        yield from zip(sentence.tags, sentence.pos or [""] * len(sentence.tags), strict=True)


def _part_names(tag: str, pos: str) -> list[str]:
    names = [f"label {tag} {pos}"]
    if tag == pos:
        return names
    head, *features = [piece for piece in _SEPARATORS.split(tag) if piece] or [tag]
    if "=" in head or (len(head) > 5 and not features):
        # A positional tag: each further character is a feature.
        features = [f"{head[0]}{at}{code}" for at, code in enumerate(tag[2:]) if code not in "=-"]
    names.append(f"pos {pos}" if pos else f"head {head[:2]}")
    names.append(f"head {head[:2]}" if features else f"tag {tag}")
    names.extend(f"feature {feature}" for feature in features)
    return list(dict.fromkeys(names))[:MOST_PARTS]
