from functools import cache
from importlib.resources import files

import pytest

from spacy_infctx.treebank import Sentence, read_treebank


@pytest.fixture(scope="session")
def starter():
    """The starter treebank of a language."""
    return cache(lambda lang: read_treebank(files("spacy_infctx.starter") / lang / "train.conllu"))


@pytest.fixture(scope="session")
def treebank():
    """Sentences from text where | is a cut with no space, and _ a space inside a token."""

    def sentence(text):
        chunks = [chunk.replace("_", " ").split("|") for chunk in text.split()]
        words = [word for chunk in chunks for word in chunk]
        spaces = [place == len(chunk) for chunk in chunks for place in range(1, len(chunk) + 1)]
        return Sentence(words, ["X"] * len(words), spaces=spaces)

    return lambda *texts: list(map(sentence, texts))
