"""Examples in a pipeline: which ones training uses, and which of them a Doc gets wrong."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import spacy
from spacy.tokens import Doc

from spacy_infctx.examples import shipped_file
from spacy_infctx.examples.read import Example, Marks, read_examples
from spacy_infctx.treebank import Sentence

NO_EXAMPLES = "none"
_FEWEST_WORDS = 1000  # a smaller treebank's model would fill in the shipped examples badly


@dataclass
class Examples:
    """The examples for one pipeline. Its components can share this, and what it has worked out."""

    lang: str | None
    tokenizer: Callable[[str], Doc] | None = None
    own: list[Example] = field(default_factory=list)  # the user's
    uses_shipped: bool = True
    completed: list[Sentence] | None = None  # all that the latest tagger or parser learned from

    @classmethod
    def load(
        cls,
        source: "str | Path | Examples | None",
        lang: str | None,
        tokenizer: Callable[[str], Doc] | None = None,
    ) -> "Examples":
        """From the setting `examples`: a file, "none", or None for the shipped ones alone."""
        if isinstance(source, Examples):
            return source
        examples = cls(lang, tokenizer, uses_shipped=source != NO_EXAMPLES)
        if source is not None and source != NO_EXAMPLES:
            examples.own = examples._read(source)
            if not examples.own:
                warnings.warn(f"{source} has no examples.", stacklevel=2)
        return examples

    def complete(
        self,
        treebank: Sequence[Sentence],
        base: Any,
        train_quickly: Callable[[], Any] | None,
        train: Callable[[list[Sentence]], Any],
        silver: Sequence[Sentence] = (),
    ) -> None:
        """Check the marks against the treebank and any `base` model, and set `completed`.

        A model from `train_quickly` completes the shipped examples, or without that none is used.
        The user's weigh more, so their model is the best there is: `train` with the shipped ones.
        """
        # Only training needs these.
        from spacy_infctx.examples.complete import complete_own, complete_shipped
        from spacy_infctx.examples.inventory import Inventory

        shipped, done = self._shipped(treebank) if train_quickly else [], []
        if shipped or self.own:
            inventory = Inventory(
                treebank, base.labels if base else (), getattr(base, "relations", ())
            )
            for example in self.own:
                inventory.check(example)
            if train_quickly and (shipped := inventory.trimmed(shipped)):
                done = complete_shipped(shipped, train_quickly())
        if self.own:
            done += complete_own(self.own, train(done), [*treebank, *done, *silver])
        self.completed = done

    def _shipped(self, treebank: Sequence[Sentence]) -> list[Example]:
        """The package's examples for the language, if it has any and they suit the treebank."""
        file = shipped_file(self.lang) if self.uses_shipped else None
        n_words = sum(len(one.words) for one in treebank if one.pos)
        return self._read(file) if file and n_words >= _FEWEST_WORDS else []

    def _read(self, file: str | Path) -> list[Example]:
        self.tokenizer = self.tokenizer or spacy.blank(self.lang or "xx").tokenizer
        return read_examples(file, self.tokenizer)


def warn_of_errors(examples: Sequence[Example], annotate: Callable[[Example], Doc]) -> None:
    """One warning for each example whose Doc differs from it in what the Doc has."""
    for example in examples:
        if errors := list(_errors(example, annotate(example))):
            problem = f"the model still gets this example wrong: {'; '.join(errors)}."
            warnings.warn(str(example.fault(problem)), stacklevel=2)


def _errors(example: Example, doc: Doc) -> Iterator[str]:
    if later := next((token for token in doc[1:] if token.is_sent_start), None):
        yield f"a sentence begins at {later.text!r}"
    tokens = {(token.idx, token.idx + len(token)): token for token in doc}
    for word, marks in example.marks.items():
        if (token := tokens.get(example.spans[word])) is None:
            yield f"{example.words[word]!r} is not one token"
        else:
            yield from (f"{token.text!r} {error}" for error in _word_errors(marks, token))


def _word_errors(marks: Marks, token: Any) -> Iterator[str]:
    dep = "ROOT" if marks.dep == "root" else marks.dep
    for found, wanted in (token.pos_, marks.pos), (token.lemma_, marks.lemma), (token.dep_, dep):
        if found and wanted and found != wanted:
            yield f"gets {found}, not {wanted}"
    if token.has_morph():
        own = str(token.morph).split("|")
        yield from (f"lacks {feature}" for feature in marks.features if feature not in own)
