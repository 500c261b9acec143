"""The options of `infctx train`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from spacy_infctx.cli.options import (
    Encoding,
    Paragraphs,
    ReadAs,
    Set,
    Tags,
    parse_settings,
)
from spacy_infctx.cli.report import scores_as_tables


def train(
    corpus: Annotated[Path, Argument(metavar="TRAIN", help="A treebank: a file or a folder.")],
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to save the pipeline in.")],
    lang: Annotated[
        str | None, Option(help="spaCy's code for the language. Needed unless --base gives it.")
    ] = None,
    task: Annotated[
        Literal["tag", "parse", "lm"] | None,
        Option(help="By default parse for bracketed trees, else tag. lm also takes raw text."),
    ] = None,
    tags: Tags = None,
    dev: Annotated[Path | None, Option(help="A treebank to score the result on.")] = None,
    base: Annotated[str | None, Option(metavar="MODEL", help="A pipeline to adapt.")] = None,
    classes: Annotated[Path | None, Option(help="Word classes from `infctx induce`.")] = None,
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
    settings: Set = None,
) -> None:
    """Train and save a tagger, parser or language model."""
    from spacy_infctx.cli.train import run

    scores = run.train(
        corpus,
        out,
        lang=lang,
        task=task,
        tags=tags,
        dev=dev,
        base=base,
        classes=classes,
        encoding=encoding,
        read_as=read_as,
        paragraphs=paragraphs,
        settings=parse_settings(settings),
    )
    if scores is not None:
        print(scores_as_tables(scores), end="")
