"""Start-up, size and the cost of training, beside spaCy's tagger in the same run."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import spacy_infctx
from benchmarks import peers
from benchmarks.corpora import DA_UD, EN_WSJ, Folders
from benchmarks.measure import default_pipeline, megabytes, print_table, training_arguments

_FIRST_DOC = """
import spacy, sys, time
spacy.load(sys.argv[1])("Hun købte tre røde æbler.")[0].tag_
print(time.time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
# Our entry points are loaded with the first Language, so time that import on its own.
_IMPORT_SHARE = """
import time, spacy
start = time.perf_counter()
import spacy_infctx.factories
ours = time.perf_counter() - start
spacy.blank("en")
print(ours / (time.perf_counter() - start - ours))
"""
_COMMAND = """
import sys, time
from spacy_infctx.cli import app
app(sys.argv[1:], standalone_mode=False)
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def run(folders: Folders) -> None:
    rows = (row for task in ("tag", "parse") for row in _start_up(folders, task))
    print_table("Start-up and size", ["", "ours", "spaCy's tagger", "ratio"], rows)
    share = median(float(_python(_IMPORT_SHARE)) for _ in range(9))
    print(f'\nBeing installed adds {share:.1%} to `spacy.blank("en")`.')
    header = ["", "seconds", "share of spaCy's 3,000 steps", "peak MB"]
    print_table("Training", header, _training(folders))


def _python(code: str, *arguments: Path | str, cwd: str | None = None, **environment: str) -> str:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    env = {**os.environ, **environment}
    done = subprocess.run(command, cwd=cwd, env=env, check=True, capture_output=True, text=True)
    return done.stdout


def cost_of(*arguments: str) -> tuple[float, float]:
    """The processor seconds and peak MB of an `infctx` command. That needs Linux."""
    seconds, kilobytes = map(float, _python(_COMMAND, *arguments).split()[-2:])
    return seconds, kilobytes / 1024


def first_doc(path: Path, compiled: bool = True) -> tuple[float, float]:
    """The seconds and peak MB from a process's start to its first Doc."""
    with tempfile.TemporaryDirectory() as empty:
        options = {}
        if not compiled:
            # Every cache folder is searched, so each must be new, the package's own included.
            copy = Path(empty, "spacy_infctx")
            shutil.copytree(spacy_infctx.__path__[0], copy, ignore=shutil.ignore_patterns("*.nbc"))
            options = dict.fromkeys(["cwd", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"], empty)
        start = time.time()
        end, kilobytes = map(float, _python(_FIRST_DOC, path, **options).split())
        return end - start, kilobytes / 1024


def _start_up(folders: Folders, task: str) -> Iterator[list[str]]:
    ours, peer = (
        default_pipeline(folders, DA_UD, task),
        peers.trained(folders, "spaCy", DA_UD)[0] / "model",
    )
    first_doc(ours)
    for name, compiled, rounds in [("cached", True, 15), ("not yet compiled", False, 3)]:
        times = [(first_doc(ours, compiled)[0], first_doc(peer)[0]) for _ in range(rounds)]
        mine, theirs = map(median, zip(*times, strict=True))
        yield [
            f"{task}: to the first Doc, kernels {name}",
            f"{mine:.2f} s",
            f"{theirs:.2f} s",
            f"{mine / theirs:.2f}",
        ]
    mine, theirs = megabytes(ours), megabytes(peer)
    yield [f"{task}: saved", f"{mine:.1f} MB", f"{theirs:.1f} MB", f"{mine / theirs:.2f}"]


def _training(folders: Folders) -> Iterator[list[str]]:
    """Processor time of the whole command, with the kernels cached."""
    with tempfile.TemporaryDirectory() as empty:  # anew, as the machine's speed drifts
        _, reference = peers.trained(Folders(folders.data, Path(empty)), "spaCy", DA_UD)
    yield ["spaCy's tagger, da_ud", f"{reference:.0f}", "1", ""]
    for corpus, task in (DA_UD, "tag"), (DA_UD, "parse"), (EN_WSJ, "parse"):
        default_pipeline(folders, corpus, task)
        with tempfile.TemporaryDirectory() as out:
            seconds, peak = cost_of(*training_arguments(folders, corpus, task, Path(out)))
        yield [
            f"{corpus.name}, --task {task}",
            f"{seconds:.1f}",
            f"{seconds / reference:.2f}",
            f"{peak:.0f}",
        ]
