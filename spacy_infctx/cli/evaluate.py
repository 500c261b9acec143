"""`infctx evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spacy_infctx.cli.options import (
    DictionaryFile,
    Encoding,
    Model,
    Paragraphs,
    ReadAs,
    Set,
    Tags,
    parse_settings,
)
from spacy_infctx.cli.report import scores_as_json, scores_as_tables
from spacy_infctx.console import warn
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_output_file, write_file


def evaluate(
    model: Model,
    gold: Annotated[Path, Argument(metavar="GOLD", help="A treebank: a file or a folder.")],
    tags: Tags = None,
    raw: Annotated[
        bool, Option("--raw", help="Start from each sentence's text, not from its gold tokens.")
    ] = False,
    running_text: Annotated[
        bool, Option("--running-text", help="Start from the whole treebank as one text.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON, not tables.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also save the scores in this JSON file.")
    ] = None,
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
    dictionary: DictionaryFile = None,
    settings: Set = None,
) -> None:
    """Score a pipeline against a treebank."""
    from spacy_infctx.cli.corpora import load_like_model, load_words
    from spacy_infctx.cli.loading import TAGGING, find_component, load_pipeline
    from spacy_infctx.cli.scoring import score
    from spacy_infctx.pipeline.corpus import load_sentences
    from spacy_infctx.segmenter.written import records_spacing

    if raw and running_text:
        raise InfctxError("Give --raw or --running-text, not both.")
    if output is not None:
        check_output_file(output, gold)
    nlp = load_pipeline(model, parse_settings(settings), dictionary)
    tagger = find_component(nlp, *TAGGING)
    if tagger is None and find_component(nlp, "lm"):
        sentences = load_words(nlp, gold, read_as=read_as, encoding=encoding, paragraphs=paragraphs)
    elif read_as == "text" or paragraphs:
        raise InfctxError("Only a language model can be scored on raw text. Give a treebank.")
    elif tagger is None:
        sentences = load_sentences(gold, tags=tags, encoding=encoding)
    else:
        sentences = load_like_model(
            gold, tagger.model.tags, tags=tags, encoding=encoding, trees=False
        )
    if (raw or running_text) and not records_spacing(sentences):
        warn(f"{gold} does not record spacing, so its raw text has a space after every token.")
    scores = score(nlp, sentences, raw=raw, running_text=running_text)
    if output is not None:
        write_file(output, scores_as_json(scores).encode())
    print(scores_as_json(scores) if as_json else scores_as_tables(scores), end="")
