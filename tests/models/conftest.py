from importlib.resources import files

import pytest

from spacy_infctx.models.language_model import LanguageModel
from spacy_infctx.models.parser import Parser
from spacy_infctx.models.settings import Training
from spacy_infctx.models.tagger import Tagger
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
        "tagger": Tagger.train(train, Training()),
        "parser": Parser.train(train, Training()),
        "lm": LanguageModel.train([s.words for s in train], Training(gibbs_samples=2)),
    }
