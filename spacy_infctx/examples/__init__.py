"""Examples: sentences with a few words marked, which a model completes and then learns from."""

from pathlib import Path

NO_EXAMPLES = "none"  # in place of a file: not even the shipped ones


def shipped_file(lang: str | None) -> Path | None:
    """The package's own examples for a language, if it has any."""
    return next((file for file in Path(__file__).parent.glob("*.txt") if file.stem == lang), None)
