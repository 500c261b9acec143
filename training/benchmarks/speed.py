"""Speed, start-up, size and the cost of training, as ratios to spaCy's tagger in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import spacy
from spacy.tokens import Doc

from benchmarks import peers
from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Corpus, Folders
from benchmarks.measure import pipeline, print_table, trained
from spacy_infctx.batch import Batch
from spacy_infctx.parser.model import Parser
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import Tagger

Trial = Callable[[], float]  # runs once, and returns its seconds

_FIRST_DOC = """
import spacy, sys, time
spacy.load(sys.argv[1])("Hun købte tre røde æbler.")[0].tag_
print(time.time())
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
_TRAIN = """
import sys, time
from spacy_infctx.{module}.train import {kind}Trainer
from spacy_infctx.settings import Training
from spacy_infctx.treebank import read_treebank
start = time.process_time()
{kind}Trainer(read_treebank(sys.argv[1]), Training(rescore={rescore})).train()
print(time.process_time() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def run(folders: Folders) -> None:
    print_table("Speed", ["", "words/s", "spaCy's tagger", "ratio"], _throughput(folders))
    print_table("Start-up and size", ["", "ours", "spaCy's tagger", "ratio"], _start_up(folders))
    header = ["", "seconds", "peak MB", "share of spaCy's 3,000 steps"]
    print_table("Training", header, _training(folders))


def _interleaved(trials: list[Trial], rounds: int) -> list[float]:
    times = [[trial() for trial in trials] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


def _timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _piping(folders: Folders, path: Path, corpus: Corpus, **settings: Any) -> Trial:
    """Each run gets new Docs. No pipeline here keeps anything from one run for the next."""
    [name] = spacy.util.load_config(path / "config.cfg")["nlp"]["pipeline"][-1:]
    nlp = spacy.load(path, config={"components": {name: settings}})
    list(nlp.pipe(Doc(nlp.vocab, words=s.words) for s in folders.read(corpus, "train")[:200]))

    def trial() -> float:
        docs = [Doc(nlp.vocab, words=sentence.words) for sentence in folders.read(corpus, "dev")]
        return _timed(lambda: list(nlp.pipe(docs)))

    return trial


def _throughput(folders: Folders) -> Iterator[list[str]]:
    two = {"n_threads": 2}
    astar, mcmc = {"decoder": "astar"}, {"decoder": "mcmc"}
    plans: list[tuple[Any, Corpus, Corpus, list[dict[str, Any]]]] = [
        (
            Tagger,
            DA_UD,
            DA_UD,
            [{}, {"rescore": False}, astar, {**astar, "heuristic": "full"}, mcmc, two],
        ),
        (Tagger, SV_XPOS, SV_XPOS, [{}]),
        # The speed of spaCy's tagger hardly depends on what it was trained on.
        (Parser, EN_WSJ, DA_UD, [{}, astar, mcmc, two]),
    ]
    for kind, corpus, peer_corpus, variants in plans:
        dev, path = folders.read(corpus, "dev"), pipeline(folders, kind, corpus)
        peer = peers.trained(folders, "spaCy", peer_corpus)[0] / "model"
        names = [", ".join(f"{key}={value}" for key, value in each.items()) for each in variants]
        trials = [_piping(folders, path, corpus, **settings) for settings in variants]
        if corpus is DA_UD:
            model, batch = trained(folders, kind, corpus), Batch.of(s.words for s in dev)
            names.append("the model alone, with no Docs")
            trials.append(lambda m=model, b=batch: _timed(lambda: m.tag(b, Decoding())))
        # Each of ours runs straight after the peer, so that none finds the caches warmer.
        reference = _piping(folders, peer, corpus)
        words = sum(len(sentence.words) for sentence in dev)
        for name, trial in zip(names, trials, strict=True):
            theirs, ours = _interleaved([reference, trial], 9)
            title = ", ".join(filter(None, [f"{kind.__name__.lower()}, {corpus.name}", name]))
            yield [title, f"{words / ours:,.0f}", f"{words / theirs:,.0f}", f"{theirs / ours:.2f}"]


def _python(code: str, *arguments: Path, **environment: str) -> str:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    env = {**os.environ, **environment}
    return subprocess.run(command, env=env, check=True, capture_output=True, text=True).stdout


def _start_up(folders: Folders) -> Iterator[list[str]]:
    ours, peer = (
        pipeline(folders, Tagger, DA_UD),
        peers.trained(folders, "spaCy", DA_UD)[0] / "model",
    )

    def first_doc(path: Path, **environment: str) -> float:
        start = time.time()
        return float(_python(_FIRST_DOC, path, **environment)) - start

    def uncompiled() -> float:
        with tempfile.TemporaryDirectory() as empty:
            return first_doc(ours, NUMBA_CACHE_DIR=empty)

    trials = [partial(first_doc, path) for path in (ours, peer)]
    for name, trial, rounds in [("cached", trials[0], 15), ("not yet compiled", uncompiled, 3)]:
        mine, theirs = _interleaved([trial, trials[1]], rounds)
        yield [
            f"start to first Doc, kernels {name}",
            f"{mine:.2f} s",
            f"{theirs:.2f} s",
            f"{mine / theirs:.2f}",
        ]
    share = median(float(_python(_IMPORT_SHARE)) for _ in range(9))
    yield ['added to `spacy.blank("en")`', "", "", f"{share:.1%}"]
    mine, theirs = (
        sum(f.stat().st_size for f in p.rglob("*") if f.is_file()) / 1e6 for p in (ours, peer)
    )
    yield ["saved da_ud pipeline", f"{mine:.1f} MB", f"{theirs:.1f} MB", f"{mine / theirs:.2f}"]


def _training(folders: Folders) -> Iterator[list[str]]:
    """Processor time with the kernels cached, reading included. Peak memory needs Linux."""
    _, reference = peers.trained(folders, "spaCy", DA_UD)
    yield ["spaCy's tagger, da_ud", f"{reference:.0f}", "", "1"]
    for kind, corpus in (("Tagger", DA_UD), ("Parser", EN_WSJ)):
        for rescore in (True, False):
            code = _TRAIN.format(module=kind.lower(), kind=kind, rescore=rescore)
            seconds, kilobytes = map(float, _python(code, folders.path(corpus, "train")).split())
            name = f"{kind.lower()}, {corpus.name}" + ("" if rescore else ", rescore=False")
            yield [name, f"{seconds:.1f}", f"{kilobytes / 1024:.0f}", f"{seconds / reference:.3f}"]
