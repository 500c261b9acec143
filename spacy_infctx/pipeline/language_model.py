"""The `infctx_lm` component."""

from typing import TYPE_CHECKING

import numpy as np

from spacy_infctx.lm.model import LANGUAGE_MODEL_FILE, LanguageModel
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.extensions import LANGUAGE_MODEL
from spacy_infctx.pipeline.records import SURPRISAL, write_records
from spacy_infctx.prepare.sources import Needs
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData


Surprisals = tuple[np.ndarray, np.ndarray]  # in bits: per word, and per sentence for its end


class InfctxLanguageModel(Component[LanguageModel, Surprisals | None]):
    """Sets each word's surprisal, and with it a text's perplexity."""

    factory = "infctx_lm"
    model_kind = LANGUAGE_MODEL_FILE
    extensions = LANGUAGE_MODEL
    needs = Needs.WORDS
    refuses = ("base", "classes", "lexicon", "silver")

    def _train(self, data: "TrainingData", progress: Progress | None) -> LanguageModel:
        from spacy_infctx.lm.train import train_language_model  # slow to import

        return train_language_model(data.written, self.training, progress=progress)

    def _predict(self, model: LanguageModel, words: Words) -> Surprisals | None:
        batch = words.batch()
        return model.surprisal(batch) if len(batch.tokens) else None

    def _write(self, words: Words, result: Surprisals | None) -> None:
        if result is not None:
            write_records(words, SURPRISAL, result[0], end_values=result[1])
