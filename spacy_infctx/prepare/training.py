"""All that a pipeline's components learn from, read and worked out once."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import spacy
from spacy.tokens import Doc

from spacy_infctx.examples import NO_EXAMPLES, shipped_file
from spacy_infctx.examples.complete import complete_own, complete_shipped
from spacy_infctx.examples.inventory import Inventory
from spacy_infctx.examples.read import (
    Example,
    MarkedLine,
    read_examples,
    read_lines_of_examples,
    single_sentences,
)
from spacy_infctx.lemmatizer.model import LEMMATIZER_FILE, Lemmatizer
from spacy_infctx.lexicon.wordlist.build import Rows, load_word_list, read_rows
from spacy_infctx.lexicon.wordlist.model import WordList
from spacy_infctx.parser.recipes import PARSER_FILE, train_parser
from spacy_infctx.prepare.resources import load_base, read_classes
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.prepare.sources import Needs, Sources
from spacy_infctx.settings import Progress, Training
from spacy_infctx.tagger.model import tagger_of
from spacy_infctx.tagger.recipes import TAGGER_FILE, train_tagger
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.silver import Silver, reconcile
from spacy_infctx.treebank.transforms.multiwords import merge_multiwords

_FEWEST_WORDS = 1000  # a smaller treebank's model would fill in the shipped examples badly
_ANNOTATION = attrgetter("words", "tags", "pos", "morphs", "heads", "deps", "weight")


@dataclass(frozen=True)
class TrainingData:
    """Made by `of`. The examples come in two further steps, since they need the fitted tokenizer.

    No sentence in it is ever changed.
    """

    sources: Sources
    written: Sequence[Sentence]  # the treebank, with its multiword tokens
    gold: Sequence[Sentence]  # the same, with each of those as one word
    silver: Sequence[Sentence]  # in the treebank's terms
    word_list: WordList | None  # None leaves a base's in place
    classes: Mapping[str, str] | None
    lines: Sequence[MarkedLine] = ()  # the user's examples
    passages: Sequence[Example] = ()  # those, cut into words
    examples: Sequence[Example] = ()  # each sentence of those
    own: Sequence[Sentence] = ()  # those, completed
    shipped: Sequence[Sentence] = ()  # the package's examples, completed
    completed_by: Training | None = None  # the settings of the model that completed both

    @classmethod
    def of(
        cls,
        sentences: Sequence[Sentence],
        sources: Sources,
        needs: Needs,
        load_silver: Callable[[Any], Silver | None],
        earlier: "TrainingData | None" = None,
    ) -> "TrainingData":
        """Read the sources, but take from `earlier` data whatever is the same in that."""
        if earlier and not earlier._has_same_basis(sentences, sources):
            earlier = None
        has_same_examples = earlier and earlier.sources.examples == sources.examples
        lines: Sequence[MarkedLine] = ()
        if not has_same_examples and sources.examples not in (None, NO_EXAMPLES):
            lines = tuple(read_lines_of_examples(str(sources.examples)))  # first, as it often fails
        gold = tuple(map(merge_multiwords, sentences))
        silver: Sequence[Sentence] = ()
        if earlier and earlier.sources.silver == sources.silver:
            silver = earlier.silver
        elif loaded := load_silver(sources.silver):
            silver = _reconciled(loaded, gold, sources.base, needs)
        lexicon, classes = sources.lexicon, sources.classes
        fields: dict[str, Any] = {
            "sources": sources,
            "written": tuple(sentences),
            "gold": gold,
            "silver": silver,
            "word_list": None if lexicon is None else load_word_list(lexicon, sources.lang),
            "classes": None if classes is None else read_classes(classes),
        }
        if earlier and has_same_examples:
            return replace(earlier, **fields)
        return cls(**fields, lines=lines)

    def word_list_rows(self) -> Rows:
        """The word list as it is written, which `word_list` is too compact to give."""
        return read_rows(self.sources.lexicon, self.sources.lang)

    def with_examples(self, tokenizer: Callable[[str], Doc] | None) -> "TrainingData":
        """The data with the user's examples, cut by `tokenizer` or else by the language's own."""
        if self.examples or not self.lines:
            return self
        tokenizer = self._or_default(tokenizer)
        passages = tuple(line.cut(tokenizer) for line in self.lines)
        return replace(self, passages=passages, examples=tuple(single_sentences(passages)))

    def completed(
        self,
        training: Training,
        tokenizer: Callable[[str], Doc] | None,
        progress: Progress | None = None,
    ) -> "TrainingData":
        """The data with all that the examples' marks leave out filled in.

        That takes a first model, which has these settings but no layer, and so trains quickly.
        Marks that neither the treebank nor the base can express are an error.
        """
        if training == self.completed_by:
            return self
        # A base has had the shipped ones, and the paper had none.
        uses_shipped = self.sources.base is None and training.recipe != "paper"
        shipped = self._read_shipped(tokenizer) if uses_shipped else []
        data = replace(self, own=(), shipped=(), completed_by=training)
        if not (shipped or self.examples):
            return data
        base = _base_tagging(self.sources.base, training.dependencies)
        known = (base.labels, getattr(base, "relations", ())) if base else ()
        inventory = Inventory(self.gold, *known)
        for example in self.examples:
            inventory.check(example)
        if shipped := inventory.trimmed(shipped):
            model = data._first_model(training, base, progress)
            data = replace(data, shipped=tuple(complete_shipped(shipped, model)))
        if self.examples:
            is_able = base and Inventory((), *known).trimmed(self.examples) == list(self.examples)
            model = base if is_able else data._first_model(training, base, progress)
            others = [*self.gold, *data.shipped, *self.silver]
            data = replace(data, own=tuple(complete_own(self.examples, model, others)))
        return data

    def _first_model(self, training: Training, base: Any, progress: Progress | None) -> Any:
        train: Callable[..., Any] = train_parser
        if not training.dependencies:
            train, base = train_tagger, tagger_of(base)
        resources = {"classes": self.classes, "word_list": self.word_list, "progress": progress}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the real training gives them
            quick = replace(training, rescore=False)
            return train([*self.gold, *self.shipped], quick, base=base, **resources)

    def _read_shipped(self, tokenizer: Callable[[str], Doc] | None) -> list[Example]:
        """The package's examples for the language, if they are wanted and suit the treebank."""
        file = shipped_file(self.sources.lang) if self.sources.examples != NO_EXAMPLES else None
        n_words = sum(len(one.words) for one in self.gold if one.pos)
        return (
            read_examples(file, self._or_default(tokenizer))
            if file and n_words >= _FEWEST_WORDS
            else []
        )

    def _or_default(self, tokenizer: Callable[[str], Doc] | None) -> Callable[[str], Doc]:
        return tokenizer or spacy.blank(self.sources.lang or "xx").tokenizer

    def _has_same_basis(self, sentences: Sequence[Sentence], sources: Sources) -> bool:
        ours, theirs = (list(map(_ANNOTATION, each)) for each in (self.written, sentences))
        return self.sources.base == sources.base and ours == theirs


def _reconciled(
    silver: Silver, gold: Sequence[Sentence], base: str | Path | None, needs: Needs
) -> Sequence[Sentence]:
    if needs == Needs.WORDS or not any(any(one.tags) for one in gold):
        return silver.untagged()
    has_trees = needs == Needs.TREES and any(one.heads or one.tree for one in gold)
    model = _base_tagging(base, has_trees)
    labels = model.labels if model else _lemmatizers_labels(base)
    relations = getattr(model, "relations", ()) if has_trees else None
    return tuple(reconcile(silver, gold, labels, relations))


def _base_tagging(base: str | Path | None, prefers_parser: bool) -> Any:
    """The model of a base's tagger or parser, or None if it has neither."""
    if base is None:
        return None
    kinds: list[tuple[str, Any]] = [("infctx_tagger", TAGGER_FILE), ("infctx_parser", PARSER_FILE)]
    for factory, kind in reversed(kinds) if prefers_parser else kinds:
        if names := find_pipeline(base).names_of(factory):
            return load_base(base, factory, names[-1], kind)
    return None


def _lemmatizers_labels(base: str | Path | None) -> list[Any]:
    if base is None or not (names := find_pipeline(base).names_of("infctx_lemmatizer")):
        return []
    model = load_base(base, "infctx_lemmatizer", names[-1], LEMMATIZER_FILE)
    return list(map(tuple, model.fields["labels"])) if isinstance(model, Lemmatizer) else []
