import os
from pathlib import Path

import pytest

# Idle BLAS threads spin, and would take the other test process's core. This must precede numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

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
def no_real_ud_source(tmp_path_factory):
    """No test can reach UD on GitHub."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFCTX_UD_SOURCE", str(tmp_path_factory.mktemp("no-treebanks")))
        yield


@pytest.fixture(autouse=True, scope="module")
def few_special_cases(request):
    """Loading spaCy's thousand Danish special cases would take a third of most tests' time.

    The tokenizer's own tests, and those in new processes, have them all.
    """
    from spacy.lang.da import DanishDefaults

    from spacy_infctx.starter import starter_folder

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != "segmenter":
            words = (starter_folder("da") / "train.conllu").read_text("utf-8").split()
            rules = DanishDefaults.tokenizer_exceptions
            kept = rules.keys() & {*words, "f.eks."} | set(filter(str.isspace, rules))
            patch.setattr(
                DanishDefaults, "tokenizer_exceptions", {w: rules[w] for w in sorted(kept)}
            )
        yield


@pytest.fixture(scope="session")
def corpora():
    """The folder of real corpora, which are too large or too restricted to be in the repository."""
    folder = os.environ.get("INFCTX_DATA")
    if not folder:
        pytest.skip("set INFCTX_DATA to the folder of real corpora to run this test")
    if not Path(folder).is_dir():
        pytest.fail(f"INFCTX_DATA is {folder!r}, which is not a folder")
    return Path(folder).resolve()
