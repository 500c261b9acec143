"""The `infctx_parser` component."""

import warnings
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
from spacy.tokens import Doc, Span

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.dependencies.model import DependencyParser, ParsedArcs
from spacy_infctx.parser.merging import k_distinct
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.parser.recipes import PARSER_FILE, AnyParser, train_parser
from spacy_infctx.pipeline.arcs import head_probs_to_store, write_arcs
from spacy_infctx.pipeline.extensions import PARSER
from spacy_infctx.pipeline.records import (
    SYNTAX,
    Phrase,
    encode_arcs,
    encode_class,
    project_arcs,
    write_records,
)
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.prepare.sources import Needs
from spacy_infctx.prepare.words import Words
from spacy_infctx.results import Parsed
from spacy_infctx.treebank import Sentence, Tree


class InfctxParser(TaggingComponent[AnyParser, Parsed | ParsedArcs]):
    """Sets tags, their probabilities, a phrase-structure tree for each sentence, and any heads."""

    factory = "infctx_parser"
    model_kind = PARSER_FILE
    extensions = PARSER
    needs = Needs.TREES

    @property
    def relations(self) -> tuple[str, ...]:
        """What `token.dep_` can be. None, if the model has no dependencies."""
        return tuple(self._relations)

    def check_sentences(self, sentences: Sequence[Sentence]) -> None:
        if bare := [each for each in sentences if each.tree is None and each.heads is None]:
            problem = (
                f"{len(bare)} of the {len(sentences)} training sentences for {self.name!r} have "
                f"neither a tree nor dependency heads, such as {' '.join(bare[0].words)[:60]!r}."
            )
            advice = (
                "read the treebank with infctx.Treebank.v1: spacy.Corpus.v1 drops trees under "
                "gold_preproc, max_length and some augmenters."
            )
            if len(bare) == len(sentences):
                raise InfctxError(f"{problem} If they had one, {advice}")
            warnings.warn(
                f"{problem} Only their tags are learned. If they had one, {advice}", stacklevel=2
            )
        super().check_sentences(sentences)

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> AnyParser:
        return train_parser(sentences, self.training, **resources)

    def _run(self, model: AnyParser, batch: Batch) -> Parsed | ParsedArcs:
        return model.parse(batch, self.decoding)

    def use(self, model: AnyParser | None) -> None:
        if isinstance(model, DependencyParser):
            pairs = zip(model.labels, model.coarse, strict=True)
            self._classes = [encode_class(label.tag, label.pos, coarse) for label, coarse in pairs]
        super().use(model)

    def _write_words(self, words: Words, result: Parsed | ParsedArcs) -> None:
        parse: dict[str, Any]
        if isinstance(result, ParsedArcs):
            names = self._relations
            parse = {"head_probs": head_probs_to_store(words, result.head_probs, self.overwrite)}
            heads = write_arcs(words, result.heads, result.relations, names, self.overwrite)
            parse["arcs"] = self._arcs(result.labels, heads, words.starts.tolist())
        else:
            parse = {"phrases": self._phrases(result)}
        probs = self._tag_words(words, result)
        write_records(words, SYNTAX, probs, repairs=result.repairs, **parse)

    def _arcs(self, labels: np.ndarray, heads: np.ndarray, starts: list[int]) -> list[bytes]:
        classes, own = list(map(self._classes.__getitem__, labels.tolist())), heads.tolist()
        return [encode_arcs(own[start:end], classes[start:end]) for start, end in pairwise(starts)]

    def k_best(self, sentence: Doc | Span, k: int) -> list[tuple[float, Tree]]:
        """Up to `k` distinct trees, best first. See `TaggingComponent.k_best`.

        Dependency analyses that give the same phrases are one tree, with their total probability.
        """
        best = partial(super().k_best, sentence)
        return k_distinct(best, str, k) if self._relations else best(k)

    def _phrases(self, result: Parsed | ParsedArcs) -> list[list[Phrase]]:
        """The phrases of each sentence in a result. One with arcs must have one sentence."""
        if isinstance(result, ParsedArcs):
            arcs = self._arcs(result.labels, result.heads, [0, len(result.heads)])
            return [project_arcs(arcs[0])]
        names = cast(Parser, self.model).phrases
        found = [(names[label], start, end) for label, start, end in result.brackets.tolist()]
        return [found[start:end] for start, end in pairwise(result.bracket_starts.tolist())]
