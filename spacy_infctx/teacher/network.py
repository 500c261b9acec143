"""The teacher's network: an encoder, with softmaxes for labels and biaffine arcs on top."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from spacy_infctx.teacher.device import has_bfloat16
from spacy_infctx.teacher.labels import TeacherLabel
from spacy_infctx.teacher.pieces import Inputs

_DROPOUT = 0.15
_FORM_DROPOUT = 0.4  # or the network would learn the treebank's words by heart
_DISTANCES = (1, 2, 3, 4, 5, 7, 10, 15, 25)  # where each bucket of arc lengths begins
_N_BUCKETS = 2 * len(_DISTANCES) + 1  # to either side, and one for the root
_IMPOSSIBLE = -1e4


class Sizes(NamedTuple):
    """The sizes of the layers on top of the encoder, which are saved with a teacher."""

    spelling_rows: int = 2**15  # of the table that a word's form, endings and case are hashed into
    spelling: int = 64
    arc: int = 384
    relation: int = 96


class Network(nn.Module):
    """An encoder with a tagger on top, and a parser if there are relations."""

    def __init__(
        self, encoder: Any, labels: Sequence[TeacherLabel], n_relations: int, sizes: Sizes
    ) -> None:
        super().__init__()
        self.encoder, self.sizes = encoder, sizes
        self.spelling = nn.Embedding(sizes.spelling_rows, sizes.spelling)
        nn.init.normal_(self.spelling.weight, std=0.02)
        self.dropout = nn.Dropout(_DROPOUT)
        width = encoder.config.hidden_size + sizes.spelling
        self.tagger = _Tagger(width, labels)
        self.parser = _Parser(width, n_relations, sizes) if n_relations else None

    def tensor(self, array: np.ndarray) -> Tensor:
        """The array on the network's device."""
        return torch.from_numpy(array).to(self.spelling.weight.device)

    def forward(self, inputs: Inputs, bfloat16: bool) -> Tensor:
        """[word, width]: the mean of each word's pieces, joined with a vector for its spelling.

        With `bfloat16`, the encoder multiplies in that type where the device is quicker for it.
        """
        windows, is_filled, places, sizes, hashes, _ = map(self.tensor, inputs)
        is_halved = bfloat16 and has_bfloat16(windows.device)
        with torch.autocast(windows.device.type, torch.bfloat16) if is_halved else nullcontext():
            output = self.encoder(input_ids=windows, attention_mask=is_filled.long())
        pieces = output.last_hidden_state.flatten(0, 1)[places].float()
        sums = pieces.new_zeros(len(sizes), pieces.shape[1])
        means = sums.index_add(0, torch.repeat_interleave(sizes), pieces) / sizes[:, None]
        features = self.spelling(hashes % self.sizes.spelling_rows)
        form = nn.functional.dropout1d(features[:, 0], _FORM_DROPOUT, self.training)
        return self.dropout(torch.cat([means, form + features[:, 1:].sum(1)], 1))


class _Tagger(nn.Module):
    """Scores a label as the sum of its parts, so that a rare label learns from common ones."""

    has_part: Tensor  # [part, label]
    class_of: Tensor  # [label]

    def __init__(self, width: int, labels: Sequence[TeacherLabel]) -> None:
        super().__init__()
        classes, class_of = np.unique([label.word_class for label in labels], return_inverse=True)
        parts = [label.parts for label in labels]
        self.parts = nn.Linear(width, 1 + max(map(max, parts)))
        self.classes = nn.Linear(width, len(classes))
        has_part = torch.zeros(self.parts.out_features, len(labels))
        for number, own in enumerate(parts):
            has_part[own, number] = 1
        self.register_buffer("has_part", has_part * max(map(len, parts)) ** -0.5, persistent=False)
        self.register_buffer("class_of", torch.from_numpy(class_of).long(), persistent=False)

    def forward(self, words: Tensor) -> tuple[Tensor, Tensor]:
        """Log probabilities, [word, label] both: of each label, and of that label's word class."""
        classes = self.classes(words).log_softmax(1)
        return (self.parts(words) @ self.has_part).log_softmax(1), classes[:, self.class_of]


class _Parser(nn.Module):
    """Dozat and Manning's biaffine scorer, with a term for each arc's direction and length.

    Its methods take the vectors of a batch's words and `Inputs.is_word`. Heads are counted from 1
    within a segment, with 0 for the root.
    """

    def __init__(self, width: int, n_relations: int, sizes: Sizes) -> None:
        super().__init__()
        self.root = nn.Parameter(torch.randn(width) * 0.1)
        self.arc_dependent, self.arc_head = (_layer(width, sizes.arc) for _ in range(2))
        self.arc_weights = nn.Linear(sizes.arc, sizes.arc)
        self.arc_distance = nn.Linear(sizes.arc, _N_BUCKETS)
        self.dependent, self.head = (_layer(width, sizes.relation) for _ in range(2))
        self.relation_weights = nn.Linear(sizes.relation, n_relations * sizes.relation)
        self.relation_bias = nn.Linear(2 * sizes.relation, n_relations)
        self.relation_distance = nn.Embedding(_N_BUCKETS, n_relations)
        for layer in self.arc_weights, self.relation_weights, self.relation_distance:
            nn.init.zeros_(layer.weight)

    def arcs(self, words: Tensor, is_word: Tensor) -> Tensor:
        """[word, head]: log probabilities."""
        padded = self._padded(words, is_word)
        dependents, heads = self.arc_dependent(padded[:, 1:]), self.arc_head(padded)
        scores = self.arc_weights(dependents) @ heads.transpose(1, 2) * heads.shape[2] ** -0.25
        places = torch.arange(padded.shape[1], device=words.device)
        buckets = _buckets(places[1:, None], places[None, :]).expand_as(scores)
        scores = scores + self.arc_distance(dependents).gather(2, buckets)
        is_head = nn.functional.pad(is_word, (1, 0), value=True)[:, None]
        is_allowed = is_head & (places[1:, None] != places[None, :])
        return scores.masked_fill(~is_allowed, _IMPOSSIBLE)[is_word].log_softmax(1)

    def relations(self, words: Tensor, is_word: Tensor, heads: Tensor) -> Tensor:
        """[word, relation]: log probabilities, for the arc from each word's given head."""
        segments, places = is_word.nonzero(as_tuple=True)
        dependent = self.dependent(words)
        head = self.head(self._padded(words, is_word)[segments, heads])
        weights = self.relation_weights(dependent).view(len(words), -1, head.shape[1])
        scores = (weights * head[:, None]).sum(2) * head.shape[1] ** -0.25
        scores = scores + self.relation_bias(torch.cat([dependent, head], 1))
        return (scores + self.relation_distance(_buckets(places + 1, heads))).log_softmax(1)

    def _padded(self, words: Tensor, is_word: Tensor) -> Tensor:
        """[segment, 1 + place, width], with the root first."""
        padded = words.new_zeros(*is_word.shape, words.shape[1]).index_put((is_word,), words)
        return torch.cat([self.root.expand(len(padded), 1, -1), padded], 1)


def _layer(width: int, out: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, out), nn.GELU(), nn.Dropout(_DROPOUT))


def _buckets(dependents: Tensor, heads: Tensor) -> Tensor:
    offsets = (heads - dependents) * (heads > 0)
    edges = torch.tensor(_DISTANCES, device=offsets.device)
    return len(_DISTANCES) + offsets.sign() * torch.bucketize(offsets.abs(), edges, right=True)
