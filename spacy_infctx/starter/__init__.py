"""Small model-labelled treebanks, for demonstration only."""

from pathlib import Path

from spacy_infctx.errors import InfctxError

LANGUAGES = {"da": "Danish", "sv": "Swedish"}


def starter_folder(lang: str) -> Path:
    """The folder that holds a language's train.conllu and dev.conllu."""
    if lang not in LANGUAGES:
        raise InfctxError(
            f"There is starter data for {' and '.join(LANGUAGES)}, but none for {lang!r}. "
            "Give a treebank of your own."
        )
    return Path(__file__).parent / lang
