"""The `infctx_senter` component."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError
from spacy_infctx.examples.read import Example
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.examples import Examples
from spacy_infctx.pipeline.resources import load_base
from spacy_infctx.pipeline.saved import find_pipeline
from spacy_infctx.pipeline.words import Words
from spacy_infctx.segmenter.model import SENTER_FILE, RunningText, Senter
from spacy_infctx.segmenter.word_stats import stats_of_all
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import tagged_text

_EXAMPLE_WEIGHT = 50.0  # each of a treebank's sentences is read five times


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
        corrections = [
            Sentence(one.words, [], spaces=one.spaces, weight=_EXAMPLE_WEIGHT)
            for one in options.examples.own
        ]
        return train_senter(sentences, base, tagged_text(options.silver, sentences), corrections)

    def _doc_for(self, example: Example, examples: Examples) -> Doc:
        return Doc(Vocab(), example.words, example.spaces)

    def _annotate(self, words: Words) -> None:
        marks = words[SENT_START]
        if np.count_nonzero(marks) == len(marks):
            return
        spelling = words.forms.visible().spelling
        has_lines = words.has_spaces and self.model.reads_lines
        stats = partial(stats_of_all, self.model.stats, spelling) if has_lines else None
        candidates = words.candidates(stats)
        text = RunningText(
            candidates.tokens, candidates.kinds, candidates.gaps, candidates.verdicts
        )
        candidates.mark(self.model.odds(spelling, text), words.table, words.column(SENT_START))
