"""The options of `infctx annotate`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from spacy_infctx.cli.options import (
    Encoding,
    Model,
    Paragraphs,
    Set,
    parse_settings,
)


def annotate(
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
    from spacy_infctx.cli.annotate import run

    run.annotate(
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
        settings=parse_settings(settings),
    )
