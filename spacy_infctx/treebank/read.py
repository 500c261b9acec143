"""Read a treebank in any of the text formats."""

import os

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.files import treebank_files
from spacy_infctx.treebank.penn import read_penn
from spacy_infctx.treebank.project import project_tree
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.tagset import is_universal, universal_tag
from spacy_infctx.treebank.text import open_text


def read_treebank(
    path: str | os.PathLike[str],
    *,
    tags: str | None = None,
    encoding: str | None = None,
    trees: bool = False,
) -> list[Sentence]:
    """The sentences of a file or folder."""
    sentences: list[Sentence] = []
    for file in treebank_files(path):
        lines = list(open_text(file, encoding=encoding))
        if "".join(lines[:20]).startswith("(") and "\t" not in "".join(lines[:20]):
            sentences += read_penn(lines, str(file))
            continue
        blocks = [
            [row.split("\t") for row in block.split("\n") if "\t" in row]
            for block in "\n".join(lines).split("\n\n")
        ]
        for rows in filter(None, blocks):
            if len(rows[0]) == 2:
                sentences.append(
                    Sentence(
                        [r[0] for r in rows], [r[1] for r in rows], coarse=[r[1] for r in rows]
                    )
                )
                continue
            rows = [r for r in rows if r[0].isdigit()]
            sentences.append(
                Sentence(
                    [r[1] for r in rows],
                    [r[3] if tags == "upos" or r[4] == "_" else r[4] for r in rows],
                    spaces=["SpaceAfter=No" not in r[9] for r in rows],
                    heads=[int(r[6]) for r in rows] if rows[0][6] != "_" else None,
                    coarse=[r[3] for r in rows],
                )
            )
    universal = is_universal(tag for s in sentences for tag in s.coarse or ())
    for s in sentences:
        if universal and s.coarse:
            s.pos, s.coarse = [universal_tag(tag) for tag in s.coarse], None
        if trees and not s.tree:
            s.tree = project_tree(s)
    if not sentences:
        raise TreebankError(f"{path} holds no sentences.")
    return sentences
