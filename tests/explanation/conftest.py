from dataclasses import replace

import pytest
import spacy

from spacy_infctx.parser.recipes import train_parser
from spacy_infctx.settings import Training
from spacy_infctx.tagger.recipes import train_tagger


@pytest.fixture(scope="session")
def kinds(models, starters):
    """A model of each kind that can explain itself."""
    train, paper = starters["da", "train"], Training(recipe="paper", seating="minimal")
    return {
        "tagger": models["tagger"],
        "phrases": models["parser"],
        "dependencies": train_parser(train, Training(dependencies=True)),
        "paper tagger": train_tagger(train[:80], paper),
        "paper phrases": train_parser(train[:80], replace(paper, rescore=False, context="labels")),
    }


@pytest.fixture(scope="session")
def make(kinds):
    """Makes a pipeline around one of those. Returns it and its component."""

    def pipeline(kind, **config):
        nlp = spacy.blank("xx")
        factory = "infctx_tagger" if "tagger" in kind else "infctx_parser"
        component = nlp.add_pipe(factory, config=config)
        component.use(kinds[kind])
        return nlp, component

    return pipeline
