"""The analysis of a batch's tokens, which a pipeline's components share."""

from collections import defaultdict
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.markup import SIGN, TOKEN
from spacy_infctx.lexicon.plain import visible
from spacy_infctx.lexicon.spelling import SYMBOL

_SHORT = 40  # tokens
# Every short batch shares these.
_COUNTING, _POSITIONS = np.arange(_SHORT, dtype=np.int32), np.arange(_SHORT)
_NO_SPACES = np.zeros(_SHORT, np.bool_)


class Analysis(NamedTuple):
    """All that follows from the tokens' strings alone. A word is a token that is not whitespace."""

    key: bytes  # the tokens' string ids
    is_space: np.ndarray  # bool [token]
    positions: np.ndarray  # [word]: its token
    forms: Forms
    tokens: np.ndarray  # int32 [word]: an index into `forms`
    lengths: np.ndarray  # [word]
    # These two are None if no form is so.
    is_like_markup: np.ndarray | None  # bool [form]
    is_invisible: np.ndarray | None  # bool [word]


_latest: list[Analysis] = []


def analyse(orths: np.ndarray, strings: Any) -> Analysis:
    """Analyse the tokens that have these ids in the StringStore `strings`.

    The latest result is kept for the next component. It is never changed, and is checked before
    each use, so threads and pipelines can share it.
    """
    key = orths.tobytes()
    for latest in _latest:
        if latest.key == key:
            return latest
    _latest[:] = [analysis := _analyse(key, orths, strings)]
    return analysis


def _analyse(key: bytes, orths: np.ndarray, strings: Any) -> Analysis:
    ids, size = orths.tolist(), len(orths)
    if size <= _SHORT:  # too few words recur to pay for finding them
        tokens, distinct = _COUNTING[:size], ids
    else:
        numbers: dict[int, int] = defaultdict(count().__next__)
        distinct = numbers
        tokens = np.fromiter(map(numbers.__getitem__, ids), np.int32, size)
    # The quickest way through a StringStore. The spare id keeps the result a tuple.
    forms = itemgetter(*distinct, 0)(strings)[:-1]
    lengths = np.fromiter(map(len, forms), np.int64, len(forms))
    lengths = lengths if size <= _SHORT else lengths[tokens]
    text = "".join(forms)
    if (" " in text or not text.isprintable()) and any(map(str.isspace, forms)):
        blank = np.fromiter(map(str.isspace, forms), np.bool_, len(forms))
        is_space = blank[tokens]
        positions = np.flatnonzero(~is_space)
        forms = [form for form in forms if not form.isspace()]
        tokens = (tokens - blank.cumsum(dtype=np.int32)[tokens])[positions]
        lengths = lengths[positions]
    elif size <= _SHORT:
        is_space, positions = _NO_SPACES[:size], _POSITIONS[:size]
    else:
        is_space, positions = np.zeros(size, np.bool_), np.arange(size)
    table = Forms(forms)
    is_like_markup = _like_markup(table) if SIGN.search(text) else None
    is_invisible = None
    if table.plain is not table.written and not all(seen := list(map(visible, forms))):
        is_invisible = np.array([not form for form in seen])[tokens]
    return Analysis(key, is_space, positions, table, tokens, lengths, is_like_markup, is_invisible)


def _like_markup(forms: Forms) -> np.ndarray | None:
    found = forms.spelling.shape & SYMBOL > 0
    for form in np.flatnonzero(found).tolist():
        found[form] = TOKEN.search(forms.written[form]) is not None
    return found if found.any() else None
