"""The options of `infctx diff`."""

from itertools import tee
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spacy_infctx.cli.options import Encoding, Paragraphs
from spacy_infctx.errors import InfctxError

_BATCH = 256


def diff(
    first: Annotated[str, Argument(metavar="A", help="A pipeline, which need not be ours.")],
    second: Annotated[str, Argument(metavar="B", help="The pipeline to compare with it.")],
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", help="Text files or folders. - or none: standard input."),
    ] = None,
    top: Annotated[int, Option(min=0, help="How many changes to list for each column.")] = 5,
    encoding: Encoding = None,
    paragraphs: Paragraphs = False,
) -> None:
    """Say how two pipelines differ on raw text."""
    from spacy_infctx.cli.diff.differences import Differences
    from spacy_infctx.cli.diff.report import report
    from spacy_infctx.cli.loading import load_any_pipeline
    from spacy_infctx.cli.texts import input_files, read_texts
    from spacy_infctx.console import progress_bar

    found = input_files(files or [])
    pipelines = load_any_pipeline(first), load_any_pipeline(second)
    texts = read_texts(found, encoding=encoding, paragraphs=paragraphs)
    copies = tee((text.content for text in texts), 2)
    docs = (nlp.pipe(own, batch_size=_BATCH) for nlp, own in zip(pipelines, copies, strict=True))
    differences = Differences()
    for a, b in progress_bar("comparing", iterable=zip(*docs, strict=True), unit=" lines"):
        differences.add(a, b)
    if not differences.columns["tokens"].compared:
        raise InfctxError("There is no text to compare the pipelines on.")
    print(report(differences, top), end="")
