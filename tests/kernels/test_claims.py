"""Processes that compile together wait for a kernel that another has begun."""

import subprocess
import sys

import pytest

from spacy_infctx.kernels import claims

fcntl = pytest.importorskip("fcntl")

KERNELS = """
from spacy_infctx.kernels.jit import inline, kernel

@kernel
def double(x):
    return 2 * x

@inline
def add_double(x):
    return x + double(x)

@kernel
def triple(x):
    return add_double(x)
"""
SCRIPT = """
import sys
from pathlib import Path
from spacy_infctx.kernels.claims import compiling_together
from mine import double, triple

with compiling_together(Path(sys.argv[1])):
    print(flush=True)
    input()
    assert triple(7) == 21
print(len(double.stats.cache_misses) + len(triple.stats.cache_misses))
"""


def is_held(path):
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def test_a_claim_lasts_until_its_release_or_the_end_of_the_block(tmp_path):
    claims.claim("alone")
    with claims.compiling_together(tmp_path):
        for name in "one", "two", "two":
            claims.claim(name)
        claims.release("one")
        assert not is_held(tmp_path / "one") and is_held(tmp_path / "two")
    assert not is_held(tmp_path / "two") and not (tmp_path / "alone").exists()


def test_two_processes_compile_each_kernel_once(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(KERNELS)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    both = [subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert sorted(int(process.communicate()[0]) for process in both) == [0, 2]
