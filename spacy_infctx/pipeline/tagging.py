"""What the tagger and the parser share: given tags in, chosen tags out."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.attrs import DEP, MORPH, POS, TAG
from spacy.morphology import Morphology
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.strings import StringStore, get_string_id
from spacy.tokens import Doc, Span, Token
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.presets import Preset, Presets
from spacy_infctx.pipeline.arcs import loose_relations
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.noun_chunks import are_universal, noun_chunks
from spacy_infctx.pipeline.records import Phrase
from spacy_infctx.pipeline.resources import load_base, read_classes
from spacy_infctx.pipeline.token_values import SPACE_TAG, chosen_tag_prob
from spacy_infctx.pipeline.trees import build_tree, words_of
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import Sentence, Tree
from spacy_infctx.treebank.silver import reconcile
from spacy_infctx.treebank.transforms.multiwords import merge_multiwords

_MORPHS = {"": None, Morphology.EMPTY_MORPH: ""}  # unset, and set to no features


class TaggingComponent(Component):
    def __init__(
        self, name: str, *, overwrite: bool = False, vocab: Vocab | None = None, **settings: Any
    ) -> None:
        """With UD's relations, the component sets how the Docs of `vocab` find noun chunks."""
        if not isinstance(overwrite, bool):
            raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
        super().__init__(name, **settings)
        self.overwrite, self.vocab = overwrite, vocab

    @property
    def labels(self) -> tuple[str, ...]:
        """The tags, and then any relations."""
        if self.model is None:
            return ()
        return tuple(dict.fromkeys([*self.model.tags, *getattr(self.model, "relations", ())]))

    def _use(self, model: Any) -> None:
        if model is not None:
            labels, tagger = model.labels, getattr(model, "tagger", model)
            has_features = tagger.sets_features and any(label.morph for label in labels)
            self._tag_numbers = {get_string_id(tag): n for n, tag in enumerate(model.tags)}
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
            self.writes = (*self._attributes, *self._also_writes(model))
            self._vocab: Any = None
            self._finds_chunks = are_universal(getattr(model, "relations", ()))
            if self._finds_chunks and getattr(self, "vocab", None) is not None:
                self.vocab.get_noun_chunks = noun_chunks  # type: ignore[union-attr]
        self.model = model

    def _annotate_docs(self, docs: list[Doc]) -> None:
        super()._annotate_docs(docs)
        for doc in docs if self._finds_chunks else ():
            doc.noun_chunks_iterator = noun_chunks  # type: ignore[attr-defined]

    def _also_writes(self, model: Any) -> Sequence[int]:
        """The token attributes that the component sets with this model, beyond its labels."""
        return ()

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Any:
        if not any(any(sentence.tags) for sentence in sentences):
            raise InfctxError(
                f"The training data for {self.name!r} has no tags. Set token.tag_ or token.pos_ "
                "in each example's reference, or read a treebank with infctx.Treebank.v1."
            )
        from spacy_infctx.lexicon.wordlist.build import load_word_list  # only training needs it

        sentences = list(map(merge_multiwords, sentences))
        base, classes, lexicon = None, options.classes, options.lexicon
        if options.base is not None:
            base = load_base(options.base, self.factory, self.name, self.model_kind)
        relations, silver = getattr(base, "relations", ()), []
        if options.silver:
            silver = reconcile(
                options.silver,
                sentences,
                base.labels if base else (),
                relations if self.needs_trees else None,
            )
        resources: dict[str, Any] = {
            "base": base,
            "classes": None if classes is None else read_classes(classes),
            "progress": options.progress,
            "word_list": None if lexicon is None else load_word_list(lexicon, options.lang),
        }

        def train(more: Sequence[Sentence]) -> Any:
            return self._train_model([*sentences, *more, *silver], **resources)

        def train_quickly() -> Any:
            quick = copy(self)
            quick.training = replace(self.training, rescore=False)
            return quick._train_model(sentences, **resources)

        examples = options.examples
        # A base has had the shipped ones, and the paper had none.
        is_default = base is None and self.training.recipe != "paper"
        examples.complete(sentences, base, train_quickly if is_default else None, train, silver)
        completed = examples.completed or []
        if not examples.own:
            return train(completed)
        from spacy_infctx.examples.complete import train_until_learned

        return train_until_learned(train, examples.own, completed)

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Any:
        """The component's own model of the sentences. `resources` are a tagger's trainer's."""
        raise NotImplementedError

    def _batch(self, words: Words) -> Batch:
        """The model's input, held to the tags, features and relations that the words have."""
        batch, columns = words.batch(), words.table[:, : len(self.writes)]
        if self.overwrite or not np.count_nonzero(columns) or not len(batch.tokens):
            return batch
        given = np.zeros((len(words.positions), 4), np.uint64)
        for at, attribute in enumerate(self._attributes):
            given[:, at] = words[attribute][words.positions]
        if DEP in self.writes:
            given[:, 3] = loose_relations(words)
        rows, which = np.unique(given, axis=0, return_inverse=True)
        names = ([words.strings[value] for value in row] for row in rows.tolist())
        presets = [
            Preset(tag, pos, _MORPHS.get(morph, morph), dep) for tag, pos, morph, dep in names
        ]
        return self._presets.hold(batch, presets, which.ravel())

    def _tag_spaces(self, words: Words) -> None:
        if words.has_spaces:
            add = words.strings.add
            values = add(SPACE_TAG), POS_IDS["SPACE"], add(Morphology.EMPTY_MORPH)
            for attribute, value in zip(self._attributes, values, strict=False):
                column = words[attribute]
                column[words.is_space & (self.overwrite | (column == 0))] = value

    def _tag_words(self, words: Words, result: Any) -> np.ndarray:
        """Set the words' tags, parts of speech and features. Returns the probabilities to store."""
        self._add_strings(words.docs[0].vocab, result.labels)
        values, probs = self._label_values.take(result.labels, axis=0), result.probs
        columns = words.table[:, : len(self._attributes)]
        if np.count_nonzero(columns):
            earlier = columns[words.positions]
            values = np.where(values == 0 if self.overwrite else earlier != 0, earlier, values)
            if not self.overwrite and earlier[:, 0].any():
                probs = np.where(earlier[:, 0] != 0, _earlier_probs(words), probs)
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

        Tags that an infctx component chose are open again. Others stay, unless `overwrite`.
        """
        words, given, results = self._k_best(sentence, k)
        analyses = []
        for prob, result in results:
            chosen = [self._label_names[label] for label in result.labels.tolist()]
            tags = [earlier or tag for earlier, tag in zip(given, chosen, strict=True)]
            analyses.append((float(prob), build_tree(words, tags, self._phrases(result)[0])))
        return analyses

    def k_best_docs(self, sentence: Doc | Span, k: int) -> list[tuple[float, Doc]]:
        """The analyses of `k_best`, each as a new Doc of the sentence's words."""
        words, given, results = self._k_best(sentence, k)
        texts = [word.text for word in words]
        spaces = [word.idx + len(word) < after.idx for word, after in pairwise(words)] + [False]
        starts: list[Any] = [True] + [False] * (len(words) - 1)
        analyses = []
        for prob, result in results:
            doc = Doc(sentence.vocab, texts, spaces, tags=given, sent_starts=starts)
            own = Words([doc], self.writes, self.reads)
            self._write(own, result)
            own.write()
            analyses.append((float(prob), doc))
        return analyses

    def _k_best(self, sentence: Doc | Span, k: int) -> tuple[list[Token], list[str], list[Any]]:
        """The words, the tags that they were given, and the model's results."""
        self._require_model()
        if not isinstance(sentence, Doc | Span):
            raise InfctxError("k_best takes a Doc or a Span. Make one with nlp.make_doc(text).")
        if isinstance(k, bool) or not isinstance(k, int | np.integer) or k < 1:
            raise InfctxError(f"k must be a whole number, at least 1, not {k!r}.")
        words = words_of(sentence)
        if not words:
            return [], [], []
        if any(token.is_sent_start for token in sentence.doc[words[0].i + 1 : words[-1].i + 1]):
            raise InfctxError("k_best takes one sentence. Call it for each of doc.sents.")
        given = ["" if self.overwrite or _was_chosen(word) else word.tag_ for word in words]
        batch = Batch.of([[word.text for word in words]])
        batch.fixed[:] = [self._tag_numbers.get(get_string_id(tag), FREE) for tag in given]
        return words, given, list(self.model.k_best(batch, int(k), self.decoding))

    def _write(self, words: Words, result: Any) -> None:
        """Set all that a model's result says about these words."""
        raise NotImplementedError

    def _phrases(self, result: Any) -> list[list[Phrase]]:
        """The phrases of each sentence in a model's result."""
        raise NotImplementedError


def _was_chosen(word: Token) -> bool:
    prob = chosen_tag_prob(word)
    return prob is not None and not math.isnan(prob)


def _earlier_probs(words: Words) -> np.ndarray:
    """What an earlier infctx component made of each word's tag, or NaN."""
    probs = np.full(len(words.positions), np.nan, np.float32)
    bounds = words.doc_starts.tolist()
    for doc, start, end in zip(words.docs, bounds, bounds[1:], strict=False):
        if doc.user_data:
            probs[start:end] = np.array(list(map(chosen_tag_prob, words_of(doc))), np.float32)
    return probs
