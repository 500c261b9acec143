"""The tagger."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch, Tagged
from spacy_infctx.decode.decoders import Beliefs
from spacy_infctx.decode.forest import NONE, Nodes
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.model import EncodedText, Readings
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.rescorer.calibration import Calibration
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.rescorer.problem import Problem, Thresholds, in_chunks
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.features import tag_features
from spacy_infctx.tagger.labels import LabelSet
from spacy_infctx.tagger.lattice import build_lattice
from spacy_infctx.tagger.sequence import SequenceModel
from spacy_infctx.treebank.sentence import Sentence

CHUNK = 8000  # tokens
SHORTLIST_FLOOR = 3e-3
THRESHOLDS = Thresholds(Floors(step=1e-2), 3e-3)


class Tagger(NamedTuple):
    training: Training
    tagset: LabelSet
    respelling: Respelling
    sequence: SequenceModel
    rescorer: Rescorer | None = None
    calibration: Calibration | None = None  # of the rescored probabilities

    @classmethod
    def train(
        cls,
        sentences: Sequence[Sentence],
        training: Training,
        *,
        base: "Tagger | None" = None,
        classes: Mapping[str, str] | None = None,
        progress: Progress | None = None,
    ) -> "Tagger":
        # Imported here because the trainer imports this module.
        from spacy_infctx.tagger.train import TaggerTrainer

        return TaggerTrainer(sentences, training, base, classes, progress).train()

    @property
    def tags(self) -> list[str]:
        return self.tagset.tags

    @property
    def labels(self) -> list[tuple[str, str]]:
        return self.tagset.labels()

    def knows(self, word: str) -> bool:
        lexicon = self.sequence.lexicon
        if self.respelling.kept:
            return word in self.respelling.kept
        return bool(lexicon.counts.total[lexicon.vocabulary.find(spell([word]))[0]])

    def tag(self, batch: Batch, decoding: Decoding) -> Tagged:
        def tag_chunk(chunk: Batch) -> Tagged:
            problem = self.problem(*self.read(chunk), plain=decoding.decoder == "pcfg")
            forest, beliefs = problem.solve(self.rescorer, decoding)
            return self.choose(forest.nodes, beliefs, len(chunk.tokens))

        parts = in_chunks(tag_chunk, batch, CHUNK, decoding.n_threads) or [_blank(0)]
        labels, probs = map(np.concatenate, zip(*parts, strict=True))
        return Tagged(labels, self.calibrated(probs, decoding))

    def calibrated(self, probs: np.ndarray, decoding: Decoding) -> np.ndarray:
        if self.calibration and decoding.rescore and decoding.decoder != "pcfg":
            return self.calibration.apply(probs)
        return probs

    def k_best(self, batch: Batch, k: int, decoding: Decoding) -> list[tuple[float, Tagged]]:
        analyses = self.problem(*self.read(batch), shortlist=False).k_best(
            self.rescorer, decoding, k
        )
        return [
            (probability, self.choose(forest.nodes, beliefs, len(batch.tokens)))
            for probability, forest, beliefs in analyses
        ]

    def read(self, batch: Batch) -> tuple[EncodedText, Readings]:
        text = EncodedText.of(self.respelling.apply(batch), self.sequence.lexicon.vocabulary)
        return text, self.sequence.lexicon.read(text)

    def problem(
        self, text: EncodedText, readings: Readings, plain: bool = False, shortlist: bool = True
    ) -> Problem:
        floor = (
            SHORTLIST_FLOOR if shortlist and not plain and self.training.recipe != "paper" else 0.0
        )
        forest = build_lattice(self.sequence, text, readings, floor, plain)
        describe = partial(tag_features, self.sequence.lexicon, self.tagset, text, readings)
        return Problem(forest, self.sequence.history.scorer, THRESHOLDS, describe)

    def choose(self, nodes: Nodes, beliefs: Beliefs, n_tokens: int) -> Tagged:
        """Each token's tag with the most votes, from nodes that lie in order of token."""
        tagged = _blank(n_tokens)
        _choose(nodes, beliefs, self.tagset.tag_of, tagged)
        return tagged


def _blank(n_tokens: int) -> Tagged:
    return Tagged(np.zeros(n_tokens, np.int32), np.zeros(n_tokens, np.float32))


@kernel
def _choose(nodes: Nodes, beliefs: Beliefs, tag_of: np.ndarray, out: Tagged) -> None:
    first = 0
    while first < len(nodes.label):
        stop, token = first + 1, nodes.start[first]
        if nodes.label[first] == NONE:
            first = stop
            continue
        while stop < len(nodes.label) and nodes.start[stop] == token and nodes.label[stop] != NONE:
            stop += 1
        best = (-1.0, -1.0)
        for node in range(first, stop):
            votes = posterior = 0.0
            for other in range(first, stop):
                if tag_of[nodes.label[other]] == tag_of[nodes.label[node]]:
                    votes += beliefs.votes[other]
                    posterior += beliefs.posterior[other]
            if (votes, beliefs.votes[node]) > best:
                best = votes, beliefs.votes[node]
                out.labels[token], out.probs[token] = nodes.label[node], min(posterior, 1.0)
        first = stop
