"""The `infctx_tagger` component."""

from spacy_infctx.batch import Tagged
from spacy_infctx.pipeline.extensions import TAGGER
from spacy_infctx.pipeline.records import SYNTAX, Phrase, write_records
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.pipeline.trees import FLAT
from spacy_infctx.pipeline.words import Words
from spacy_infctx.tagger.model import Tagger


class InfctxTagger(TaggingComponent):
    """Sets tags, their probabilities, and a flat tree for each sentence."""

    factory = "infctx_tagger"
    model_type = Tagger
    extensions = TAGGER

    def _annotate(self, words: Words) -> None:
        if len(words.tokens):
            tagged = self.model.tag(self._batch(words), self.decoding)
            write_records(words, SYNTAX, self._tag_words(words, tagged))
        self._tag_spaces(words)

    def _phrases(self, result: Tagged) -> list[list[Phrase]]:
        return [[(FLAT, 0, len(result.labels))]]
