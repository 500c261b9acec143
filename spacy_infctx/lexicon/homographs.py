"""The labels that a word list allows a form with several analyses.

The guesser weighs all that is known of a word together, so its likeliest reading can hide the
others. Here each analysis speaks for itself.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.wordlist.model import WordList, analysis_of, find_entries
from spacy_infctx.storage.fields import Fields, require


class ListedLabels(NamedTuple):
    """P(label | analysis), for the analyses of homographs."""

    first: np.ndarray  # int32 [analysis + 1], or empty if no word is allowed anything
    label: np.ndarray  # int32 [row]
    probability: np.ndarray  # float32 [row]

    @classmethod
    def empty(cls) -> "ListedLabels":
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))

    def to_fields(self) -> Fields | None:
        analysis = np.arange(len(self.first[1:]), dtype=np.int32).repeat(np.diff(self.first))
        fields = {"analysis": analysis, "label": self.label, "probability": self.probability}
        return fields if len(analysis) else None

    @classmethod
    def from_fields(cls, fields: Fields | None, words: WordList) -> "ListedLabels":
        if fields is None or not len(fields["analysis"]):
            return cls.empty()
        require((np.diff(fields["analysis"]) >= 0).all(), "listed labels")
        first = fields["analysis"].searchsorted(np.arange(len(words.analyses) + 1))
        return cls(first.astype(np.int32), fields["label"], fields["probability"])

    def of_words(self, words: WordList, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each label that a homograph among keys[word] is allowed: word, label and probability."""
        word, analysis = analyses_of(words, keys)
        is_kept = (np.bincount(word)[word] > 1) & (len(self.first) > 0)
        word, analysis = word[is_kept], analysis[is_kept]
        owner, row = spread(self.first[analysis], self.first[analysis + 1])
        return word[owner], self.label[row], self.probability[row]


def spread(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For all the numbers in some spans: the span of each, and the number."""
    owner = np.arange(len(first)).repeat(stop - first)
    return owner, first[owner] + np.arange(len(owner)) - owner.searchsorted(owner)


def analyses_of(words: WordList, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For all the entries of keys[word]: the word of each, and its analysis."""
    spans = np.zeros((2, len(keys)), np.int64)
    _find_spans(words, keys, spans)
    word, entry = spread(*spans)
    return word, words.entries[entry].astype(np.int64) & (1 << words.analysis_bits) - 1


@kernel
def _find_spans(words: WordList, keys: np.ndarray, spans: np.ndarray) -> None:
    """Fill spans[2, word] with the first entry of keys[word], and one past its last."""
    for at in range(len(keys)):
        spans[0, at], spans[1, at] = find_entries(words, keys[at])


@inline
def homograph_entries(listed: ListedLabels, words: WordList, key: int) -> tuple[int, int]:
    """A form's span of entries, which is empty unless it is a homograph."""
    if not len(listed.first):
        return 0, 0
    first, stop = find_entries(words, key)
    return first, stop if stop - first > 1 else first


@inline
def allow_listed(
    listed: ListedLabels,
    words: WordList,
    coarse: np.ndarray,
    key: int,
    share: float,
    guess: np.ndarray,
) -> None:
    """Raise a homograph's guess[label] to `share` of what any of its analyses gives the label.

    The class of the best guess is left as it is. `coarse` has each label's.
    """
    first, stop = homograph_entries(listed, words, key)
    best = 0
    for label in range(len(guess) if first < stop else 0):
        best = label if guess[label] > guess[best] else best
    for entry in range(first, stop):
        analysis = analysis_of(words, entry)
        for row in range(listed.first[analysis], listed.first[analysis + 1]):
            label, least = listed.label[row], share * listed.probability[row]
            if least > guess[label] and coarse[label] != coarse[best]:
                guess[label] = least
