"""The options of `infctx annotate`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from spacy_infctx.cli.options import (
    DictionaryFile,
    Encoding,
    Jobs,
    Model,
    Paragraphs,
    Scheduler,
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
        Literal["conllu", "brackets", "penn", "jsonl"],
        Option("--format", help="What to write. penn is brackets as EVALB expects them."),
    ] = "conllu",
    k_best: Annotated[
        int | None, Option(min=1, metavar="K", help="Give each sentence's K best analyses.")
    ] = None,
    placeholder_heads: Annotated[
        bool,
        Option("--placeholder-heads", help="Without a parser, make up heads for UD's scorer."),
    ] = False,
    tokenized: Annotated[
        bool, Option("--tokenized", help="Each line is one sentence, with spaces between tokens.")
    ] = False,
    enable: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Also run a disabled component, such as infctx_compounds."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write shards to this folder, skipping finished ones."),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    shard_size: Annotated[int, Option(min=1, help="Characters of text in a shard.")] = 100_000,
    encoding: Encoding = None,
    paragraphs: Paragraphs = False,
    dictionary: DictionaryFile = None,
    settings: Set = None,
) -> None:
    """Annotate raw text. No sentence crosses a line break, unless --paragraphs is given."""
    from spacy_infctx.cli.annotate import run
    from spacy_infctx.cli.annotate.annotator import Options

    run.annotate(
        model,
        files or [],
        Options(output_format, k_best, placeholder_heads, tokenized),
        enable=enable or [],
        output=output,
        jobs=jobs,
        scheduler=scheduler,
        shard_size=shard_size,
        encoding=encoding,
        paragraphs=paragraphs,
        dictionary=dictionary,
        settings=parse_settings(settings),
    )
