"""Web and mail addresses. Imports no numba."""

import re

_LONGEST_ADDRESS = 2000
# spaCy's `like_url` would also take abbreviations such as "f.eks".
_ADDRESS = re.compile(
    r"([a-z]+://|www\.|mailto:)\S+|[\w.+-]*@\w[\w.-]*"
    r"|([\w-]+\.)*[\w-]{2,}\.([a-z]{2}|com|org|net|edu|gov|info)([/:?]\S*)?",
    re.IGNORECASE,
)


def is_address(form: str) -> bool:
    return len(form) < _LONGEST_ADDRESS and _ADDRESS.fullmatch(form) is not None
