"""The dependency parser. Its own tagger settles the tags, and the trees are built over those."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.chunks import chunks, in_chunks
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.parser.dependencies.arcs import ANY_RELATION
from spacy_infctx.parser.dependencies.categories import Categories, describe_labels
from spacy_infctx.parser.dependencies.confidence import FAST, NO_LAYER, USUAL, ChosenArcs
from spacy_infctx.parser.dependencies.decoder import ArcDecoder
from spacy_infctx.parser.dependencies.frames import drop_repeats
from spacy_infctx.parser.dependencies.grammar import KINDS, STOP
from spacy_infctx.parser.dependencies.syntax import PRUNING_FOR_LISTS, ArcPruning, Search, Syntax
from spacy_infctx.parser.dependencies.tokens import COARSE, KIND, Tabulator, TokenTable, WordTable
from spacy_infctx.parser.merging import k_distinct
from spacy_infctx.rescorer.decoding import likeliest_analyses
from spacy_infctx.results import CUT, Tagged
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.treebank.transforms.dependencies import LIFTED, UNATTACHED, restore

CHUNK = 500  # tokens whose forests are built together
_TAGGED_TOGETHER = 4000
_NARROWEST_LIST = 5e-4  # the highest floor for the edges of k-best analyses


class ParsedArcs(NamedTuple):
    """Tags and dependencies. Each sentence is one tree, whose root alone has the relation ROOT."""

    labels: np.ndarray  # as in `Tagged`
    probs: np.ndarray
    heads: np.ndarray  # int32 [token]: counted from 1 within the sentence, with 0 for its root
    relations: np.ndarray  # int32 [token]: an index into the model's `relations`
    head_probs: np.ndarray  # float32 [token]: the probability of that head
    repairs: np.ndarray  # uint8 [sentence]: CUT or 0


class DependencyParser:
    def __init__(
        self,
        tagger: Tagger,
        coarse: list[str],
        categories: Categories,
        words: WordTable,
        syntax: Syntax,
    ) -> None:
        """`coarse` is per label: the treebank's coarse tag, where that is not UD's."""
        self.tagger, self.coarse, self.categories = tagger, coarse, categories
        self.words, self.syntax = words, syntax
        self._by_label = categories.columns(describe_labels(tagger.labels, coarse))
        plain = [name.partition(LIFTED)[0] for name in syntax.relations]
        self.relations = list(dict.fromkeys([*plain, UNATTACHED]))
        self._plain = np.array([self.relations.index(name) for name in plain], np.int32)
        self._is_lifted = np.array([LIFTED in name for name in syntax.relations])
        self._single = np.zeros(len(self.relations), np.int32)
        np.maximum.at(self._single, self._plain, syntax.frames.single)
        self._unattached = self.relations.index(UNATTACHED)

    def to_fields(self) -> Fields:
        own = self.syntax.to_fields() | {
            "coarse": self.coarse,
            "categories": self.categories._asdict(),
            "words": self.words._asdict(),
        }
        return {"tagger": self.tagger.to_fields(), "dependencies": own}

    @classmethod
    def from_fields(cls, tagger: Tagger, fields: Fields) -> "DependencyParser":
        coarse, words = fields["coarse"], WordTable(**fields["words"])
        require(len(coarse) == len(tagger.labels), "coarse tags")
        require(len(words.words), "words")
        categories = Categories.from_fields(
            fields["categories"], describe_labels(tagger.labels, coarse)
        )
        return cls(tagger, coarse, categories, words, Syntax.from_fields(fields))

    def with_tagger(self, tagger: Tagger) -> "DependencyParser":
        return type(self)(tagger, self.coarse, self.categories, self.words, self.syntax)

    def with_syntax(self, syntax: Syntax) -> "DependencyParser":
        return type(self)(self.tagger, self.coarse, self.categories, self.words, syntax)

    @property
    def training(self) -> Training:
        return self.tagger.training

    @property
    def tags(self) -> list[str]:
        return self.tagger.tags

    @property
    def labels(self) -> list[Label]:
        return self.tagger.labels

    def knows(self, word: str) -> bool:
        return self.tagger.knows(word)

    @cached_property
    def labels_by_relation(self) -> dict[str, np.ndarray]:
        """For each of `relations`, a mask of the labels whose word class was seen with it."""
        _, side, child = self.syntax.grammar.rules.T
        relation, kind = np.divmod(child[side != STOP], KINDS)
        by_kind = np.zeros((len(self.relations), KINDS))
        by_kind[self._plain[relation], kind] = 1
        classes = self._by_label[:, COARSE]
        masks = by_kind[:, self._by_label[:, KIND]] @ (classes[:, None] == classes) > 0
        return dict(zip(self.relations, masks, strict=True))

    def parse(self, batch: Batch, decoding: Decoding) -> ParsedArcs:
        def parse_chunk(chunk: Batch) -> ParsedArcs:
            text, tagged = self.tagger.tag_chunk(chunk, decoding)
            return self.parse_tagged(text, tagged, decoding, chunk.relations)

        parts = in_chunks(parse_chunk, batch, _TAGGED_TOGETHER, decoding.n_threads)
        if len(parts) == 1:
            return parts[0]
        empty = [np.zeros(0, dtype) for dtype in ("i4", "f4", "i4", "i4", "f4", "u1")]
        return ParsedArcs(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def tabulate(self, batch: Batch) -> TokenTable:
        """The table of a batch's words, as the tagger tags them."""
        text, tagged = self.tagger.tag_chunk(batch, Decoding())
        return self.tabulator.tabulate(self.cut(text), tagged)

    def parse_tagged(
        self,
        text: EncodedText,
        tagged: Tagged,
        decoding: Decoding,
        given: np.ndarray | None = None,
    ) -> ParsedArcs:
        """Parse a text over its tags. `given` is as `Batch.relations`."""
        pieces = self.cut(text)
        chosen = self._choose(pieces, tagged, decoding, given)
        return self._assemble(tagged, chosen, pieces.starts, text.starts, decoding)

    def measure(
        self, text: EncodedText, tagged: Tagged, decoding: Decoding
    ) -> tuple[np.ndarray, np.ndarray]:
        """A tagged text's heads [token], and the measures [token, measure] of `head_prob`."""
        pieces = self.cut(text)
        chosen = self._choose(pieces, tagged, decoding, None)
        measures = chosen.judge(USUAL, pieces.starts, tagged.probs)[1]
        return self._assemble(tagged, chosen, pieces.starts, text.starts, decoding).heads, measures

    def _choose(
        self, pieces: EncodedText, tagged: Tagged, decoding: Decoding, given: np.ndarray | None
    ) -> ChosenArcs:
        is_default = decoding.decoder == "marginal" and decoding.rescore and given is None
        if is_default and self._decoder.is_usable:
            return self._decoder(pieces, tagged, decoding.effort)
        return self._search(self.tabulator.tabulate(pieces, tagged), decoding, given)

    def search_arcs(
        self, tokens: TokenTable, decoding: Decoding, given: np.ndarray | None = None
    ) -> np.ndarray:
        """Heads and relations by way of forests, which all but the one-call decoder need."""
        return self._search(tokens, decoding, given).arcs

    def _search(
        self, tokens: TokenTable, decoding: Decoding, given: np.ndarray | None
    ) -> ChosenArcs:
        found = []
        for search in self.searches(tokens, decoding, given):
            forest, beliefs = search.solve(decoding)
            found.append(search.supported(search.choose(forest, beliefs.votes)))
        return ChosenArcs(*map(np.hstack, zip(*found, strict=True)))

    def searches(
        self,
        tokens: TokenTable,
        decoding: Decoding,
        given: np.ndarray | None,
        pruning: ArcPruning | None = None,
    ) -> Iterator[Search]:
        """The candidate trees of each run of sentences. `given` is as `Batch.relations`."""
        pruning = pruning or self.syntax.pruning.at(decoding.effort)
        rescore, starts = decoding.rescore and decoding.decoder != "pcfg", tokens.starts
        is_held = None if given is None else np.maximum.reduceat(given, starts[:-1]) != FREE
        for first, stop in chunks(starts, CHUNK, is_held):
            allowed = self._allowed(None if given is None else given[starts[first] : starts[stop]])
            yield self.syntax.search(tokens.sentences(first, stop), pruning, rescore, allowed)

    def _allowed(self, given: np.ndarray | None) -> np.ndarray:
        """`Batch.relations` as the mask that `Syntax.search` takes."""
        if given is None or (given == FREE).all():
            return ANY_RELATION
        return (given[:, None] == FREE) | (given[:, None] == self._plain)

    def k_best(self, batch: Batch, k: int, decoding: Decoding) -> list[tuple[float, ParsedArcs]]:
        """One sentence's `k` likeliest sets of arcs over the tagger's tags, with probabilities."""
        marginal = Decoding(rescore=decoding.rescore, effort=decoding.effort)
        text, tagged = self.tagger.tag_chunk(batch, marginal)
        tokens = self.tabulator.tabulate(self.cut(text), tagged)
        # The pieces of a very long sentence share one forest, which must fit in memory.
        floor = min(PRUNING_FOR_LISTS.edge * max(len(batch.tokens) / 100, 1), _NARROWEST_LIST)
        pruning, allowed = PRUNING_FOR_LISTS._replace(edge=floor), self._allowed(batch.relations)
        # Each head is judged by its support under the usual pruning, as in `parse`.
        usual = self.syntax.search(
            tokens, self.syntax.pruning.at(decoding.effort), decoding.rescore, allowed
        )
        search = self.syntax.search(tokens, pruning, decoding.rescore, allowed)
        forest = search.unscored.rescored(search.weighing)

        def best(wanted: int) -> list[tuple[float, ParsedArcs]]:
            found = []
            for share, beliefs in likeliest_analyses(forest, wanted):
                arcs = usual.supported(search.choose(forest, beliefs.votes))
                parsed = self._assemble(tagged, arcs, tokens.starts, batch.starts, marginal)
                found.append((share, parsed))
            return found

        # A lifted arc that cannot be restored is the same analysis as the plain one.
        return k_distinct(best, lambda each: (each.heads.tobytes(), each.relations.tobytes()), k)

    @cached_property
    def tabulator(self) -> Tabulator:
        return self.words.tabulator(self._by_label)

    @cached_property
    def _decoder(self) -> ArcDecoder:
        return ArcDecoder(self.syntax, self.tabulator)

    def cut(self, text: EncodedText) -> EncodedText:
        """The text with each sentence that is too long to parse whole in pieces."""
        starts = self.words.cut(text)
        return text if starts is text.starts else text._replace(starts=starts)

    def _calibration(self, decoding: Decoding) -> Calibration:
        if not (self.syntax.layer and decoding.rescore) or decoding.decoder == "pcfg":
            return NO_LAYER
        return FAST if decoding.effort == "fast" else self.syntax.calibration or USUAL

    def _assemble(
        self,
        tagged: Tagged,
        chosen: ChosenArcs,
        pieces: np.ndarray,
        starts: np.ndarray,
        decoding: Decoding,
    ) -> ParsedArcs:
        """Restore lifted arcs, and hang the later pieces of a cut sentence on its first."""
        heads, found, names = chosen.arcs[0], chosen.arcs[1], self.syntax.relations
        probs = chosen.judge(self._calibration(decoding), pieces, tagged.probs)[0]
        if np.count_nonzero(is_lifted := self._is_lifted[found]):
            for piece in set(pieces.searchsorted(is_lifted.nonzero()[0], side="right").tolist()):
                span = slice(pieces[piece - 1], pieces[piece])
                heads[span] = restore(heads[span].tolist(), [names[at] for at in found[span]])[0]
        relations, repairs = self._plain[found], np.zeros(len(starts) - 1, np.uint8)
        drop_repeats(self._single, self._unattached, pieces, heads, relations)
        if len(pieces) > len(starts):
            first_piece = pieces.searchsorted(starts)
            for sentence in np.flatnonzero(np.diff(first_piece) > 1):
                own = pieces[first_piece[sentence] : first_piece[sentence + 1] + 1]
                root, repairs[sentence] = 1 + np.argmin(heads[own[0] : own[1]]), CUT
                for begin, end in pairwise(own[1:]):
                    loose = begin + np.argmin(heads[begin:end])
                    heads[begin:end] += begin - own[0]
                    heads[loose], relations[loose], probs[loose] = root, self._unattached, 0
        return ParsedArcs(*tagged, heads, relations, probs, repairs)
