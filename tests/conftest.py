import pytest

# With nothing compiled, one process takes the first file and compiles the components. Meanwhile the
# other runs the next, which need other kernels or none, and afterwards finds those in the cache.
FIRST = [
    "cli/test_compile.py",
    "treebank/",
    "induce/",
    "kernels/test_jit.py",
    "test_layers.py",
    "hpyp/",
]


def pytest_collection_modifyitems(items):
    def rank(item):
        name = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(FIRST) if name.startswith(start)), len(FIRST))

    items.sort(key=rank)


@pytest.fixture(autouse=True, scope="session")
def no_real_sources(tmp_path_factory):
    """No test can reach UD on GitHub, or Leipzig's server."""
    with pytest.MonkeyPatch.context() as patch:
        for variable in "INFCTX_UD_SOURCE", "INFCTX_LEIPZIG_SOURCE":
            patch.setenv(variable, str(tmp_path_factory.mktemp("no-corpora")))
        yield


@pytest.fixture(scope="module")
def few_special_cases():
    """For files that never look at how text is cut, and make many Danish pipelines.

    Loading spaCy's thousand special cases would take a third of their time.
    """
    from spacy.lang.da import DanishDefaults

    rules = DanishDefaults.tokenizer_exceptions
    with pytest.MonkeyPatch.context() as patch:
        kept = {text: rule for text, rule in rules.items() if text.isspace()}
        patch.setattr(DanishDefaults, "tokenizer_exceptions", kept)
        yield


@pytest.fixture(scope="session")
def starters():
    """The starter data's sentences, with trees, by language and part."""
    from spacy_infctx.starter import starter_folder
    from spacy_infctx.treebank import read_treebank

    return {
        (lang, part): read_treebank(starter_folder(lang) / f"{part}.conllu", trees=True)
        for lang in ("da", "sv")
        for part in ("train", "dev")
    }


@pytest.fixture(scope="session")
def models(starters):
    """Bare models, trained on the Danish starter data."""
    from spacy_infctx.lm.train import train_language_model
    from spacy_infctx.parser.recipes import train_parser
    from spacy_infctx.settings import Training
    from spacy_infctx.tagger.recipes import train_tagger

    train = starters["da", "train"]
    return {
        "tagger": train_tagger(train, Training()),
        "parser": train_parser(train, Training()),
        "lm": train_language_model(train, Training(gibbs_samples=2)),
    }
