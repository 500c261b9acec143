"""`infctx convert`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from spacy_infctx.cli.options import (
    Encoding,
    Lang,
    Tags,
)
from spacy_infctx.console import progress_bar, say
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_output_file, write_file


def convert(
    treebank: Annotated[Path, Argument(metavar="TREEBANK", help="A file or a folder.")],
    out: Annotated[Path, Argument(metavar="OUT.spacy", help="The file to write.")],
    lang: Lang,
    task: Annotated[
        Literal["tag", "parse"], Option(help="parse also projects trees from dependency heads.")
    ] = "tag",
    tags: Tags = None,
    encoding: Encoding = None,
) -> None:
    """Save a treebank in spaCy's format, with every column and tree."""
    from spacy.tokens import DocBin

    from spacy_infctx.cli.loading import blank_pipeline
    from spacy_infctx.pipeline.corpus import load_docs

    check_output_file(out, treebank)
    # spaCy reads no other ending, and this keeps a slip from overwriting a second treebank.
    if out.suffix != ".spacy":
        raise InfctxError(f"The name of the file to write must end in .spacy, unlike {out}.")
    vocab = blank_pipeline(lang).vocab
    docs = load_docs(vocab, treebank, tags=tags, encoding=encoding, trees=task == "parse")
    docbin = DocBin(store_user_data=True)
    for doc in progress_bar("converting", iterable=docs, unit=" Docs"):
        docbin.add(doc)
    write_file(out, docbin.to_bytes())
    say(f"Saved {len(docbin):,} Docs to {out}.")
