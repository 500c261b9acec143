"""What tagger, parser and teacher share: given tags in, chosen tags out."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
from spacy.attrs import DEP, HEAD, MORPH, POS, TAG
from spacy.language import Language
from spacy.morphology import Morphology
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.strings import StringStore, get_string_id
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.presets import Presets
from spacy_infctx.pipeline.arcs import write_arcs
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.given import given_values, note_given, reopened
from spacy_infctx.pipeline.hinted import write_hinted
from spacy_infctx.pipeline.noun_chunks import are_universal, noun_chunks
from spacy_infctx.pipeline.records import Phrase
from spacy_infctx.pipeline.token_values import SPACE_TAG, chosen_tag_prob, per_word
from spacy_infctx.pipeline.trees import build_tree, words_of
from spacy_infctx.prepare.batch import MarkupAnalysis, PastMarkup, Result, batch_of
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Progress, Training
from spacy_infctx.tagger.model import tagger_of
from spacy_infctx.teacher.labels import TeacherLabel
from spacy_infctx.treebank import Sentence, Tree

if TYPE_CHECKING:
    from spacy_infctx.explanation import Explanation
    from spacy_infctx.prepare.training import TrainingData


class TaggingModel(Protocol):
    @property
    def tags(self) -> list[str]: ...

    @property
    def labels(self) -> Sequence[Label | TeacherLabel]: ...

    def knows(self, word: str) -> bool: ...


Model = TypeVar("Model", bound=TaggingModel)


class TaggingComponent(Component[Model, Result | None]):
    """Its result is None for a batch of whitespace alone."""

    _finds_chunks = False

    def __init__(
        self, name: str, *, overwrite: bool = False, vocab: Vocab | None = None, **settings: Any
    ) -> None:
        """With UD's relations, the component sets how the Docs of `vocab` find noun chunks."""
        if not isinstance(overwrite, bool):
            raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
        super().__init__(name, **settings)
        self.overwrite, self.vocab = overwrite, vocab

    @property
    def name(self) -> str:
        return vars(self).get("name", self.factory)  # pickles up to release 0.3 have none

    @name.setter
    def name(self, name: str) -> None:
        """spaCy tells a sourced component nothing of its new pipeline but this, so we look.

        Under `n_process` the Docs are rebuilt in a process where the component has never run, and
        they take their noun chunker from that pipeline's vocabulary.
        """
        vars(self)["name"] = name
        if self._finds_chunks and isinstance(
            host := sys._getframe(1).f_locals.get("self"), Language
        ):
            host.vocab.get_noun_chunks = noun_chunks  # type: ignore[assignment]

    @property
    def labels(self) -> tuple[str, ...]:
        """The tags, and then any relations."""
        return tuple(dict.fromkeys([*self.model.tags, *self._relations])) if self.model else ()

    @property
    def _relations(self) -> Sequence[str]:
        return getattr(self.model, "relations", ())

    def use(self, model: Model | None) -> None:
        self.model = model
        if model is None:
            return
        labels, tagger = model.labels, tagger_of(model)
        has_features = tagger.sets_features and any(label.morph for label in labels)
        self._presets = Presets.of(model)
        self._label_names = [label.tag for label in labels]
        # Through spaCy's own table, so that each is spelled and sorted as spaCy would have it.
        table = Morphology(StringStore())
        self._morphs = [table.strings[table.add(label.morph)] for label in labels]
        self._attributes = (TAG, POS, MORPH)[: 2 + has_features]
        self._label_values = np.array(
            [
                (get_string_id(label.tag), POS_IDS[label.pos], get_string_id(morph))
                for label, morph in zip(labels, self._morphs, strict=True)
            ],
            np.uint64,
        )[:, : len(self._attributes)].copy()
        self.writes = (*self._attributes, *((HEAD, DEP) if self._relations else ()))
        self._vocab: Any = None
        self._markup: MarkupAnalysis | None = None
        self._finds_chunks = are_universal(self._relations)
        if self._finds_chunks and getattr(self, "vocab", None) is not None:
            self.vocab.get_noun_chunks = noun_chunks  # type: ignore[union-attr]

    def check_sentences(self, sentences: Sequence[Sentence]) -> None:
        if not any(any(sentence.tags) for sentence in sentences):
            raise InfctxError(
                f"The training data for {self.name!r} has no tags. Set token.tag_ or token.pos_ "
                "in each example's reference, or read a treebank with infctx.Treebank.v1."
            )

    def first_model_settings(self, data: "TrainingData") -> Training | None:
        return self.training

    def _train(self, data: "TrainingData", progress: Progress | None) -> Model:
        from spacy_infctx.correction.tagging import corrected  # only training needs these
        from spacy_infctx.examples.read import uncontradicted

        model = self._train_model(
            [*data.gold, *data.shipped, *data.own, *data.silver],
            base=self._base_model(data, required=True),
            classes=data.classes,
            word_list=data.word_list,
            progress=progress,
        )
        is_correctable = data.examples and self.training.recipe != "paper"
        return corrected(model, uncontradicted(data.examples)) if is_correctable else model

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Model:
        """The component's own model of the sentences. `resources` are a tagger's trainer's."""
        raise NotImplementedError

    def _run(self, model: Model, batch: Batch) -> Result:
        """The model's best analysis of a batch that has words."""
        raise NotImplementedError

    def _predict(self, model: Model, words: Words) -> Result | None:
        if not len(words.tokens):
            return None
        batch = self._batch(words)
        if words.is_hidden is None:
            return self._run(model, batch)
        shown = self._past_markup(model, batch, words.is_hidden)
        return shown.restore(self._run(model, shown.batch))

    def _batch(self, words: Words) -> Batch:
        return batch_of(words, self._presets, self._given(words), self._has_word)

    def _has_word(self, word: str) -> bool:
        """Whether the treebank or the word list has a word."""
        tagger = tagger_of(self.model)
        has_lexicon = hasattr(tagger, "sequence")
        return tagger.sequence.lexicon.has(word) if has_lexicon else tagger.knows(word)

    def _given(self, words: Words) -> np.ndarray | None:
        """The values that hold the model, as `batch_of` takes them."""
        is_free = not words.had_values or self.overwrite
        return None if is_free else given_values(words, self.writes)

    def _past_markup(self, model: Model, batch: Batch, is_hidden: np.ndarray) -> PastMarkup:
        if self._markup is None:
            run = partial(self._run, model)
            self._markup = MarkupAnalysis.of(run, self._presets, self._relations)
        return PastMarkup(batch, is_hidden, self._markup)

    def _write(self, words: Words, result: Result | None) -> None:
        if result is not None:
            if (given := self._given(words)) is not None or self.overwrite:
                note_given(words, given, self.overwrite)
            self._write_words(words, result)
            if hints := words.hints:
                write_hinted(words, hints, given)
        elif self._relations:  # whitespace has arcs too
            none = np.zeros(0, np.int32)
            write_arcs(words, none, none, self._relations, self.overwrite)
        if words.has_spaces:
            add = words.strings.add
            values = add(SPACE_TAG), POS_IDS["SPACE"], add(Morphology.EMPTY_MORPH)
            for attribute, value in zip(self._attributes, values, strict=False):
                column = words[attribute]
                column[words.is_space & (self.overwrite | (column == 0))] = value
        if self._finds_chunks:
            words.docs[0].vocab.get_noun_chunks = noun_chunks  # type: ignore[assignment]
            for doc in words.docs:
                doc.noun_chunks_iterator = noun_chunks  # type: ignore[attr-defined]

    def _write_words(self, words: Words, result: Result) -> None:
        """Set all that a model's result says, but for the tags of whitespace."""
        raise NotImplementedError

    def _tag_words(self, words: Words, result: Any) -> np.ndarray:
        """Set the words' tags, parts of speech and features. Returns the probabilities to store."""
        self._add_strings(words.docs[0].vocab, result.labels)
        values, probs = self._label_values.take(result.labels, axis=0), result.probs
        columns = words.table[:, : len(self._attributes)]
        if words.had_values:
            earlier = columns[words.positions]
            values = np.where(values == 0 if self.overwrite else earlier != 0, earlier, values)
            if not self.overwrite and earlier[:, 0].any():
                probs = np.where(earlier[:, 0] != 0, per_word(words, chosen_tag_prob), probs)
        columns[words.positions if words.has_spaces else slice(None)] = values
        return probs

    def _add_strings(self, vocab: Vocab, labels: np.ndarray) -> None:
        """Add the labels' strings to a vocabulary: once, or each time inside a memory zone."""
        if vocab is not self._vocab:
            lasts = not vocab.in_memory_zone  # type: ignore[attr-defined]
            for label in range(len(self._morphs)) if lasts else set(labels.tolist()):
                vocab.strings.add(self._label_names[label])
                if MORPH in self._attributes:
                    vocab.morphology.add(self._morphs[label])  # type: ignore[attr-defined]
            self._vocab = vocab if lasts else self._vocab

    def k_best(self, sentence: Doc | Span, k: int) -> list[tuple[float, Tree]]:
        """Up to `k` analyses of one sentence, best first, each with its probability.

        What an infctx component chose is open again. Other values stay, unless `overwrite`.
        """
        doc, results = self._k_best(sentence, k)
        words, analyses = words_of(sentence), []
        for prob, result in results:
            chosen = [self._label_names[label] for label in result.labels.tolist()]
            tags = [token.tag_ or tag for token, tag in zip(doc, chosen, strict=True)]
            analyses.append((float(prob), build_tree(words, tags, self._phrases(result)[0])))
        return analyses

    def k_best_docs(self, sentence: Doc | Span, k: int) -> list[tuple[float, Doc]]:
        """The analyses of `k_best`, each as a new Doc of the sentence's words."""
        doc, results = self._k_best(sentence, k)
        analyses = []
        for prob, result in results:
            words = Words([doc.copy()], self.writes, self.reads)
            self._write(words, result)
            words.write()
            analyses.append((float(prob), words.docs[0]))
        return analyses

    def _k_best(self, sentence: Doc | Span, k: int) -> tuple[Doc, list[tuple[float, Any]]]:
        """A new Doc of the sentence's words and given values, and the model's results for it."""
        model: Any = self.require_model()
        if not isinstance(sentence, Doc | Span):
            raise InfctxError("k_best takes a Doc or a Span. Make one with nlp.make_doc(text).")
        if isinstance(k, bool) or not isinstance(k, int | np.integer) or k < 1:
            raise InfctxError(f"k must be a whole number, at least 1, not {k!r}.")
        if not (tokens := words_of(sentence)):
            return Doc(sentence.vocab), []
        if any(token.is_sent_start for token in sentence.doc[tokens[0].i + 1 : tokens[-1].i + 1]):
            raise InfctxError("k_best takes one sentence. Call it for each of doc.sents.")
        doc = reopened(tokens, () if self.overwrite else self.writes, model.labels)
        words = Words([doc], self.writes, self.reads)
        batch = self._batch(words)
        if words.is_hidden is None:
            return doc, model.k_best(batch, int(k), self.decoding)
        shown = self._past_markup(model, batch, words.is_hidden)
        results = model.k_best(shown.batch, int(k), self.decoding)
        return doc, [(prob, shown.restore(result)) for prob, result in results]

    def explain(self, doc: Doc | Span) -> "Explanation":
        """Why this component analyses a Doc as it does, or the sentences that a Span touches.

        The Doc is not changed. What an infctx component chose is open again, as for `k_best`.
        """
        from spacy_infctx.pipeline.explaining import explain  # few programs need it

        return explain(self, doc)

    def _phrases(self, result: Result) -> list[list[Phrase]]:
        """The phrases of each sentence in a model's result."""
        raise NotImplementedError
