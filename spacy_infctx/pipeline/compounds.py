"""The `infctx_compounds` component."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from spacy.attrs import LEMMA, ORTH, POS, SENT_START
from spacy.language import Language

from spacy_infctx.compounds.saved import PACKED_FILE, PackedSplitter
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.extensions import COMPOUNDS
from spacy_infctx.pipeline.records import PARTS, Phrase, write_records
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

_RECORDED = 50  # words in a record at most, as the getter reads through it

Parts = list[tuple[str, ...]]  # for each word; empty where that is just its lemma


class InfctxCompounds(Component[PackedSplitter, Parts]):
    """Sets the lemmas of each word's smallest parts, from its lemma and any part of speech."""

    factory = "infctx_compounds"
    model_kind = PACKED_FILE
    extensions = COMPOUNDS
    refuses = ("classes",)
    uses_sentences = False
    reads = (LEMMA, POS)

    def _train(self, data: "TrainingData", progress: Progress | None) -> PackedSplitter:
        from spacy_infctx.compounds.train import train_splitter  # slow to import
        from spacy_infctx.compounds.vocabulary import gather

        base, (forms, lemmas, _) = self._base_model(data), data.word_list_rows()
        # A base keeps no paradigms, without which its own words would be cut worse.
        if base and not forms and base.splitter.fields["is_listed"]:
            return base
        earlier = base.splitter.fields if base else None
        vocabulary = gather(data.gold, data.silver, (forms, lemmas), earlier)
        return PackedSplitter.of(train_splitter(vocabulary, progress))

    def _predict(self, model: PackedSplitter, words: Words) -> Parts:
        split, strings = model.splitter.parts, words.strings
        columns = [words[attribute][words.positions].tolist() for attribute in (ORTH, LEMMA, POS)]
        keys = list(zip(*columns, strict=True))
        found = {}
        for orth, lemma, pos in set(keys):
            word = strings[lemma or orth]
            own = split(word, strings[pos], bool(lemma))
            found[orth, lemma, pos] = () if own == (word,) else own
        return list(map(found.__getitem__, keys))

    def _write(self, words: Words, result: Parts) -> None:
        if not result:
            return
        # Records are by sentence, but `words.starts` would mark sentences in a Doc that has none.
        marked = words.positions.searchsorted(np.flatnonzero(words[SENT_START] == 1))
        sentences = pairwise(sorted({*marked.tolist(), *words.doc_starts.tolist()}))
        starts = [start for first, end in sentences for start in range(first, end, _RECORDED)]
        words.starts = np.array([*starts, len(result)], np.int32)
        phrases = [_as_phrases(result[a:b]) for a, b in pairwise(words.starts.tolist())]
        write_records(words, PARTS, np.zeros(len(result), np.float32), phrases=phrases)


def disable_compounds(nlp: Language) -> Language:
    """Leave a trained pipeline's splitters disabled, since only some applications need one."""
    for name, component in nlp.pipeline:
        if isinstance(component, InfctxCompounds):
            nlp.disable_pipe(name)
    return nlp


def _as_phrases(found: Sequence[tuple[str, ...]]) -> list[Phrase]:
    return [(part, at, at + 1) for at, own in enumerate(found) for part in own]
