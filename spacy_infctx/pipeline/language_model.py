"""The `infctx_lm` component."""

from collections.abc import Sequence

from spacy_infctx.errors import InfctxError
from spacy_infctx.lm.model import LanguageModel
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.extensions import LANGUAGE_MODEL
from spacy_infctx.pipeline.records import SURPRISAL, write_records
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import Sentence


class InfctxLanguageModel(Component):
    """Sets each word's surprisal, and with it a text's perplexity."""

    factory = "infctx_lm"
    model_type = LanguageModel
    extensions = LANGUAGE_MODEL

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> LanguageModel:
        if options.base is not None or options.classes is not None:
            raise InfctxError(
                "The language model takes neither a base model nor word classes. Those are for "
                "the tagger and the parser."
            )
        texts = [sentence.words for sentence in sentences]
        return LanguageModel.train(texts, self.training, progress=options.progress)

    def _annotate(self, words: Words) -> None:
        if len(words.tokens):
            word_bits, end_bits = self.model.surprisal(words.batch())
            write_records(words, SURPRISAL, word_bits, end_values=end_bits)
