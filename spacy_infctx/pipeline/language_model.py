"""The `infctx_lm` component."""

from collections.abc import Sequence

from spacy_infctx.errors import InfctxError
from spacy_infctx.lm.model import LANGUAGE_MODEL_FILE, LanguageModel
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.extensions import LANGUAGE_MODEL
from spacy_infctx.pipeline.records import SURPRISAL, write_records
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import Sentence


class InfctxLanguageModel(Component):
    """Sets each word's surprisal, and with it a text's perplexity."""

    factory = "infctx_lm"
    model_kind = LANGUAGE_MODEL_FILE
    extensions = LANGUAGE_MODEL

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> LanguageModel:
        if options.base or options.classes or options.lexicon or options.silver:
            raise InfctxError(
                "The language model takes no base model, word classes, word list or silver data. "
                "Those are for the tagger and the parser."
            )
        from spacy_infctx.lm.train import train_language_model  # slow to import

        return train_language_model(sentences, self.training, progress=options.progress)

    def _annotate(self, words: Words) -> None:
        batch = words.batch()
        if len(batch.tokens):
            word_bits, end_bits = self.model.surprisal(batch)
            write_records(words, SURPRISAL, word_bits, end_values=end_bits)
