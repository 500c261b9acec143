from importlib.resources import files

import pytest

from benchmarks.models import train_parser, train_tagger
from spacy_infctx.lm.train import train_language_model
from spacy_infctx.settings import Training
from spacy_infctx.treebank import read_treebank


@pytest.fixture(scope="session")
def starter():
    """Sentences with trees, by language and part."""
    folder = files("spacy_infctx.starter")
    return {
        (lang, part): read_treebank(folder / lang / f"{part}.conllu", trees=True)
        for lang in ("da", "sv")
        for part in ("train", "dev")
    }


@pytest.fixture(scope="session")
def models(starter):
    train = starter["da", "train"]
    return {
        "tagger": train_tagger(train, Training()),
        "parser": train_parser(train, Training()),
        "lm": train_language_model([s.words for s in train], Training(gibbs_samples=2)),
    }
