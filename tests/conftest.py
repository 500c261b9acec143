import os
from pathlib import Path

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
def no_real_ud_source(tmp_path_factory):
    """No test can reach UD on GitHub."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFCTX_UD_SOURCE", str(tmp_path_factory.mktemp("no-treebanks")))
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
