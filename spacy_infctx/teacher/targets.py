"""A treebank's annotation as the numbers that a teacher learns to predict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import TreebankError
from spacy_infctx.lexicon.labels_train import fit_labels
from spacy_infctx.teacher.labels import TeacherLabel
from spacy_infctx.teacher.pieces import Segment
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.transforms.dependencies import ROOT_RELATION, UNATTACHED, with_one_root

MISSING = -1


class Targets(NamedTuple):
    labels: list[TeacherLabel]
    relations: list[str]  # none, if no sentence has heads
    # int64 [word, 3]: its label, its head within its segment, and its relation, or MISSING.
    table: np.ndarray


def find_targets(sentences: Sequence[Sentence], segments: Sequence[Segment]) -> Targets:
    """Number each word's label, head and relation. Arcs may cross, but not between segments."""
    labels, chosen = _find_labels(sentences)
    numbers = {ROOT_RELATION: 0, UNATTACHED: 1}
    heads, relations = [], []
    for sentence in sentences:
        size = len(sentence.words)
        if sentence.heads is None:
            heads += [MISSING] * size
            relations += [MISSING] * size
            continue
        if fault := find_head_fault(sentence.heads):
            raise TreebankError(f"Cannot learn from {' '.join(sentence.words)[:60]!r}: {fault[1]}.")
        own, names = with_one_root(sentence.heads, sentence.deps or [""] * size)
        heads += own
        relations += [numbers.setdefault(name, len(numbers)) for name in names]
    table = np.array([chosen, heads, relations], np.int64).T
    for segment in segments:
        rows = table[segment.span]
        rows[:, 1] -= segment.offset * (is_dependent := rows[:, 1] > 0)
        rows[is_dependent & ((rows[:, 1] < 1) | (rows[:, 1] > len(rows))), 1:] = MISSING
    return Targets(labels, list(numbers) if max(heads) >= 0 else [], table)


def _find_labels(sentences: Sequence[Sentence]) -> tuple[list[TeacherLabel], np.ndarray]:
    """The labels that a student would learn, and each word's index among them, or MISSING."""
    found, chosen = fit_labels(sentences, True, None)
    rows = zip(found.labels(), found.coarse.tolist(), found.parts.tolist(), strict=True)
    labels = [
        TeacherLabel(own.tag, own.pos, own.morph, word_class, [part for part in parts if part >= 0])
        for own, word_class, parts in rows
    ]
    return labels, chosen
