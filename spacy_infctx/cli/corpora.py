"""Sentences to train on or to score against: from a treebank, or from raw text."""

import warnings
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from spacy.language import Language

from spacy_infctx.cli.texts import STDIN, input_files, read_texts, without_number
from spacy_infctx.console import progress_bar, say
from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.pipeline.corpus import doc_to_sentences, load_sentences
from spacy_infctx.treebank import Sentence, is_docbin, open_text
from spacy_infctx.treebank.formats.detect import looks_tagged

_SAMPLE_LINES = 200


def load_like_model(
    path: Path, model_tags: Collection[str], *, tags: str | None, encoding: str | None, trees: bool
) -> list[Sentence]:
    """Read a treebank with the tag column that is more like the model's, unless `tags` names one.

    Comparing tag sets also works for pipelines that `spacy train` made, which record no column.
    """
    usual = load_sentences(path, tags=tags, encoding=encoding, trees=trees)
    if tags is not None:
        return usual
    fourth_column = {tag for one in usual for tag in (*(one.pos or ()), *(one.coarse or ()))}
    usual_column = {tag for one in usual for tag in one.tags}
    if _likeness(fourth_column, model_tags) <= _likeness(usual_column, model_tags):
        return usual
    if all(one.tree is None or one.heads is not None for one in usual) or is_docbin(path):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the first reading has given them
            other = load_sentences(path, tags="upos", encoding=encoding, trees=trees)
        other_column = {tag for one in other for tag in one.tags}
        if _likeness(other_column, model_tags) > _likeness(usual_column, model_tags):
            say(f"Reading {path} with --tags upos, which matches the model's tags.")
            return other
    return usual


def _likeness(tags: set[str], model_tags: Collection[str]) -> float:
    return len(tags.intersection(model_tags)) / len(tags.union(model_tags) - {""} or {""})


def load_words(
    nlp: Language, path: Path, *, read_as: str | None, encoding: str | None, paragraphs: bool
) -> list[Sentence]:
    """Sentences for work that needs no tags, and so takes raw text as well as a treebank."""
    files = input_files([path])
    guessed = read_as is None
    if guessed:
        read_as = "treebank" if looks_like_treebank(files[0], encoding) else "text"
        say(f"Reading {path} as {'a treebank' if read_as == 'treebank' else 'raw text'}.")
    if read_as == "treebank":
        try:
            return load_sentences(path, encoding=encoding)
        except TreebankError as error:
            if guessed:
                raise TreebankError(f"{error} If it is raw text, give --read-as text.") from error
            raise
    for file in files if guessed else ():
        if looks_like_treebank(file, encoding):
            raise InfctxError(
                f"{file} looks like a treebank, but {files[0]} like raw text. Give files of one "
                "kind, or say which they are with --read-as."
            )
    sentences = list(_tokenize(nlp, files, encoding, paragraphs))
    if not sentences:
        raise InfctxError(f"{path} holds no words.")
    return sentences


def looks_like_treebank(file: Path, encoding: str | None, *, numbered: bool = False) -> bool:
    """With `numbered`, a number, a tab and one word are a line of text, not a word and a tag."""
    # What is read from a pipe cannot be read again.
    if file == STDIN or not file.is_file():
        return False
    if is_docbin(file):
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the real reading will give them
        lines = filter(str.strip, open_text(file, encoding=encoding))
        sample = list(islice((x for x in lines if x[0] != "#"), _SAMPLE_LINES))
    if numbered:
        sample = [without_number(x) if x.count("\t") == 1 else x for x in sample]
    return looks_tagged(sample)


def _tokenize(
    nlp: Language, files: list[Path], encoding: str | None, paragraphs: bool
) -> Iterator[Sentence]:
    texts = read_texts(files, encoding=encoding, paragraphs=paragraphs)
    for text in progress_bar("tokenizing", iterable=texts, unit=" lines"):
        yield from doc_to_sentences(nlp.make_doc(text.content))
