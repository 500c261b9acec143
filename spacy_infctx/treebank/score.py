"""Labelled bracket scores, as EVALB computes them with Collins's parameters."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank.tree import ROOT, Bracket, Tree

IGNORED_TAGS = frozenset([",", ":", ".", "``", "''"])
_SAME_LABEL = {"PRT": "ADVP"}


@dataclass
class BracketScore:
    """Totals over the sentences added. With `max_length`, longer sentences are not counted."""

    max_length: int | None = None
    sentences: int = 0
    exact_sentences: int = 0
    gold_brackets: int = 0
    predicted_brackets: int = 0
    matched_brackets: int = 0

    def add(self, gold: Tree, predicted: Tree) -> None:
        """Count one sentence. The gold tags decide which words are punctuation."""
        tags = gold.tags()
        length = len(predicted.leaves())
        if length != len(tags):
            raise InfctxError(f"Cannot score a tree of {length} words against one of {len(tags)}.")
        if self.max_length is not None and length > self.max_length:
            return
        kept_before = [0, *accumulate(int(tag not in IGNORED_TAGS) for tag in tags)]
        wanted, found = _scored(gold, kept_before), _scored(predicted, kept_before)
        self.sentences += 1
        self.exact_sentences += wanted == found
        self.gold_brackets += wanted.total()
        self.predicted_brackets += found.total()
        self.matched_brackets += (wanted & found).total()

    @property
    def precision(self) -> float:
        return self.matched_brackets / max(self.predicted_brackets, 1)

    @property
    def recall(self) -> float:
        return self.matched_brackets / max(self.gold_brackets, 1)

    @property
    def f1(self) -> float:
        return 2 * self.matched_brackets / max(self.gold_brackets + self.predicted_brackets, 1)

    @property
    def exact(self) -> float:
        return self.exact_sentences / max(self.sentences, 1)


def _scored(tree: Tree, kept_before: list[int]) -> Counter[Bracket]:
    return Counter(
        (_SAME_LABEL.get(label, label), kept_before[start], kept_before[end])
        for label, start, end in tree.brackets()
        if label not in (ROOT, "TOP") and kept_before[start] < kept_before[end]
    )
