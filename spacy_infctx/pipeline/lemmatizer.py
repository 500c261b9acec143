"""The `infctx_lemmatizer` component."""

import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from spacy.attrs import IDX, LEMMA, MORPH, ORTH, POS, SENT_START, TAG
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError
from spacy_infctx.lemmatizer.model import LEMMATIZER_FILE, Lemmatizer, NoLemmas, TokenColumns
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.hinted import set_hinted_lemmas
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress, Training

if TYPE_CHECKING:
    from spacy_infctx.prepare.training import TrainingData

_FEW = 16  # lemmas, which a loop writes sooner than numpy


class Lemmas(NamedTuple):
    column: np.ndarray  # uint64 [token]: the id of its lemma, unless it is among `rows`
    lemmas: list[str]
    rows: np.ndarray  # the tokens that take one of those
    choices: np.ndarray  # and which each takes


class InfctxLemmatizer(Component[Lemmatizer | NoLemmas, Lemmas | None]):
    """Sets each token's lemma from its text and from whatever tags and features it has."""

    factory = "infctx_lemmatizer"
    model_kind = LEMMATIZER_FILE
    refuses = ("classes",)
    uses_sentences = False
    writes = (LEMMA,)
    reads = (TAG, POS, MORPH)
    _columns: TokenColumns | None = None

    def __init__(self, name: str, *, overwrite: bool = False, **settings: Any) -> None:
        if not isinstance(overwrite, bool):
            raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
        super().__init__(name, **settings)
        self.overwrite = overwrite

    def first_model_settings(self, data: "TrainingData") -> Training | None:
        return data.completed_by or Training()

    def _train(self, data: "TrainingData", progress: Progress | None) -> Lemmatizer | NoLemmas:
        from spacy_infctx.lemmatizer.rows import has_lemmas
        from spacy_infctx.lemmatizer.train import train_lemmatizer

        base = found if isinstance(found := self._base_model(data), Lemmatizer) else None
        if base is None and not any(map(has_lemmas, data.gold)):
            # A config names its components before anyone has seen the data.
            warnings.warn(
                f"The training data has no lemmas, so {self.name!r} will set none.", stacklevel=2
            )
            return NoLemmas()
        sentences = [*data.gold, *data.shipped, *data.own]
        return train_lemmatizer(
            sentences, data.word_list, base=base, progress=progress, silver=data.silver
        )

    def _doc_for(self, data: "TrainingData", number: int) -> Doc:
        one = data.own[number]
        return Doc(Vocab(), one.words, one.spaces, tags=one.tags, pos=one.pos, morphs=one.morphs)

    def _predict(self, model: Lemmatizer | NoLemmas, words: Words) -> Lemmas | None:
        if isinstance(model, NoLemmas):
            return None
        table, column = words.table, words[LEMMA]
        if self.overwrite:
            column[:] = 0
        if hints := words.hints:
            set_hinted_lemmas(words, hints)
        if (forms := words.forms).plain is not forms.written:
            orths = np.fromiter(map(words.strings.add, forms.plain), np.uint64, len(forms))
            words[ORTH][words.positions] = orths[words.tokens]
        tokens, positions = words.tokens, words.positions
        if words.is_hidden is not None:  # like whitespace, such a word is its own lemma
            tokens, positions = tokens[~words.is_hidden], positions[~words.is_hidden]
        if self._columns is None:  # they follow from `writes` and `reads` alone
            attributes = LEMMA, SENT_START, TAG, POS, MORPH, ORTH, IDX
            self._columns = TokenColumns(*map(words.column, attributes))
        return Lemmas(column, *model.lemmatize(forms, tokens, positions, table, self._columns))

    def _write(self, words: Words, result: Lemmas | None) -> None:
        if result is not None:
            column, lemmas, rows, choices = result
            # Added for each batch, as a memory zone or another pipeline's Docs can lack them.
            ids = list(map(words.strings.add, lemmas))
            if len(rows) <= _FEW:
                for row, choice in zip(rows.tolist(), choices.tolist(), strict=True):
                    column[row] = ids[choice]
            else:
                column[rows] = np.array(ids, np.uint64)[choices]
            if column.base is not words.table:
                np.copyto(words[LEMMA], column, where=self.overwrite | (words[LEMMA] == 0))
