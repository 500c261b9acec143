"""`infctx induce`."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from spacy_infctx.cli.corpora import load_words
from spacy_infctx.cli.loading import blank_pipeline, load_any_pipeline
from spacy_infctx.console import say, stage_progress
from spacy_infctx.errors import InfctxError
from spacy_infctx.induce import induce_classes
from spacy_infctx.storage.atomic import check_output_file, write_file


def induce(
    text: Path,
    out: Path,
    *,
    lang: str,
    vectors: str | None,
    n_types: int,
    seed: int,
    encoding: str | None,
    read_as: str | None,
    paragraphs: bool,
) -> None:
    check_output_file(out, text)
    nlp = blank_pipeline(lang)
    lookup = None if vectors is None else _vector_lookup(vectors)
    sentences = load_words(nlp, text, read_as=read_as, encoding=encoding, paragraphs=paragraphs)
    with stage_progress() as progress:
        classes = induce_classes(
            (sentence.words for sentence in sentences),
            n_types=n_types,
            vectors=lookup,
            seed=seed,
            progress=progress,
        )
    write_file(out, "".join(f"{word}\t{name}\n" for word, name in classes.items()).encode())
    say(f"Saved {len(classes):,} words in {len(set(classes.values())):,} classes to {out}.")


def _vector_lookup(pipeline: str) -> Callable[[str], np.ndarray | None]:
    vocab = load_any_pipeline(pipeline).vocab
    if not vocab.vectors.size:
        raise InfctxError(
            f"{pipeline} has no word vectors. Without --vectors they are made from the text."
        )
    return lambda word: np.asarray(vocab.get_vector(word)) if vocab.has_vector(word) else None
