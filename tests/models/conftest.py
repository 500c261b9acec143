from importlib.resources import files

import pytest

from spacy_infctx.lm.model import LanguageModel
from spacy_infctx.parser.model import Parser
from spacy_infctx.settings import Training
from spacy_infctx.tagger.model import Tagger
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
