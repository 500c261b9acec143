"""Trees, readers, writers and transforms, in plain Python."""

from spacy_infctx.treebank.files import is_docbin, treebank_files
from spacy_infctx.treebank.formats.penn import format_penn
from spacy_infctx.treebank.formats.text import open_text
from spacy_infctx.treebank.formats.write import format_conllu
from spacy_infctx.treebank.read import read_treebank
from spacy_infctx.treebank.score import BracketScore
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.transforms.phrases import project_tree
from spacy_infctx.treebank.tree import Tree
from spacy_infctx.treebank.upos import universal_tag

__all__ = [
    "BracketScore",
    "Sentence",
    "Tree",
    "format_conllu",
    "format_penn",
    "is_docbin",
    "open_text",
    "project_tree",
    "read_treebank",
    "treebank_files",
    "universal_tag",
]
