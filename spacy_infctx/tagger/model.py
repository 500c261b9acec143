"""The tagger."""

from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from spacy_infctx.decode.decoders import Beliefs, by_proposal
from spacy_infctx.decode.forest import NONE, Forest, Nodes
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.chunks import in_chunks
from spacy_infctx.lexicon.labels import Label, LabelSet
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.readings import SHARE, TRAIT_MASK, Readings
from spacy_infctx.lexicon.respelling import Respelling
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.text import ALONE, EncodedText
from spacy_infctx.lexicon.variants import Variants
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.rescorer.decoding import Thresholds, UnscoredForest, likeliest_analyses
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.results import Tagged
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.storage.fields import Fields
from spacy_infctx.tagger.candidates import Candidates
from spacy_infctx.tagger.confidence import (
    UNCALIBRATED,
    TagConfidence,
    calibration_from_fields,
    calibration_to_fields,
)
from spacy_infctx.tagger.decoder import LatticeDecoder
from spacy_infctx.tagger.features import TERMS
from spacy_infctx.tagger.forest_features import tag_features
from spacy_infctx.tagger.lattice import build_lattice, merge_labels
from spacy_infctx.tagger.sequence import LatticePruning, SequenceModel

CHUNK = 50_000  # tokens
_FOREST_CHUNK = 8000
_NOTHING = Tagged(np.zeros(0, np.int32), np.zeros(0, np.float32))


@dataclass(frozen=True)
class Tagger:
    training: Training
    label_set: LabelSet
    respelling: Respelling
    sequence: SequenceModel
    templates: TemplateSet
    pruning: LatticePruning
    rescorer: Rescorer | None = None
    calibration: Calibration | None = None  # of the rescored probabilities
    variants: Variants | None = None  # without them, every word is read as it is typed
    sets_features: bool = True  # false where only a base's labels give it any

    informs_parser: ClassVar[bool] = True  # whether a parser takes more from it than its lexicon

    def to_fields(self) -> Fields:
        return {
            "training": asdict(self.training),
            "labels": self.label_set._asdict(),
            "mark_counts": self.respelling.mark_counts,
            "variants": self.variants and self.variants.to_fields(),
            **self.sequence.to_fields(),
            "templates": self.templates.to_fields(),
            "pruning": self.pruning._asdict(),
            "rescorer": self.rescorer and self.rescorer._asdict(),
            "calibration": self.calibration and calibration_to_fields(self.calibration),
            "sets_features": self.sets_features,
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "Tagger":
        label_set = LabelSet.from_fields(fields["labels"])
        lexicon = Lexicon.from_fields(fields["lexicon"], label_set)
        return cls(
            Training.from_fields(fields["training"]),
            label_set,
            Respelling(fields["mark_counts"]),
            SequenceModel.from_fields(fields, lexicon),
            TemplateSet.from_fields(TERMS, fields["templates"]),
            LatticePruning(**fields["pruning"]),
            Rescorer.from_fields(fields["rescorer"]),
            fields["calibration"] and calibration_from_fields(fields["calibration"]),
            fields["variants"] and Variants.from_fields(fields["variants"], lexicon),
            fields["sets_features"],
        )

    @property
    def tags(self) -> list[str]:
        return self.label_set.tags

    @property
    def labels(self) -> list[Label]:
        return self.label_set.labels()

    @cached_property
    def terminals(self) -> np.ndarray:
        """int32 [label]: a number for it without its features, as a grammar knows it."""
        return self.label_set.without_features()

    @cached_property
    def terminal_classes(self) -> np.ndarray:
        """int32 [terminal]: its word class."""
        return self.label_set.coarse[np.unique(self.terminals, return_index=True)[1]]

    def knows(self, word: str) -> bool:
        lexicon = self.sequence.lexicon
        return bool(lexicon.counts.total[lexicon.vocabulary.find(spell([word]))[0]])

    def tag(self, batch: Batch, decoding: Decoding) -> Tagged:
        size = CHUNK if decoding.decoder == "marginal" else _FOREST_CHUNK
        if decoding.n_threads == 1 and 0 < len(batch.tokens) <= size:
            return self.tag_chunk(batch, decoding)[1]
        results = in_chunks(
            lambda chunk: self.tag_chunk(chunk, decoding)[1], batch, size, decoding.n_threads
        )
        return Tagged(*map(np.concatenate, zip(_NOTHING, *results, strict=True)))

    def tag_chunk(self, batch: Batch, decoding: Decoding) -> tuple[EncodedText, Tagged]:
        """`tag` in one step for a batch that is not empty, with the text as the lexicon saw it."""
        text = self.encode(batch)
        readings = self.sequence.lexicon.read(text, is_brief=True)
        chosen = self.candidates(text, readings, decoding).chosen
        return text, self.calibrated(text, readings, chosen, decoding)

    def candidates(self, text: EncodedText, readings: Readings, decoding: Decoding) -> Candidates:
        if decoding.decoder == "marginal":
            return self._decoder(text, readings, self.rescorer if decoding.rescore else None)
        return self.forest_candidates(text, readings, decoding)

    def forest_candidates(
        self, text: EncodedText, readings: Readings, decoding: Decoding
    ) -> Candidates:
        """`candidates` by way of a forest, which all but the one-call `marginal` decoder need."""
        unscored = self.unscored(text, readings, plain=decoding.decoder == "pcfg")
        forest, beliefs = unscored.solve(self.rescorer, decoding)
        return self.choose(forest.nodes, beliefs)

    def baseline(self, text: EncodedText, readings: Readings) -> Candidates:
        """Every reading, with its posterior under the HMM."""
        forest = self.lattice(text, readings, plain=True, shortlist=False)
        return self.choose(forest.nodes, by_proposal(forest))

    @cached_property
    def _decoder(self) -> LatticeDecoder:
        return LatticeDecoder(self.sequence, self.label_set, self.templates, self.pruning)

    @cached_property
    def _confidence(self) -> TagConfidence:
        calibration = self.calibration or UNCALIBRATED
        return TagConfidence.of(calibration, self.sequence, self.label_set.tag_of)

    def calibrated(
        self, text: EncodedText, readings: Readings, chosen: Tagged, decoding: Decoding
    ) -> Tagged:
        """The chosen labels with their `tag_prob`, given their tags' posteriors."""
        chosen = _among_all_tags(text, readings, chosen)
        if self.calibration and decoding.rescore and decoding.decoder != "pcfg":
            return Tagged(chosen.labels, self._confidence.judge(text, readings, chosen)[0])
        return chosen

    def measure(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """A batch's labels [token], and the measures [token, measure] that calibration weighs."""
        text, readings = self.read(batch)
        chosen = _among_all_tags(text, readings, self.candidates(text, readings, Decoding()).chosen)
        return chosen.labels, self._confidence.judge(text, readings, chosen)[1]

    def k_best(self, batch: Batch, k: int, decoding: Decoding) -> list[tuple[float, Tagged]]:
        """One sentence's `k` likeliest tag sequences, summed over features, with probabilities."""
        text, readings = self.read(batch)
        unscored = self.unscored(text, readings, shortlist=False)
        forest = unscored.widely_rescored(self.rescorer, decoding)
        if any(self.label_set.morphs):
            forest = merge_labels(forest, self.terminals)
        # Each tag is judged by its posterior under the usual pruning, as in `tag`.
        marginal, analyses = Decoding(rescore=decoding.rescore), []
        usual = self.candidates(text, readings, marginal)
        for probability, beliefs in likeliest_analyses(forest, k):
            labels = self.choose(forest.nodes, beliefs).chosen.labels
            chosen = Tagged(labels, usual.of_tags(labels, self.label_set.tag_of))
            analyses.append((probability, self.calibrated(text, readings, chosen, marginal)))
        return analyses

    def encode(self, batch: Batch) -> EncodedText:
        batch = self.respelling.apply(batch)
        if self.variants:
            return self.variants.encode(batch)
        return EncodedText.of(batch, batch.forms.spelling, self.sequence.lexicon.vocabulary)

    def read(self, batch: Batch) -> tuple[EncodedText, Readings]:
        text = self.encode(batch)
        return text, self.sequence.lexicon.read(text)

    def lattice(
        self, text: EncodedText, readings: Readings, plain: bool, shortlist: bool
    ) -> Forest:
        floor = self.pruning.shortlist if shortlist and not plain else 0.0
        return build_lattice(self.sequence, text, readings, floor, plain)

    def unscored(
        self, text: EncodedText, readings: Readings, plain: bool = False, shortlist: bool = True
    ) -> UnscoredForest:
        forest = self.lattice(text, readings, plain, shortlist)
        describe = partial(tag_features, self.templates, self.label_set, text, readings)
        thresholds = Thresholds(Floors(step=self.pruning.step), self.pruning.edge)
        return UnscoredForest(forest, self.sequence.history.scorer, thresholds, describe)

    def choose(self, nodes: Nodes, beliefs: Beliefs) -> Candidates:
        """Each token's candidates and its choice, from a forest's nodes in order of token."""
        tags = np.flatnonzero(nodes.label != NONE)
        token, label, tag_of = nodes.start[tags], nodes.label[tags], self.label_set.tag_of
        return Candidates.voted(token, label, beliefs.posterior[tags], beliefs.votes[tags], tag_of)


def _among_all_tags(text: EncodedText, readings: Readings, chosen: Tagged) -> Tagged:
    """Lower the posterior of a word that is a whole sentence, which had only its usual tag."""
    if (len(text.starts) > 2 or len(text.types) == 1) and ALONE in text.fixed:
        shares = readings.traits[text.types, SHARE] / TRAIT_MASK
        return Tagged(chosen.labels, (chosen.probs * shares).astype(np.float32))
    return chosen


def tagger_of(model: Any) -> Any:
    """The tagger inside a parser. Any other model, or None, is returned as it is."""
    return getattr(model, "tagger", model)
