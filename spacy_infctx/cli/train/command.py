"""The options of `infctx train`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from spacy_infctx.cli.options import (
    Encoding,
    Jobs,
    Paragraphs,
    ReadAs,
    Scheduler,
    Set,
    Tags,
    parse_settings,
)
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.teacher.settings import TeacherSettings


def train(
    corpus: Annotated[
        str,
        Argument(
            metavar="TRAIN",
            help="A treebank's file or folder, or ud:NAME[@RELEASE], such as ud:Danish-DDT, to "
            "fetch one from Universal Dependencies.",
        ),
    ],
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to save the pipeline in.")],
    lang: Annotated[
        str | None,
        Option(help="spaCy's code for the language. Needed unless ud:NAME or --base gives it."),
    ] = None,
    task: Annotated[
        Literal["tag", "parse", "lm", "teacher"] | None,
        Option(
            help="By default parse for bracketed trees, else tag. lm also takes raw text. teacher "
            "fine-tunes an encoder."
        ),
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
    text: Annotated[
        list[str] | None,  # a Path would lose a slash of https://
        Option(
            metavar="PATH|URL|leipzig:NAME",
            help="Raw text to learn from too, once a teacher has labelled it. May be repeated.",
        ),
    ] = None,
    teacher: Annotated[
        str | None,
        Option(
            metavar="PIPELINE",
            help="The spaCy pipeline that labels --text. By default one is trained on TRAIN.",
        ),
    ] = None,
    silver: Annotated[
        Path | None, Option(help="A model-labelled treebank, which is trusted less than TRAIN.")
    ] = None,
    examples: Annotated[
        str | None,
        Option(
            metavar="FILE|none",
            help="Sentences with a few words marked, to correct errors. They are used beside the "
            "package's own for the language. none uses neither.",
        ),
    ] = None,
    encoder: Annotated[
        str | None,
        Option(
            metavar="NAME|FOLDER",
            help=f"What a new teacher is fine-tuned from. By default {TeacherSettings.encoder}.",
        ),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
    settings: Set = None,
) -> None:
    """Train and save a tagger, parser, teacher or language model."""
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
        examples=examples,
        encoding=encoding,
        read_as=read_as,
        paragraphs=paragraphs,
        settings=parse_settings(settings) | ({} if encoder is None else {"encoder": encoder}),
        teaching=Teaching(silver, text or (), teacher, jobs, scheduler),
    )
