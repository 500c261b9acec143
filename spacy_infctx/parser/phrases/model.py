"""The phrase-structure parser. Its own tagger proposes labels, and the tree decides among them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from spacy_infctx.decode.decoders import Beliefs
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.decode.marginal import Floors
from spacy_infctx.hpyp.scorer import History
from spacy_infctx.kernels.hashing import pairs
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.chunks import in_chunks
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.readings import Readings
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.parser.phrases.brackets import choose_brackets
from spacy_infctx.parser.phrases.builder import ChartPruning, build_forest
from spacy_infctx.parser.phrases.chart import Leaves
from spacy_infctx.parser.phrases.features import TERMS, span_features
from spacy_infctx.parser.phrases.grammar import Grammar
from spacy_infctx.parser.phrases.leaves import Terminals, cut, find_leaves
from spacy_infctx.parser.phrases.pcfg import Pcfg, estimate_pcfg
from spacy_infctx.rescorer.decoding import Thresholds, UnscoredForest
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.results import CUT, FRAGMENTS, Parsed
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.tagger.model import Tagger

CHUNK = 1000  # tokens
PRUNING_FOR_LISTS = ChartPruning(beam=1e-4, floor=1e-6)
_HASTE = 4  # how much harder the chart is pruned under effort = "fast"
_LEAST_STEP, _LEAST_EDGE = 1e-4, 3e-4  # posteriors under the HPYP
TRUST = 0.7  # the power of the tagger's posteriors in a tree's score


class Limits(NamedTuple):
    """How much is pruned. A model keeps its own, since its layer has learned under them."""

    beam: float  # these two as in `ChartPruning`
    floor: float
    history: float  # as in `Floors`


class ForestNotes(NamedTuple):
    """The by-products of building a forest that `Parser.choose` needs."""

    repairs: np.ndarray  # as in `Parsed`
    leaves: Leaves
    labels: np.ndarray  # [leaf]: its likeliest label
    text: EncodedText
    readings: Readings


class Parser(NamedTuple):
    tagger: Tagger
    grammar: Grammar
    pcfg: Pcfg
    history: History
    transition_into: np.ndarray  # per terminal: a step of history that leads to it, or NONE
    head_affinity: np.ndarray
    templates: TemplateSet
    limits: Limits
    rescorer: Rescorer | None

    def to_fields(self) -> Fields:
        own = {
            "grammar": self.grammar._asdict(),
            "rule_counts": self.pcfg.counts,
            "history": self.history.to_fields(),
            "transition_into": self.transition_into,
            "head_affinity": self.head_affinity,
            "templates": self.templates.to_fields(),
            "limits": self.limits._asdict(),
            "rescorer": self.rescorer and self.rescorer._asdict(),
        }
        return {"tagger": self.tagger.to_fields(), "phrases": own}

    @classmethod
    def from_fields(cls, tagger: Tagger, fields: Fields) -> "Parser":
        grammar = Grammar.from_fields(fields["grammar"], len(fields["transition_into"]))
        require(len(fields["transition_into"]) == len(tagger.terminal_classes), "terminals")
        return cls(
            tagger,
            grammar,
            estimate_pcfg(grammar, fields["rule_counts"], len(fields["transition_into"])),
            History.from_fields(fields["history"]),
            fields["transition_into"],
            fields["head_affinity"],
            TemplateSet.from_fields(TERMS, fields["templates"]),
            Limits(**fields["limits"]),
            Rescorer.from_fields(fields["rescorer"]),
        )

    def with_tagger(self, tagger: Tagger) -> "Parser":
        return self._replace(tagger=tagger)

    @property
    def training(self) -> Training:
        return self.tagger.training

    @property
    def tags(self) -> list[str]:
        return self.tagger.tags

    @property
    def labels(self) -> list[Label]:
        return self.tagger.labels

    @property
    def phrases(self) -> list[str]:
        return self.grammar.phrases

    def knows(self, word: str) -> bool:
        return self.tagger.knows(word)

    def parse(self, batch: Batch, decoding: Decoding) -> Parsed:
        def parse_chunk(chunk: Batch) -> Parsed:
            unscored, notes = self.unscored(chunk, decoding)
            return self.choose(*unscored.solve(self.rescorer, decoding), notes, decoding)

        parts = in_chunks(parse_chunk, batch, CHUNK, decoding.n_threads)
        none = np.zeros(0, np.int32)
        empty = Parsed(
            none, none.astype(np.float32), none.reshape(0, 3), none, none.astype(np.uint8)
        )
        joined = Parsed(*map(np.concatenate, zip(empty, *parts, strict=True)))
        sizes = np.concatenate([[0], *(np.diff(part.bracket_starts) for part in parts)])
        return joined._replace(bracket_starts=np.cumsum(sizes, dtype=np.int32))

    def k_best(self, batch: Batch, k: int, decoding: Decoding) -> list[tuple[float, Parsed]]:
        marginal = Decoding(rescore=decoding.rescore)
        unscored, notes = self.unscored(batch, marginal, PRUNING_FOR_LISTS)
        analyses = unscored.k_best(self.rescorer, decoding, k)
        return [
            (probability, self.choose(forest, beliefs, notes, marginal))
            for probability, forest, beliefs in analyses
        ]

    def tagging(self, decoding: Decoding) -> Decoding:
        """How the tagger runs. The baseline takes nothing from it but its lexicon and its HMM."""
        is_plain = decoding.decoder == "pcfg" or not self.tagger.informs_parser
        return Decoding("pcfg" if is_plain else "marginal", rescore=decoding.rescore)

    def unscored(
        self, batch: Batch, decoding: Decoding, pruning: ChartPruning | None = None
    ) -> tuple[UnscoredForest, ForestNotes]:
        """A batch's forest, in which each piece of a cut sentence counts as a sentence."""
        tagger, scorer = self.tagger, self.history.scorer
        text, readings = tagger.read(batch)
        tagging = self.tagging(decoding)
        if plain := tagging.decoder == "pcfg":
            candidates = tagger.baseline(text, readings)
        else:
            candidates = tagger.candidates(text, readings, tagging)
        labels, of_label = candidates.chosen.labels, tagger.terminals
        prior = tagger.sequence.lexicon.label_prior
        share = prior / np.bincount(of_label, prior)[of_label]
        terminals = Terminals(of_label, share, self.transition_into)
        leaves, best = find_leaves(
            scorer, terminals, text, readings, candidates, 0.0 if plain else TRUST
        )

        starts = cut(text, labels, tagger.sequence.bigram)
        haste = _HASTE if decoding.effort == "fast" else 1
        pruning = pruning or ChartPruning(haste * self.limits.beam, haste * self.limits.floor)
        forest, failed = build_forest(self.grammar, self.pcfg, leaves, starts, pruning)
        first_piece = np.searchsorted(starts, batch.starts)
        repairs = FRAGMENTS * np.logical_or.reduceat(failed, first_piece[:-1])
        repairs += CUT * (np.diff(first_piece) > 1)

        lexicon, coarse = tagger.sequence.lexicon, tagger.terminal_classes
        describe = partial(
            span_features,
            self.templates,
            lexicon,
            coarse,
            self.grammar,
            self.head_affinity,
            text,
            of_label[labels],
        )
        thresholds = Thresholds(Floors(_LEAST_STEP, self.limits.history), _LEAST_EDGE)
        notes = ForestNotes(repairs.astype(np.uint8), leaves, best, text, readings)
        return UnscoredForest(forest, scorer, thresholds, describe), notes

    def choose(
        self, forest: Forest, beliefs: Beliefs, notes: ForestNotes, decoding: Decoding
    ) -> Parsed:
        (repairs, leaves, best, text, readings), starts = notes, notes.text.starts
        nodes, tokens = forest.nodes, np.repeat(np.arange(starts[-1]), np.diff(leaves.first))
        tags, keys = np.flatnonzero(nodes.label & 1), pairs(tokens, leaves.label[: len(tokens)])
        order, labels = np.argsort(keys), np.full_like(nodes.label, NONE)
        wanted = pairs(nodes.start[tags], nodes.label[tags] >> 1)
        labels[tags] = best[order[np.searchsorted(keys, wanted, sorter=order)]]
        chosen = self.tagger.choose(nodes._replace(label=labels), beliefs).chosen
        tagged = self.tagger.calibrated(text, readings, chosen, decoding)
        return Parsed(
            *tagged, *choose_brackets(self.grammar, forest, beliefs.votes, starts), repairs
        )
