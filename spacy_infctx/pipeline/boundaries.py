"""Where sentences begin in text that has no boundaries yet.

As in spaCy's sentencizer, a sentence ends at a stop and takes the punctuation after it along.
Unlike there, opening quotes, brackets and dashes go to the next sentence, and a sentence carries
on after a quoted question or exclamation.
"""

from collections.abc import Iterator
from unicodedata import category

import numpy as np
from spacy.lang.lex_attrs import is_punct, is_quote
from spacy.pipeline import Sentencizer

_STOPS = frozenset(Sentencizer.default_punct_chars)


def are_stops(forms: list[str]) -> np.ndarray:
    """Which of these words can end a sentence."""
    return np.fromiter(map(_STOPS.__contains__, forms), np.bool_, len(forms))


def sentence_starts(
    forms: list[str], words: np.ndarray, spaced: np.ndarray, stops: np.ndarray, limits: np.ndarray
) -> Iterator[int]:
    """The words that begin a sentence after one of the `stops`.

    `words` index `forms`, `spaced` says which words have whitespace before them, and `limits`
    gives the end of each stop's Doc.
    """
    following = 0
    for stop, limit in zip(stops.tolist(), limits.tolist(), strict=True):
        if stop < following:
            continue
        following = last_stop = stop
        while following < limit and is_punct(form := forms[words[following]]):
            if form in _STOPS:
                last_stop = following
            following += 1
        following = max(following, stop + 1)
        if following == limit:
            continue
        start = last_stop + 1
        while start < following and not _opens(forms[words[start]], *spaced[start : start + 2]):
            start += 1
        closers = [forms[word] for word in words[last_stop + 1 : start]]
        if not (closers and _carries_on(forms[words[last_stop]], closers, forms[words[start]])):
            yield start


def _opens(mark: str, space_before: bool, space_after: bool) -> bool:
    if category(mark[0]) == "Ps" or mark in "¿¡":
        return True
    if is_quote(mark):
        return space_before and not space_after
    return space_before and (category(mark[0]) == "Pd" or mark in "§#@")


def _carries_on(stop: str, closers: list[str], next_word: str) -> bool:
    return closers[-1] in ",;:" or (stop in "?!" and next_word.islower())
