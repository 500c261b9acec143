"""A treebank's dependencies as the parser learns them: projective, with one root, in numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.linear.factors import MOST_VARIANTS
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.parser.dependencies.frames import Frames
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.sentence import Origin
from spacy_infctx.treebank.transforms.dependencies import (
    LIFTED,
    ROOT_RELATION,
    UNATTACHED,
    Arcs,
    lift,
    with_one_root,
)

_FEWEST_LIFTS = 10  # of one kind, for it to be learned; rarer ones stay lifted


class GoldArcs(NamedTuple):
    names: list[str]  # of the relations; ROOT is the first
    starts: np.ndarray  # int32 [piece + 1]
    heads: np.ndarray  # int32 [token]: counted from 1 within the piece, with 0 for its root
    relations: np.ndarray  # int32 [token]
    weights: np.ndarray  # float32 [piece]
    origins: np.ndarray  # [piece]
    is_copy: np.ndarray  # bool [piece]: it was made from the sentence before

    @classmethod
    def of(
        cls,
        sentences: Sequence[Sentence],
        pieces: np.ndarray,
        known: Sequence[str],
        copies: Sequence[int] = (),
    ) -> "GoldArcs":
        """The sentences' arcs. `pieces` are their starts with any cuts, `known` a base's names.

        `copies` are the places of the sentences that were made from the one before.
        """
        trees = [lift(*with_one_root(*arcs)) for arcs in _in_pieces(sentences, pieces)]
        counts = Counter(name for _, names in trees for name in names)
        numbers = {name: at for at, name in enumerate(known or [ROOT_RELATION, UNATTACHED])}
        number_of = {}
        for name, count in counts.items():
            learned = name if count >= _FEWEST_LIFTS or name in known else name.partition(LIFTED)[0]
            number_of[name] = numbers.setdefault(learned, len(numbers))
        if len(numbers) > MOST_VARIANTS:
            raise InfctxError(
                f"The training data has {len(numbers):,} different relations, and the limit is "
                f"{MOST_VARIANTS:,}. Check that the relation column does not hold words."
            )
        heads = np.array([head for own, _ in trees for head in own], np.int32)
        relations = np.array([number_of[name] for _, own in trees for name in own], np.int32)
        ends = np.cumsum([len(sentence.words) for sentence in sentences])
        owners = ends.searchsorted(pieces[:-1], "right")
        whole = [sentences[at] for at in owners]
        weights = np.array([sentence.weight for sentence in whole], np.float32)
        origins = np.array([sentence.origin for sentence in whole])
        return cls(
            list(numbers), pieces, heads, relations, weights, origins, np.isin(owners, copies)
        )

    def folds(self, most: int) -> np.ndarray:
        """Each piece's fold. A copy stays with its original, or it would give the answer away."""
        return split_folds(self.origins[~self.is_copy], most)[np.cumsum(~self.is_copy) - 1]

    def token_weights(self) -> np.ndarray:
        return self.weights.repeat(np.diff(self.starts))

    def head_tokens(self) -> np.ndarray:
        """Per token: its head's token, or its own if it is a root."""
        begin = self.starts[:-1].repeat(np.diff(self.starts))
        return np.where(self.heads > 0, begin + self.heads - 1, np.arange(len(begin)))

    def frames(self, base: Frames | None) -> Frames:
        is_arc = self.heads > 0
        if (is_arc & (is_gold := (self.origins == Origin.GOLD).repeat(np.diff(self.starts)))).any():
            is_arc &= is_gold
        return Frames.fit(self.names, self.head_tokens()[is_arc], self.relations[is_arc], base)


def has_relations(sentence: Sentence) -> bool:
    return sentence.heads is not None and any(sentence.deps or ())


def _in_pieces(sentences: Sequence[Sentence], pieces: np.ndarray) -> Iterator[Arcs]:
    """Each piece's heads and relations. A word whose head is in another piece becomes a root."""
    origin, bounds = 0, pairwise(pieces.tolist())
    for sentence in sentences:
        heads, names = sentence.heads or [], sentence.deps or []
        _check(sentence, heads, names)
        end = 0
        while end < len(heads):
            begin, end = (bound - origin for bound in next(bounds))
            own = [head - begin if begin < head <= end else 0 for head in heads[begin:end]]
            yield own, names[begin:end]
        origin += end


def _check(sentence: Sentence, heads: list[int], names: list[str]) -> None:
    problem = ""
    if not len(heads) == len(names) == len(sentence.words):
        problem = "it needs a head and a relation for each word"
    elif fault := find_head_fault(heads):
        problem = fault[1]
    if problem:
        raise TreebankError(f"Cannot learn from {' '.join(sentence.words)[:60]!r}: {problem}.")
