"""What the tests of the package and those of the benchmarks share."""

import os
from pathlib import Path

import pytest

# Idle BLAS threads spin, and would take the other test process's core. This must precede numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def corpora():
    """The folder of real corpora, which are too large or too restricted to be in the repository."""
    folder = os.environ.get("INFCTX_DATA")
    if not folder:
        pytest.skip("set INFCTX_DATA to the folder of real corpora to run this test")
    if not Path(folder).is_dir():
        pytest.fail(f"INFCTX_DATA is {folder!r}, which is not a folder")
    return Path(folder).resolve()
