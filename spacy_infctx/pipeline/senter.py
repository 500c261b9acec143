"""The `infctx_senter` component."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.pipeline.component import Component
from spacy_infctx.prepare.boundaries import BoundaryCandidates
from spacy_infctx.prepare.words import Words
from spacy_infctx.segmenter.model import SENTER_FILE, RunningText, Senter
from spacy_infctx.segmenter.word_stats import stats_of_all
from spacy_infctx.settings import Progress
from spacy_infctx.treebank import Sentence

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

_EXAMPLE_WEIGHT = 50.0  # each of a treebank's sentences is read five times


Odds = tuple[BoundaryCandidates, np.ndarray]  # where a sentence could begin, and the log odds


class InfctxSenter(Component[Senter, Odds | None]):
    """Decides whether a sentence begins at each token for which nothing has decided yet."""

    factory = "infctx_senter"
    model_kind = SENTER_FILE
    refuses = ("classes", "lexicon")
    uses_sentences = False
    writes = (SENT_START,)

    def _train(self, data: "TrainingData", progress: Progress | None) -> Senter:
        from spacy_infctx.segmenter.train import train_senter  # slow to import

        corrections = [
            Sentence(one.words, [], spaces=one.spaces, weight=_EXAMPLE_WEIGHT)
            for one in data.examples
        ]
        return train_senter(data.written, self._base_model(data), data.silver, corrections)

    def _doc_for(self, data: "TrainingData", number: int) -> Doc:
        return Doc(Vocab(), data.examples[number].words, data.examples[number].spaces)

    def _predict(self, model: Senter, words: Words) -> Odds | None:
        marks = words[SENT_START]
        if np.count_nonzero(marks) == len(marks):
            return None
        spelling = words.forms.visible().spelling
        stats = partial(stats_of_all, model.stats, spelling) if words.has_spaces else None
        candidates = words.candidates(stats)
        text = RunningText(
            candidates.tokens, candidates.kinds, candidates.gaps, candidates.verdicts
        )
        return candidates, model.odds(spelling, text)

    def _write(self, words: Words, result: Odds | None) -> None:
        if result is not None:
            candidates, odds = result
            candidates.mark(odds, words.table, words.column(SENT_START))
