"""The `infctx_senter` component."""

from collections.abc import Sequence

import numpy as np
from spacy.attrs import SENT_START

from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.resources import load_base
from spacy_infctx.pipeline.saved import find_pipeline
from spacy_infctx.pipeline.words import Words
from spacy_infctx.segmenter.model import SENTER_FILE, RunningText, Senter
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import tagged_text


class InfctxSenter(Component):
    """Decides whether a sentence begins at each token for which nothing has decided yet."""

    factory = "infctx_senter"
    model_kind = SENTER_FILE
    writes = (SENT_START,)

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Senter:
        from spacy_infctx.segmenter.train import train_senter  # slow to import

        if options.classes is not None or options.lexicon not in (None, "none"):
            raise InfctxError(
                "The senter takes no word classes or word list. Give them to the tagger."
            )
        base = None
        if options.base and find_pipeline(options.base).names_of(self.factory):
            base = load_base(options.base, self.factory, self.name, self.model_kind)
        return train_senter(sentences, base, tagged_text(options.silver, sentences))

    def _annotate(self, words: Words) -> None:
        marks = words[SENT_START]
        if np.count_nonzero(marks) == len(marks):
            return
        candidates = words.candidates()
        spelling = words.forms.visible().spelling
        text = RunningText(
            candidates.tokens, candidates.kinds, candidates.gaps, candidates.verdicts
        )
        candidates.mark(self.model.odds(spelling, text), words.table, words.column(SENT_START))
