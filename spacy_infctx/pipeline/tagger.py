"""The `infctx_tagger` component."""

from collections.abc import Sequence
from typing import Any

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.pipeline.extensions import TAGGER
from spacy_infctx.pipeline.records import SYNTAX, Phrase, are_recorded, write_records
from spacy_infctx.pipeline.tagging import TaggingComponent
from spacy_infctx.pipeline.trees import FLAT
from spacy_infctx.prepare.words import Words
from spacy_infctx.results import Tagged
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import TAGGER_FILE, train_tagger
from spacy_infctx.treebank import Sentence


class InfctxTagger(TaggingComponent[Tagger, Tagged]):
    """Sets tags, their probabilities, and a flat tree for each sentence."""

    factory = "infctx_tagger"
    model_kind = TAGGER_FILE
    extensions = TAGGER

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Tagger:
        return train_tagger(sentences, self.training, **resources)

    def _run(self, model: Tagger, batch: Batch) -> Tagged:
        return model.tag(batch, self.decoding)

    def _has_nothing_to_add(self, words: Words) -> bool:
        """So a tagger that stands by for a disabled parser costs next to nothing."""
        is_set = not self.overwrite and words.table[:, : len(self.writes)].all()
        return bool(is_set) and are_recorded(words)

    def _write_words(self, words: Words, result: Tagged) -> None:
        write_records(words, SYNTAX, self._tag_words(words, result))

    def _phrases(self, result: Tagged) -> list[list[Phrase]]:
        return [[(FLAT, 0, len(result.labels))]]
