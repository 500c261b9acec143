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


def train(
    corpus: Annotated[
        str,
        Argument(
            metavar="TRAIN",
            help="A treebank's file or folder, or ud:NAME, such as ud:Danish-DDT, to fetch one "
            "from Universal Dependencies.",
        ),
    ],
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to save the pipeline in.")],
    lang: Annotated[
        str | None,
        Option(help="spaCy's code for the language. Needed unless ud:NAME or --base gives it."),
    ] = None,
    task: Annotated[
        Literal["tag", "parse", "lm"] | None,
        Option(help="By default parse for bracketed trees, else tag. lm also takes raw text."),
    ] = None,
    tags: Tags = None,
    dev: Annotated[Path | None, Option(help="A treebank to score the result on.")] = None,
    base: Annotated[str | None, Option(metavar="MODEL", help="A pipeline to adapt.")] = None,
    classes: Annotated[Path | None, Option(help="Word classes from `infctx induce`.")] = None,
    lexicon: Annotated[
        str,
        Option(
            metavar="lookups|none|FILE",
            show_default=False,
            help="A word list. By default lookups, if spacy-lookups-data has the language.",
        ),
    ] = "auto",
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
    settings: Set = None,
) -> None:
    """Train and save a tagger, parser or language model."""
    from spacy_infctx.cli.train import run

    run.train(
        corpus,
        out,
        lang=lang,
        task=task,
        tags=tags,
        dev=dev,
        base=base,
        classes=classes,
        lexicon=lexicon,
        encoding=encoding,
        read_as=read_as,
        paragraphs=paragraphs,
        settings=parse_settings(settings),
    )
