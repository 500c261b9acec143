"""Universal Dependencies tags, and whether a column holds them."""

from collections import Counter
from collections.abc import Iterable

_UD2 = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X"
UD_TAGS = _UD2.split()
_UNIVERSAL = {tag: tag for tag in UD_TAGS} | {"CONJ": "CCONJ"}


def universal_tag(tag: str) -> str:
    """The UD 2 tag for a UD 1 or UD 2 tag, and "" for any other."""
    return _UNIVERSAL.get(tag, "")


def is_universal(tags: Iterable[str]) -> bool:
    """Whether these are UD tags. A few slips are allowed; sharing SYM or NOUN is not enough."""
    counts = Counter(tags)  # which also copies a Counter
    del counts[""]
    known = sum(count for tag, count in counts.items() if tag in _UNIVERSAL)
    return known > 0.95 * counts.total()
