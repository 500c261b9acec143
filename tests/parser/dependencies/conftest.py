from importlib.resources import files

import pytest
import spacy

from spacy_infctx.treebank import read_treebank


@pytest.fixture(scope="session")
def danish():
    folder = files("spacy_infctx.starter") / "da"
    return {part: read_treebank(folder / f"{part}.conllu") for part in ("train", "dev")}


@pytest.fixture(scope="session")
def make_nlp(danish):
    """Makes a fresh pipeline around a dependency parser that is trained only once."""
    component = spacy.blank("da").create_pipe("infctx_parser", config={"dependencies": True})
    component.fit(danish["train"])
    saved = component.to_bytes()

    def make(**config):
        nlp = spacy.blank("da")
        nlp.add_pipe("infctx_parser", config={"dependencies": True, **config}).from_bytes(saved)
        return nlp

    return make


@pytest.fixture(scope="session")
def nlp(make_nlp):
    return make_nlp()


@pytest.fixture(scope="session")
def model(nlp):
    return nlp.get_pipe("infctx_parser").model
