"""What to train on: the user's files or a UD treebank, and how they are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spacy.language import Language

from spacy_infctx.cli.corpora import load_like_model, load_words
from spacy_infctx.cli.loading import blank_pipeline
from spacy_infctx.cli.train import ud
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.treebank import Sentence


class Corpus(NamedTuple):
    train: list[Path]
    dev: list[Path]
    lang: str | None
    credit: dict[str, str] | None = None


def find_corpus(train: str, dev: Path | None, lang: str | None) -> Corpus:
    """A UD treebank brings its own dev part and language, unless they are given."""
    given_dev = [] if dev is None else [dev]
    if not train.startswith(ud.PREFIX):
        return Corpus([Path(train)], given_dev, lang)
    treebank = ud.fetch_treebank(train)
    credit = treebank.credit()
    say(f"Licence of {treebank.name}: {credit['license']}")
    dev_files = given_dev or treebank.files("dev")
    if not dev_files:
        say(f"{treebank.name} has no dev part, so the pipeline will not be scored.")
    if lang is None:
        lang = _usable_language(treebank.language())
    return Corpus(treebank.files("train"), dev_files, lang, credit)


def _usable_language(code: str) -> str:
    try:
        return blank_pipeline(code).lang or code
    except InfctxError as error:
        # Japanese, Korean and a few more need a tokenizer from another package.
        reason = f"spaCy has no language {code!r}." if "no language" in str(error) else error
        say(f"{reason} Using xx, with its language-neutral tokenizer.")
        return "xx"


@dataclass(frozen=True)
class Reading:
    """How the training and dev files are read."""

    task: str | None
    tags: str | None
    encoding: str | None
    read_as: str | None
    paragraphs: bool

    def read(self, nlp: Language, paths: Sequence[Path], model_tags: set[str]) -> list[Sentence]:
        sentences: list[Sentence] = []
        for path in paths:
            sentences += self._read_one(nlp, path, model_tags or tags_of(sentences))
        words = [word for sentence in sentences for word in sentence.words]
        if 2 * words.count("_") > len(words):
            raise InfctxError(
                f"Most words in {paths[0]} are '_'. Some treebanks come without their text, for "
                "reasons of copyright, and their README says how to put it back."
            )
        return sentences

    def _read_one(self, nlp: Language, path: Path, model_tags: set[str]) -> list[Sentence]:
        if self.task == "lm":
            return load_words(
                nlp, path, read_as=self.read_as, encoding=self.encoding, paragraphs=self.paragraphs
            )
        options: dict[str, Any] = {"tags": self.tags, "encoding": self.encoding}
        if model_tags:
            return load_like_model(path, model_tags, trees=self.task == "parse", **options)
        return load_sentences(path, trees=self.task == "parse", **options)


def tags_of(sentences: Sequence[Sentence]) -> set[str]:
    return {tag for sentence in sentences for tag in sentence.tags}
