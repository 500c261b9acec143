"""One annotated sentence, whatever file it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from typing import NamedTuple

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank.tree import Tree

ROOT_RELATION = "root"
UNKNOWN_RELATION = "dep"
_NOT_WORDS = ("PUNCT", "NUM", "SYM")  # a corpus with no lemmas may still repeat these as theirs
_LEAST_WEIGHT, _MOST_WEIGHT = 0.001, 1000  # the HPYP seats a sentence as many times as it weighs
WEIGHT_RULE = f"A weight is 0, or a number from {_LEAST_WEIGHT} to {_MOST_WEIGHT}."


class Origin(IntEnum):
    """Where a training sentence's labels come from."""

    GOLD = 0
    SILVER = 1  # a teacher; the others outrank it
    SHIPPED = 2  # one of the package's examples, completed by a first model
    USER = 3  # one of the user's, which no fold holds out


class Multiword(NamedTuple):
    """One token of the text that stands for `words[start:end]`, as "du" does for "de le"."""

    start: int
    end: int
    form: str
    misc: str = ""


@dataclass
class Sentence:
    """An annotated sentence. A column is None if the data lacks it, and has "" for no value."""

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
    weight: float = 1.0  # how many times training counts it
    origin: Origin = Origin.GOLD
    # The treebank's own tags, whichever column `tags` came from. It is not compared, so that a
    # sentence that was made with `tags` alone equals itself after being written and read.
    xpos: list[str] | None = field(default=None, compare=False)
    multiwords: list[Multiword] = field(default_factory=list)
    # No model reads these three. They are kept so that they can be written again.
    misc: list[str] | None = None  # the MISC column without SpaceAfter=No
    enhanced: list[str] | None = None  # the DEPS column
    empty_nodes: list[str] = field(default_factory=list)  # whole CoNLL-U rows

    def tokens(self) -> list[tuple[str, bool]]:
        """The tokens as they stood in the text, each with whether a space follows it."""
        tokens = list(zip(self.words, self.spaces or [True] * len(self.words), strict=True))
        for start, end, form, _ in reversed(self.multiwords):
            tokens[start:end] = [(form, tokens[end - 1][1])]
        return tokens

    @property
    def text(self) -> str:
        """The raw text, without the space after its last token."""
        return "".join([form + " " * space for form, space in self.tokens()]).removesuffix(" ")


def is_weight(value: float) -> bool:
    return value == 0 or _LEAST_WEIGHT <= value <= _MOST_WEIGHT


def weighed_sentences(sentences: Iterable[Sentence]) -> list[Sentence]:
    """The sentences that training can use: those with any words and any weight."""
    kept = [sentence for sentence in sentences if sentence.words and sentence.weight != 0]
    if bad := next((one for one in kept if not is_weight(one.weight)), None):
        raise InfctxError(f"{bad.text[:60]!r} has the weight {bad.weight}. {WEIGHT_RULE}")
    return kept


def has_lemmas(sentence: Sentence) -> bool:
    """Whether any word has a lemma, apart from punctuation, numbers and symbols."""
    classes = sentence.pos or sentence.coarse or sentence.tags or [""] * len(sentence.words)
    return any(
        lemma not in ("", "_") and word_class not in _NOT_WORDS and any(map(str.isalpha, word))
        for word, lemma, word_class in zip(
            sentence.words, sentence.lemmas or (), classes, strict=False
        )
    )


def drop_empty_columns(sentences: Sequence[Sentence]) -> None:
    """Set `lemmas` and `morphs` to None if none of these sentences has any.

    One sentence cannot show this: its words may all have no features.
    """
    if not any(map(has_lemmas, sentences)):
        for sentence in sentences:
            sentence.lemmas = None
    if not any(any(sentence.morphs or ()) for sentence in sentences):
        for sentence in sentences:
            sentence.morphs = None
