"""The `infctx` command. Each function imports its work only when called, so help is instant."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from spacy_infctx.cli.report import scores_as_json, scores_as_tables
from spacy_infctx.cli.running import plain_errors

app = typer.Typer(
    help="Train and run taggers, constituency parsers and language models for spaCy.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Model = Annotated[
    str, Argument(metavar="MODEL", help="A pipeline's folder, or an installed pipeline.")
]
Lang = Annotated[str, Option(help="spaCy's code for the language, such as da.")]
Tags = Annotated[
    Literal["upos", "xpos"] | None, Option(help="Take tags from column 4 or 5 of a CoNLL file.")
]
Encoding = Annotated[str | None, Option(help="The input's encoding. By default it is detected.")]
ReadAs = Annotated[
    Literal["text", "treebank"] | None,
    Option(help="What the input is, where raw text is allowed. By default it is detected."),
]
Paragraphs = Annotated[
    bool, Option("--paragraphs", help="In raw text, join lines up to each blank line.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A component's setting. May be repeated."),
]


@app.command("demo")
def demo_command() -> None:
    """Tag and parse Danish and Swedish with the starter data."""
    with plain_errors():
        from spacy_infctx.cli import demo

        for paragraph in demo.demo():
            print(paragraph, end="\n\n", flush=True)


@app.command("train")
def train_command(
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
    with plain_errors():
        from spacy_infctx.cli import train

        scores = train.train(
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
            settings=_parsed(settings),
        )
        if scores is not None:
            print(scores_as_tables(scores), end="")


@app.command("evaluate")
def evaluate_command(
    model: Model,
    gold: Annotated[Path, Argument(metavar="GOLD", help="A treebank: a file or a folder.")],
    tags: Tags = None,
    raw: Annotated[
        bool, Option("--raw", help="Start from each sentence's text, not from its gold tokens.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON, not tables.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also save the scores in this JSON file.")
    ] = None,
    encoding: Encoding = None,
    read_as: ReadAs = None,
    paragraphs: Paragraphs = False,
    settings: Set = None,
) -> None:
    """Score a pipeline against a treebank."""
    with plain_errors():
        from spacy_infctx.cli import evaluate
        from spacy_infctx.storage import atomic

        if output is not None:
            atomic.check_output_file(output, gold)
        scores = evaluate.evaluate(
            model,
            gold,
            tags=tags,
            raw=raw,
            encoding=encoding,
            read_as=read_as,
            paragraphs=paragraphs,
            settings=_parsed(settings),
        )
        if output is not None:
            atomic.write_file(output, scores_as_json(scores).encode())
        print(scores_as_json(scores) if as_json else scores_as_tables(scores), end="")


@app.command("annotate")
def annotate_command(
    model: Model,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", help="Text files or folders. - or none: standard input."),
    ] = None,
    output_format: Annotated[
        Literal["conllu", "brackets", "jsonl"], Option("--format", help="What to write.")
    ] = "conllu",
    k_best: Annotated[
        int | None, Option(min=1, metavar="K", help="Give each sentence's K best analyses.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write shards to this folder, skipping finished ones."),
    ] = None,
    jobs: Annotated[int, Option("--jobs", "-j", min=1, help="Processes to run.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    shard_size: Annotated[int, Option(min=1, help="Characters of text in a shard.")] = 100_000,
    encoding: Encoding = None,
    paragraphs: Paragraphs = False,
    settings: Set = None,
) -> None:
    """Annotate raw text. No sentence crosses a line break, unless --paragraphs is given."""
    with plain_errors():
        from spacy_infctx.cli.annotate import command as annotate

        annotate.annotate(
            model,
            files or [],
            output_format=output_format,
            k_best=k_best,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            shard_size=shard_size,
            encoding=encoding,
            paragraphs=paragraphs,
            settings=_parsed(settings),
        )


@app.command("convert")
def convert_command(
    treebank: Annotated[Path, Argument(metavar="TREEBANK", help="A file or a folder.")],
    out: Annotated[Path, Argument(metavar="OUT.spacy", help="The file to write.")],
    lang: Lang,
    task: Annotated[
        Literal["tag", "parse"], Option(help="parse also projects trees from dependency heads.")
    ] = "tag",
    tags: Tags = None,
    encoding: Encoding = None,
) -> None:
    """Save a treebank in spaCy's format, with its trees."""
    with plain_errors():
        from spacy_infctx.cli import convert

        trees = task == "parse"
        convert.convert(treebank, out, lang=lang, trees=trees, tags=tags, encoding=encoding)


@app.command("induce")
def induce_command(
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
    with plain_errors():
        from spacy_infctx.cli import induce

        induce.induce(
            text,
            out,
            lang=lang,
            vectors=vectors,
            n_types=types,
            seed=seed,
            encoding=encoding,
            read_as=read_as,
            paragraphs=paragraphs,
        )


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from spacy_infctx.cli.loading import parse_settings

    return parse_settings(settings)


def main() -> None:
    if sys.stdout is None:
        sys.exit("Error: Standard output is closed. To discard it, redirect it to a file.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, as `annotate` writes
    app(prog_name="infctx")
