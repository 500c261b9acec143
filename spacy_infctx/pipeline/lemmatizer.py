"""The `infctx_lemmatizer` component."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.attrs import LEMMA, MORPH, ORTH, POS, TAG
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError
from spacy_infctx.examples.read import Example
from spacy_infctx.lemmatizer.model import LEMMATIZER_FILE, Lemmatizer, NoLemmas
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.examples import Examples
from spacy_infctx.pipeline.resources import load_base
from spacy_infctx.pipeline.saved import find_pipeline
from spacy_infctx.pipeline.words import Words
from spacy_infctx.settings import Training
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import tagged_text
from spacy_infctx.treebank.transforms.multiwords import merge_multiwords


class InfctxLemmatizer(Component):
    """Sets each token's lemma from its text and from whatever tags and features it has."""

    factory = "infctx_lemmatizer"
    model_kind = LEMMATIZER_FILE
    # These give `Words.table` the columns that the model expects.
    writes = (LEMMA,)
    reads = (TAG, POS, MORPH)

    def __init__(self, name: str, *, overwrite: bool = False, **settings: Any) -> None:
        if not isinstance(overwrite, bool):
            raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
        super().__init__(name, **settings)
        self.overwrite = overwrite

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Lemmatizer | NoLemmas:
        from spacy_infctx.lemmatizer.rows import has_lemmas
        from spacy_infctx.lemmatizer.train import train_lemmatizer
        from spacy_infctx.lexicon.wordlist.build import load_word_list

        if options.classes is not None:
            raise InfctxError("The lemmatizer takes no word classes. Give them to the tagger.")
        base, sentences = None, list(map(merge_multiwords, sentences))
        if options.base and find_pipeline(options.base).names_of(self.factory):
            base = load_base(options.base, self.factory, self.name, self.model_kind)
        base = base if isinstance(base, Lemmatizer) else None
        if base is None and not any(map(has_lemmas, sentences)):
            # A config names its components before anyone has seen the data.
            warnings.warn(
                f"The training data has no lemmas, so {self.name!r} will set none.", stacklevel=2
            )
            return NoLemmas()
        words = None if options.lexicon is None else load_word_list(options.lexicon, options.lang)
        silver = tagged_text(
            options.silver, sentences, map(tuple, base.fields["labels"]) if base else ()
        )
        marked = self._complete_examples(sentences, options, words)
        return train_lemmatizer(
            [*sentences, *marked], words, base=base, progress=options.progress, silver=silver
        )

    def _complete_examples(
        self, sentences: Sequence[Sentence], options: FitOptions, words: Any
    ) -> list[Sentence]:
        """The examples as the pipeline's tagger completed them, or else as a quick one does."""
        from spacy_infctx.tagger.recipes import train_tagger

        def train(more: Sequence[Sentence] = ()) -> Any:
            return train_tagger([*sentences, *more], Training(rescore=False), word_list=words)

        examples = options.examples
        if examples.completed is None and (examples.own or any(one.pos for one in sentences)):
            examples.complete(sentences, None, None if options.base else train, train)
        return examples.completed or []

    def _doc_for(self, example: Example, examples: Examples) -> Doc:
        one = next(one for one in reversed(examples.completed or ()) if one.words == example.words)
        return Doc(Vocab(), one.words, one.spaces, tags=one.tags, pos=one.pos, morphs=one.morphs)

    def _check_examples(self, examples: Examples) -> None:
        if isinstance(self.model, Lemmatizer):
            super()._check_examples(examples)

    def _annotate(self, words: Words) -> None:
        if isinstance(self.model, NoLemmas):
            return
        table, add = words.table, words.strings.add
        if self.overwrite:
            table[:, 0] = 0
        if (forms := words.forms).plain is not forms.written:
            orths = np.fromiter(map(add, forms.plain), np.uint64, len(forms))
            words[ORTH][words.positions] = orths[words.tokens]
        tokens, positions = words.tokens, words.positions
        if words.markup is not None:  # like whitespace, it is its own lemma
            is_word = words.markup[positions] == 0
            tokens, positions = tokens[is_word], positions[is_word]
        lemmas, rows, choices = self.model.lemmatize(forms, tokens, positions, table)
        # Added for each batch, as a memory zone or another pipeline's Docs can lack them.
        table[rows, 0] = np.fromiter(map(add, lemmas), np.uint64, len(lemmas))[choices]
