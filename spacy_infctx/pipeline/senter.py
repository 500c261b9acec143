"""The `infctx_senter` component."""

from typing import TYPE_CHECKING

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.examples.read import without_overruled
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.examples import warn_of_errors
from spacy_infctx.prepare.boundaries import BoundaryCandidates
from spacy_infctx.prepare.words import Words
from spacy_infctx.segmenter.model import SENTER_FILE, RunningText, Senter
from spacy_infctx.settings import Progress

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

_EXAMPLE_WEIGHT = 50.0  # each of a treebank's sentences is read five times
_SAMPLE = 1000  # sentences, in which a correction should change little


Odds = tuple[BoundaryCandidates, np.ndarray]  # where a sentence could begin, and the log odds


class InfctxSenter(Component[Senter, Odds | None]):
    """Decides whether a sentence begins at each token for which nothing has decided yet."""

    factory = "infctx_senter"
    model_kind = SENTER_FILE
    refuses = ("classes", "lexicon")
    uses_sentences = False
    writes = (SENT_START,)

    def _train(self, data: "TrainingData", progress: Progress | None) -> Senter:
        from spacy_infctx.correction.boundaries import corrected_senter  # these are slow to import
        from spacy_infctx.prepare.retyping import Retyper
        from spacy_infctx.segmenter.train import train_senter

        retyper, base = Retyper(data.sources), self._base_model(data)
        own = [each for one in data.passages for each in one.written(_EXAMPLE_WEIGHT)]
        own += retyper.shipped_boundaries()
        model = train_senter(
            data.written, retyper.for_senter, base, data.silver, own, retyper.leading
        )
        wanted = without_overruled(data.passages)
        return corrected_senter(model, wanted, lambda: data.written[:_SAMPLE])

    def fit_data(self, data: "TrainingData", progress: Progress | None = None) -> None:
        super().fit_data(data, progress)
        passages = [one._replace(marks={}) for one in data.passages if one.boundaries]
        warn_of_errors(passages, (self(Doc(Vocab(), one.words, one.spaces)) for one in passages))

    def _doc_for(self, data: "TrainingData", number: int) -> Doc:
        return Doc(Vocab(), data.examples[number].words, data.examples[number].spaces)

    def _predict(self, model: Senter, words: Words) -> Odds | None:
        marks = words[SENT_START]
        if np.count_nonzero(marks) == len(marks):
            return None
        spelling = words.forms.visible().spelling
        candidates = words.candidates(reads_lines=True)
        text = RunningText(*candidates[1:5], candidates.lines)
        return candidates, model.odds(spelling, text)

    def _write(self, words: Words, result: Odds | None) -> None:
        if result is not None:
            candidates, odds = result
            candidates.mark(odds, words.table, words.column(SENT_START))
