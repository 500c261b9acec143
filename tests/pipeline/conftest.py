from importlib.resources import files

import pytest
import spacy

from spacy_infctx import register_extensions
from spacy_infctx.pipeline.corpus import load_sentences, sentence_to_doc


@pytest.fixture(scope="session")
def starter():
    return files("spacy_infctx.starter") / "da"


@pytest.fixture(scope="session")
def sentences(starter):
    return load_sentences(starter / "train.conllu", trees=True)


@pytest.fixture(scope="session")
def trained(sentences):
    """Makes a fresh Danish pipeline around models that are trained only once."""
    saved = {}

    def make(*factories, **config):
        nlp = spacy.blank("da")
        for factory in factories:
            if factory not in saved:
                component = nlp.create_pipe(factory)
                component.fit(sentences)
                saved[factory] = component.to_bytes()
            nlp.add_pipe(factory, config=config).from_bytes(saved[factory])
        return nlp

    return make


@pytest.fixture(scope="session")
def tagger(trained):
    return trained("infctx_tagger")


@pytest.fixture(scope="session")
def parser(trained):
    return trained("infctx_parser")


@pytest.fixture(scope="session")
def lm(trained):
    return trained("infctx_lm")


@pytest.fixture(scope="session")
def everything(trained):
    return trained("infctx_tagger", "infctx_parser", "infctx_lm")


@pytest.fixture(params=["tagger", "parser"])
def nlp(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def annotations():
    """All that the three components say about a Doc, in a form that can be compared."""
    register_extensions()

    def read(doc):
        tokens = [(t.tag_, t.pos_, t.is_sent_start, t._.tag_prob, t._.surprisal) for t in doc]
        return tokens, str(doc._.tree), doc._.perplexity

    return read


@pytest.fixture(scope="session")
def gold(tmp_path_factory):
    """Makes a Doc from Penn brackets, with no model involved."""
    register_extensions()
    vocab = spacy.blank("en").vocab
    path = tmp_path_factory.mktemp("gold") / "trees.mrg"

    def make(*trees):
        path.write_text("\n".join(trees), encoding="utf-8")
        docs = [sentence_to_doc(vocab, sentence) for sentence in load_sentences(path)]
        return spacy.tokens.Doc.from_docs(docs)

    return make
