"""One annotated sentence, whatever file it came from."""

from dataclasses import dataclass

from spacy_infctx.treebank.tree import Tree


@dataclass
class Sentence:
    words: list[str]
    tags: list[str]  # what `token.tag_` should be; "" where a token has none
    pos: list[str] | None = None  # UD 2 tags for `token.pos_`; "" where a token has none
    spaces: list[bool] | None = None  # whether a space follows each word, if the file says
    heads: list[int] | None = None  # counted from 1, with 0 for a root
    tree: Tree | None = None  # labelled ROOT, with one leaf per word
    coarse: list[str] | None = None  # CoNLL's fourth column, where that is not UD tags
