"""What a pipeline said about a batch of Docs, as arrays with a value for each word."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from spacy.attrs import DEP, HEAD, LEMMA, MORPH, POS, TAG
from spacy.morphology import Morphology
from spacy.tokens import Doc

from spacy_infctx.pipeline.sentences import SPACY_ROOT_RELATION
from spacy_infctx.prepare.words import Words
from spacy_infctx.treebank import Sentence, universal_tag
from spacy_infctx.treebank.formats.columns import lemma_of
from spacy_infctx.treebank.sentence import ROOT_RELATION, UNKNOWN_RELATION

NO_HEAD = -1


class Columns:
    """Whitespace tokens are left out. Strings are given by their ids in `words.strings`.

    `sizes` gives the words in each sentence, where the Docs' own boundaries are not to be used.
    With `placeholder_heads`, the words of an unparsed sentence hang from its first.
    """

    def __init__(
        self, docs: Sequence[Doc], *, sizes: Sequence[int] = (), placeholder_heads: bool = False
    ) -> None:
        self.words = words = Words(docs, writes=(), reads=(LEMMA, POS, TAG, MORPH, HEAD, DEP))
        self.starts = np.array([0, *accumulate(sizes)]) if sizes else words.starts
        self.docs = words.doc_starts.searchsorted(self.starts[:-1], side="right") - 1
        self.lemmas, self.pos, self.tags, self.morphs, self.deps = (
            words[attribute][words.positions] for attribute in (LEMMA, POS, TAG, MORPH, DEP)
        )
        self._firsts = self.starts[:-1].repeat(np.diff(self.starts))  # per word
        self.numbers = np.arange(1, len(self._firsts) + 1) - self._firsts
        self.spaces = np.ones(len(self.numbers), bool)
        self.spaces[:-1] = words.start_chars[1:] != words.end_chars[:-1]
        self.spaces[words.doc_starts[1:][np.diff(words.doc_starts) > 0] - 1] = True  # a line ends
        # Counted from 1, with 0 for the root.
        self.heads = self._heads() if self.deps.any() else np.full_like(self.numbers, NO_HEAD)
        if placeholder_heads:
            self.deps[self.heads == NO_HEAD] = 0
            self.heads = np.where(self.heads == NO_HEAD, self.numbers > 1, self.heads)

    def _heads(self) -> np.ndarray:
        """One tree for each parsed sentence, as CoNLL-U demands, though whitespace had a part."""
        words, starts = self.words, self.starts[:-1]
        own = np.arange(len(self.numbers))
        above = np.arange(len(words.is_space)) + words[HEAD].view(np.int64)  # per token
        nearest = np.where(words.is_space, above, np.arange(len(above)))  # word at or above it
        for _ in range(len(above).bit_length() if words.has_spaces else 0):
            nearest = nearest[nearest]
        tokens = nearest[above[words.positions]]
        heads = np.where(words.is_space[tokens], own, words.positions.searchsorted(tokens))
        is_root = (heads == own) | (self._firsts[heads] != self._firsts)
        # Further roots hang from their sentence's first.
        roots = np.minimum.reduceat(np.where(is_root, own, len(own)), starts)
        is_parsed = np.logical_and.reduceat(self.deps != 0, starts) & (roots < len(own))
        roots, is_parsed = (
            roots.repeat(np.diff(self.starts)),
            is_parsed.repeat(np.diff(self.starts)),
        )
        heads = np.where(is_root, roots, heads) - self._firsts + 1
        heads[roots == own] = 0
        return np.where(is_parsed, heads, NO_HEAD)

    def sentences(self) -> list[Sentence]:
        """The same as Sentences, for the formats that need more than these columns."""
        forms = list(map(self.words.forms.written.__getitem__, self.words.tokens.tolist()))
        tags, pos, lemmas, morphs, deps = map(
            self._strings, (self.tags, self.pos, self.lemmas, self.morphs, self.deps)
        )
        pos, lemmas = list(map(universal_tag, pos)), list(map(lemma_of, forms, lemmas))
        spaces, heads = self.spaces.tolist(), self.heads.tolist()
        sentences = []
        for start, end in pairwise(self.starts.tolist()):
            part = slice(start, end)
            sentence = Sentence(forms[part], tags[part], spaces=spaces[part])
            if any(pos[part]):
                sentence.pos = pos[part]
            if self.lemmas[part].any():
                sentence.lemmas = lemmas[part]
            if any(morphs[part]):
                sentence.morphs = list(map(features, morphs[part]))
            if heads[start] != NO_HEAD:
                sentence.heads = heads[part]
                sentence.deps = list(map(relation, heads[part], deps[part]))
            sentences.append(sentence)
        return sentences

    def _strings(self, ids: np.ndarray) -> list[str]:
        names = {key: self.words.strings[key] for key in set(ids.tolist())}
        return list(map(names.__getitem__, ids.tolist()))


def features(morph: str) -> str:
    return "" if morph == Morphology.EMPTY_MORPH else morph


def relation(head: int, dep: str) -> str:
    """UD has `root` for the root, and for no other word."""
    if head == 0:
        return ROOT_RELATION
    return UNKNOWN_RELATION if dep in ("", ROOT_RELATION, SPACY_ROOT_RELATION) else dep
