"""The analysis of a batch's tokens, which a pipeline's components share."""

from collections import defaultdict
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.markup import TOKEN


class Analysis(NamedTuple):
    """All that follows from the tokens' strings alone. A word is a token that is not whitespace."""

    key: bytes  # the tokens' string ids
    is_space: np.ndarray  # bool [token]
    positions: np.ndarray  # [word]: its token
    forms: Forms
    tokens: np.ndarray  # int32 [word]: an index into `forms`
    lengths: np.ndarray  # [word]
    may_have_markup: bool


class Analyser:
    """Analyses each batch for the first component that asks, and keeps the result for the rest.

    A result is never changed and is checked before each use, so threads can share an analyser.
    """

    def __init__(self) -> None:
        self._latest: Analysis | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Analyser, ()

    def __call__(self, orths: np.ndarray, strings: Any) -> Analysis:
        """`orths` has each token's id in the StringStore `strings`."""
        key, latest = orths.tobytes(), self._latest
        if latest is None or latest.key != key:
            latest = self._latest = _analyse(key, orths, strings)
        return latest


def _analyse(key: bytes, orths: np.ndarray, strings: Any) -> Analysis:
    numbers: dict[int, int] = defaultdict(count().__next__)
    tokens = np.fromiter(map(numbers.__getitem__, orths.tolist()), np.int32, len(orths))
    # The quickest way through a StringStore. The spare id keeps the result a tuple.
    forms = itemgetter(*numbers, 0)(strings)[:-1]
    lengths = np.fromiter(map(len, forms), np.int64, len(forms))[tokens]
    if any(map(str.isspace, forms)):
        blank = np.fromiter(map(str.isspace, forms), np.bool_, len(forms))
        is_space = blank[tokens]
        positions = np.flatnonzero(~is_space)
        forms = [form for form in forms if not form.isspace()]
        tokens = (tokens - blank.cumsum(dtype=np.int32)[tokens])[positions]
        lengths = lengths[positions]
    else:
        is_space, positions = np.zeros(len(orths), np.bool_), np.arange(len(orths))
    return Analysis(
        key, is_space, positions, Forms(forms), tokens, lengths, bool(TOKEN.search(" ".join(forms)))
    )
