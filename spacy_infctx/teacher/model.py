"""A trained teacher: from sentences to labels, heads and relations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch

from spacy_infctx.lexicon.batch import FIRST_SET, NO_SETS
from spacy_infctx.teacher.labels import TeacherLabel
from spacy_infctx.teacher.network import Network
from spacy_infctx.teacher.pieces import PieceTokenizer, Segment, length_batches
from spacy_infctx.teacher.spanning_tree import best_tree

ROOT, UNATTACHED = 0, 1  # the first two of a teacher's relations
# Pieces in a batch. Small ones have less padding, and stay in a CPU's cache.
_CPU_BATCH, _GPU_BATCH = 600, 2000


class Prediction(NamedTuple):
    """A teacher's output for each word. With no relations, the last three fields are 0."""

    labels: np.ndarray  # int32: an index into the teacher's `labels`
    probs: np.ndarray  # float32: the probability of that label's tag
    label_probs: np.ndarray  # float32: the probability of the whole label
    heads: np.ndarray  # int32: counted from 1 within the sentence, with 0 for its one root
    relations: np.ndarray  # int32: an index into the teacher's `relations`
    head_probs: np.ndarray  # float32: the probability of that head, for the word taken alone


@dataclass
class Teacher:
    network: Network
    pieces: PieceTokenizer
    labels: list[TeacherLabel]
    relations: list[str]  # none, if the treebank had no heads
    words: frozenset[str]  # those of the treebank, in lower case
    sets_features = True  # whatever its labels have

    @cached_property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(label.tag for label in self.labels))

    @cached_property
    def _tag_of(self) -> np.ndarray:
        """[label]: an index into `tags`."""
        return np.array([self.tags.index(label.tag) for label in self.labels])

    def knows(self, word: str) -> bool:
        return word.lower() in self.words

    def predict(
        self,
        sentences: Sequence[Sequence[str]],
        fixed: np.ndarray,
        allowed: np.ndarray = NO_SETS,
        bfloat16: bool = False,
    ) -> Prediction:
        """Tag and parse. `fixed` and `allowed` limit each word's labels, as in a `Batch`.

        `bfloat16` is as for `Network.forward`.
        """
        kinds = "i4", "f4", "f4", "i4", "i4", "f4"
        result = Prediction(*(np.zeros(len(fixed), kind) for kind in kinds))
        segments = self.pieces.segments(sentences)
        self.network.eval()
        most_pieces = _CPU_BATCH if self.network.spelling.weight.is_cpu else _GPU_BATCH
        # torch keeps its bfloat16 copies of the weights until the outermost autocast ends.
        with torch.inference_mode(), torch.autocast("cpu", enabled=False):
            for batch in length_batches(segments, most_pieces):
                own = np.r_[tuple(segment.span for segment in batch)]
                inputs = self.pieces.inputs(batch)
                words = self.network(inputs, bfloat16)
                found = self._tag(words, fixed[own], allowed)
                if self.relations:
                    found += self._parse(words, inputs.is_word)
                for column, values in zip(result, found, strict=False):
                    column[own] = values
        if self.relations:
            _join_segments(segments, result)
        return result

    def _tag(
        self, words: torch.Tensor, fixed: np.ndarray, allowed: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Each word's best allowed label, with the probabilities of its tag and of the label."""
        of_label, of_class = (each.cpu().numpy() for each in self.network.tagger(words))
        tag_of = self._tag_of
        is_allowed = (fixed[:, None] < 0) | (fixed[:, None] == tag_of)
        for word in np.flatnonzero(fixed >= FIRST_SET):
            is_allowed[word] = allowed[fixed[word] - FIRST_SET]
        labels = np.where(is_allowed, of_label + of_class, -np.inf).argmax(axis=1)
        probs = (np.exp(of_label) * (tag_of[labels, None] == tag_of)).sum(axis=1)
        return labels, probs.clip(max=1), np.exp(of_label[np.arange(len(labels)), labels])

    def _parse(self, words: torch.Tensor, is_word: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each word's head within its segment, its relation, and that head's probability."""
        parser, tensor = self.network.parser, self.network.tensor
        assert parser is not None
        arcs = parser.arcs(words, tensor(is_word)).cpu().numpy()
        by_segment = np.split(arcs, is_word.sum(axis=1).cumsum()[:-1])
        heads = np.concatenate([best_tree(own[:, : len(own) + 1]) for own in by_segment])
        scores = parser.relations(words, tensor(is_word), tensor(heads)).cpu().numpy()
        relations = np.where(heads == 0, ROOT, 1 + scores[:, 1:].argmax(axis=1))
        return heads, relations, np.exp(arcs[np.arange(len(heads)), heads])


def _join_segments(segments: Sequence[Segment], result: Prediction) -> None:
    """Make one tree of each long sentence: its later segments hang from the root of the first."""
    root = 0
    for segment in segments:
        heads, relations = result.heads[segment.span], result.relations[segment.span]
        own_root = heads.argmin()
        if segment.offset:
            heads += segment.offset
            heads[own_root], relations[own_root] = root, UNATTACHED
            result.head_probs[segment.first + own_root] = 0
        else:
            root = int(own_root) + 1
