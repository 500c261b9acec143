"""What the readers share: errors and warnings that name their line, and the spelling of words."""

import re
import unicodedata
import warnings
from sys import intern

from spacy_infctx.errors import TreebankError

# "10 000" is one word, even in a format where spaces separate things.
SPACED_NUMBER = re.compile(r"[-+]?\d+( \d{3})+([.,]\d+)?|\d+ \d+\\?/\d+")
_LONGEST_COMPOSED = 1000  # NFC takes quadratic time over a run of accents


class NotATreebankError(TreebankError):
    """A file of some other kind, as opposed to a treebank with a fault. A folder may hold these."""


def fault(name: str, line: int, cause: str) -> TreebankError:
    return TreebankError(f"{name}, line {line}: {cause}")


def warn(name: str, line: int, cause: str) -> None:
    warnings.warn(f"{name}, line {line}: {cause}", stacklevel=2)


def warn_of_all(name: str, lines: list[int], cause: str) -> None:
    """One warning for something that happened on each of these lines, if any."""
    if lines:
        others = f" (and {len(lines) - 1:,} more like it)" if len(lines) > 1 else ""
        warn(name, lines[0], f"{cause}{others}.")


def quote(text: str) -> str:
    """A piece of the file, short and safe enough to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nfc(text: str) -> str:
    if text.isascii() or len(text) > _LONGEST_COMPOSED:
        return text
    return unicodedata.normalize("NFC", text)


def composed(text: str) -> str:
    """The text in NFC, as one object however often it occurs."""
    return intern(nfc(text))
