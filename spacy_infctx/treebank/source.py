"""Where a line came from, for errors and warnings."""

import warnings

from spacy_infctx.errors import TreebankError


def fault(name: str, line: int, cause: str) -> TreebankError:
    return TreebankError(f"{name}, line {line}: {cause}")


def warn(name: str, line: int, cause: str) -> None:
    warnings.warn(f"{name}, line {line}: {cause}", stacklevel=2)


def quote(text: str) -> str:
    """A piece of the file, short and safe enough to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
