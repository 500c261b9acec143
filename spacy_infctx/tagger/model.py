"""The tagger."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from spacy_infctx.batch import Batch, Tagged
from spacy_infctx.chunks import in_chunks
from spacy_infctx.decode.decoders import Beliefs
from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.model import EncodedText, Lexicon, Readings
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.rescorer.calibration import Calibration
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.rescorer.problem import Problem, Thresholds
from spacy_infctx.rescorer.templates import TemplateSet
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.storage.fields import Fields
from spacy_infctx.tagger.features import TERMS, tag_features
from spacy_infctx.tagger.labels import LabelSet
from spacy_infctx.tagger.lattice import build_lattice
from spacy_infctx.tagger.sequence import SequenceModel

CHUNK = 8000  # tokens
SHORTLIST_FLOOR = 3e-3
THRESHOLDS = Thresholds(Floors(step=1e-2), 3e-3)


@dataclass(frozen=True)
class Tagger:
    training: Training
    label_set: LabelSet
    respelling: Respelling
    sequence: SequenceModel
    templates: TemplateSet
    rescorer: Rescorer | None = None
    calibration: Calibration | None = None  # of the rescored probabilities

    guides_parser: ClassVar[bool] = True  # whether a parser takes more from it than its lexicon

    def to_fields(self) -> Fields:
        return {
            "training": asdict(self.training),
            "labels": self.label_set._asdict(),
            "mark_counts": self.respelling.mark_counts,
            **self.sequence.to_fields(),
            "templates": self.templates.to_fields(),
            "rescorer": self.rescorer and self.rescorer._asdict(),
            "calibration": self.calibration and self.calibration._asdict(),
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "Tagger":
        label_set = LabelSet.from_fields(fields["labels"])
        lexicon = Lexicon.from_fields(fields["lexicon"], label_set.tag_of)
        return cls(
            Training.from_fields(fields["training"]),
            label_set,
            Respelling(fields["mark_counts"]),
            SequenceModel.from_fields(fields, lexicon),
            TemplateSet.from_fields(TERMS, fields["templates"]),
            Rescorer.from_fields(fields["rescorer"]),
            fields["calibration"] and Calibration(**fields["calibration"]),
        )

    @property
    def tags(self) -> list[str]:
        return self.label_set.tags

    @property
    def labels(self) -> list[tuple[str, str]]:
        return self.label_set.labels()

    def knows(self, word: str) -> bool:
        lexicon = self.sequence.lexicon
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

    def encode(self, batch: Batch) -> EncodedText:
        batch = self.respelling.apply(batch)
        return EncodedText.of(batch, batch.forms.derive(spell), self.sequence.lexicon.vocabulary)

    def read(self, batch: Batch) -> tuple[EncodedText, Readings]:
        text = self.encode(batch)
        return text, self.sequence.lexicon.read(text)

    def lattice(
        self, text: EncodedText, readings: Readings, plain: bool, shortlist: bool
    ) -> Forest:
        floor = SHORTLIST_FLOOR if shortlist and not plain else 0.0
        return build_lattice(self.sequence, text, readings, floor, plain)

    def problem(
        self, text: EncodedText, readings: Readings, plain: bool = False, shortlist: bool = True
    ) -> Problem:
        forest, lexicon = self.lattice(text, readings, plain, shortlist), self.sequence.lexicon
        describe = partial(tag_features, self.templates, lexicon, self.label_set, text, readings)
        return Problem(forest, self.sequence.history.scorer, THRESHOLDS, describe)

    def choose(self, nodes: Nodes, beliefs: Beliefs, n_tokens: int) -> Tagged:
        """Each token's tag with the most votes, from nodes that lie in order of token."""
        tagged = _blank(n_tokens)
        _choose(nodes, beliefs, self.label_set.tag_of, tagged)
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
