"""One annotated sentence, whatever file it came from."""

from dataclasses import KW_ONLY, dataclass

from spacy_infctx.treebank.tree import Tree


@dataclass
class Sentence:
    """A column is None where the data lacks it, and holds "" for a word that lacks a value."""

    words: list[str]
    tags: list[str]  # what `token.tag_` should be
    pos: list[str] | None = None  # UD 2 tags for `token.pos_`
    spaces: list[bool] | None = None  # whether a space follows each word, if the file says
    heads: list[int] | None = None  # counted from 1, with 0 for a root
    tree: Tree | None = None  # labelled ROOT, with one leaf per word
    coarse: list[str] | None = None  # CoNLL's fourth column, where that is not UD tags
    _: KW_ONLY
    lemmas: list[str] | None = None
    morphs: list[str] | None = None  # FEATS as spaCy writes them; "" is a word with no features
    deps: list[str] | None = None  # each word's relation to its head, as the file spells it
    new_paragraph: bool = False
