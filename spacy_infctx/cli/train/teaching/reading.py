"""The raw text to label: as `annotate` reads it, and also as the Leipzig Corpora have it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from spacy_infctx.cli.corpora import looks_like_treebank
from spacy_infctx.cli.texts import Text, input_files, read_texts
from spacy_infctx.errors import InfctxError

# The tables that come with a Leipzig corpus, beside NAME-sentences.txt.
_LEIPZIG_TABLE = re.compile(
    r"(.+)-(?:(?:co_\w+|inv_\w+|meta|sentences_\w+|sim_\w+|sources|words\w*)\.txt|import\.sql)"
)


def text_files(paths: Sequence[Path], encoding: str | None) -> list[Path]:
    """The files to read. Of an unpacked Leipzig corpus, that is NAME-sentences.txt alone."""
    files = [file for file in input_files(paths) if file in paths or not _is_table(file)]
    for file in files:
        if looks_like_treebank(file, encoding, numbered=True):
            raise InfctxError(
                f"{file} looks like a treebank, and --text takes raw text. For sentences that a "
                "model has already labelled, give --silver."
            )
    return files


def _is_table(file: Path) -> bool:
    match = _LEIPZIG_TABLE.fullmatch(file.name)
    return match is not None and file.with_name(f"{match[1]}-sentences.txt").exists()


def read_raw(files: Sequence[Path], encoding: str | None, paragraphs: bool) -> Iterator[Text]:
    return read_texts(files, encoding=encoding, paragraphs=paragraphs, numbered=True)
