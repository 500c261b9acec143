"""Examples: sentences with a few words marked, which a model completes and then learns from."""

from pathlib import Path

NO_EXAMPLES = "none"  # in place of a file: not even the shipped ones


def shipped_file(lang: str | None, folder: str = "") -> Path | None:
    """The package's own examples for a language, or its file in a `folder`, if it has one."""
    files = (Path(__file__).parent / folder).glob("*.txt")
    return next((file for file in files if file.stem == lang), None)
