"""What the tagger and the parser share: given tags in, chosen tags out."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.attrs import POS, TAG
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.strings import get_string_id
from spacy.tokens import Doc, Span, Token

from spacy_infctx.batch import FREE, Batch, Parsed, Tagged
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.component import Component, FitOptions
from spacy_infctx.pipeline.records import Phrase
from spacy_infctx.pipeline.resources import load_base, read_classes
from spacy_infctx.pipeline.token_values import SPACE_TAG, chosen_tag_prob
from spacy_infctx.pipeline.trees import build_tree, words_of
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import Sentence, Tree


class TaggingComponent(Component):
    writes = (TAG, POS)

    def __init__(self, name: str, *, overwrite: bool = False, **settings: Any) -> None:
        if not isinstance(overwrite, bool):
            raise InfctxError(f"overwrite must be true or false, not {overwrite!r}.")
        super().__init__(name, **settings)
        self.overwrite = overwrite

    @property
    def labels(self) -> tuple[str, ...]:
        return () if self.model is None else tuple(self.model.tags)

    def _use(self, model: Any) -> None:
        if model is not None:
            self._tag_numbers = {get_string_id(tag): n for n, tag in enumerate(model.tags)}
            self._label_names = [tag for tag, _ in model.labels]
            self._label_tags = np.array([get_string_id(tag) for tag, _ in model.labels], np.uint64)
            self._label_pos = np.array([POS_IDS[pos] for _, pos in model.labels], np.uint64)
        self.model = model

    def _train(self, sentences: Sequence[Sentence], options: FitOptions) -> Any:
        if not any(any(sentence.tags) for sentence in sentences):
            raise InfctxError(
                f"The training data for {self.name!r} has no tags. Set token.tag_ or token.pos_ "
                "in each example's reference, or read a treebank with infctx.Treebank.v1."
            )
        base, classes = options.base, options.classes
        return self._train_model(
            sentences,
            base=None
            if base is None
            else load_base(base, self.factory, self.name, self.model_kind),
            classes=None if classes is None else read_classes(classes),
            progress=options.progress,
        )

    def _train_model(self, sentences: Sequence[Sentence], **resources: Any) -> Any:
        """Imports its trainer, which a program that only annotates should not wait for."""
        raise NotImplementedError

    def _batch(self, words: Words) -> Batch:
        """The model's input, with the earlier tags that it knows held fixed."""
        batch = words.batch()
        if not self.overwrite and words[TAG].any():
            tags, inverse = np.unique(words[TAG][words.positions], return_inverse=True)
            numbers = [self._tag_numbers.get(tag, FREE) for tag in tags.tolist()]
            batch.fixed[:] = np.array(numbers, np.int32)[inverse]
        return batch

    def _tag_spaces(self, words: Words) -> None:
        if words.has_spaces:
            for column, value in (
                (words[TAG], words.strings.add(SPACE_TAG)),
                (words[POS], POS_IDS["SPACE"]),
            ):
                column[words.is_space & (self.overwrite | (column == 0))] = value

    def _tag_words(self, words: Words, result: Tagged | Parsed) -> np.ndarray:
        """Set the words' tags, and return the probabilities to store."""
        # Added for each batch, as a memory zone or another pipeline's Docs can lack them.
        for label in np.flatnonzero(np.bincount(result.labels)).tolist():
            words.strings.add(self._label_names[label])
        tags, pos = self._label_tags[result.labels], self._label_pos[result.labels]
        probs = result.probs
        if words[POS].any():
            earlier = words[POS][words.positions]
            pos = np.where(pos == 0 if self.overwrite else earlier != 0, earlier, pos)
        if not self.overwrite and words[TAG].any():
            earlier = words[TAG][words.positions]
            tags = np.where(earlier != 0, earlier, tags)
            probs = np.where(earlier != 0, _earlier_probs(words), probs)
        words[TAG][words.positions] = tags
        words[POS][words.positions] = pos
        return probs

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
