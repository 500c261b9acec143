"""The `infctx_parser` component."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from spacy_infctx.batch import Parsed
from spacy_infctx.errors import InfctxError
from spacy_infctx.parser.model import PARSER_FILE, Parser
from spacy_infctx.pipeline.component import FitOptions
from spacy_infctx.pipeline.corpus import gold_tree
from spacy_infctx.pipeline.extensions import PARSER
from spacy_infctx.pipeline.records import SYNTAX, Phrase, write_records
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import Sentence


class InfctxParser(TaggingComponent):
    """Sets tags, their probabilities, and a phrase-structure tree for each sentence."""

    factory = "infctx_parser"
    model_kind = PARSER_FILE
    extensions = PARSER
    needs_trees = True

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Parser:
        sentences = [replace(sentence, tree=gold_tree(sentence)) for sentence in sentences]
        if bare := [sentence for sentence in sentences if sentence.tree is None]:
            raise InfctxError(
                f"{len(bare)} of the {len(sentences)} training sentences for {self.name!r} have "
                f"neither a tree nor dependency heads, such as {' '.join(bare[0].words)[:60]!r}. "
                "Read the treebank with infctx.Treebank.v1: spacy.Corpus.v1 drops trees under "
                "gold_preproc, max_length and some augmenters."
            )
        return super()._train(sentences, options)

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Parser:
        from spacy_infctx.parser.train import ParserTrainer

        return ParserTrainer(sentences, self.training, **resources).train()

    def _annotate(self, words: Words) -> None:
        batch = self._batch(words)
        if len(batch.tokens):
            self._write(words, self.model.parse(batch, self.decoding))
        self._tag_spaces(words)

    def _write(self, words: Words, result: Parsed) -> None:
        probs = self._tag_words(words, result)
        write_records(words, SYNTAX, probs, repairs=result.repairs, phrases=self._phrases(result))

    def _phrases(self, result: Parsed) -> list[list[Phrase]]:
        names = self.model.phrases
        phrases = [(names[label], start, end) for label, start, end in result.brackets.tolist()]
        return [phrases[start:end] for start, end in pairwise(result.bracket_starts.tolist())]
