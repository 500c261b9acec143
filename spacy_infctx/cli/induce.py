"""`infctx induce`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from spacy_infctx.cli.options import (
    Encoding,
    Lang,
    Paragraphs,
    ReadAs,
)
from spacy_infctx.console import say, stage_progress
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_output_file, write_file


def induce(
    text: Annotated[Path, Argument(metavar="TEXT", help="Raw text: a file or a folder.")],
    out: Annotated[Path, Argument(metavar="OUT.tsv", help="The file of word TAB class to write.")],
    lang: Lang,
    vectors: Annotated[
        str | None,
        Option(metavar="PIPELINE", help="Use its word vectors. By default they come from TEXT."),
    ] = None,
    types: Annotated[int, Option(min=2, help="Classify this many of the commonest words.")] = 7500,
    seed: Annotated[int, Option(min=0, max=2**32 - 1, help="The sampler's seed.")] = 0,
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
) -> None:
    """Learn word classes from raw text."""
    from spacy_infctx.cli.corpora import load_words
    from spacy_infctx.cli.loading import blank_pipeline
    from spacy_infctx.induce import induce_classes

    check_output_file(out, text)
    nlp = blank_pipeline(lang)
    lookup = None if vectors is None else _vector_lookup(vectors)
    sentences = load_words(nlp, text, read_as=read_as, encoding=encoding, paragraphs=paragraphs)
    with stage_progress() as progress:
        classes = induce_classes(
            (sentence.words for sentence in sentences),
            n_types=types,
            vectors=lookup,
            seed=seed,
            progress=progress,
        )
    write_file(out, "".join(f"{word}\t{name}\n" for word, name in classes.items()).encode())
    say(f"Saved {len(classes):,} words in {len(set(classes.values())):,} classes to {out}.")


def _vector_lookup(pipeline: str) -> Callable[[str], Any]:
    import numpy as np

    from spacy_infctx.cli.loading import load_any_pipeline

    vocab = load_any_pipeline(pipeline).vocab
    if not vocab.vectors.size:
        raise InfctxError(
            f"{pipeline} has no word vectors. Without --vectors they are made from the text."
        )
    return lambda word: np.asarray(vocab.get_vector(word)) if vocab.has_vector(word) else None
