"""Throughput and latency, as ratios to a pipeline with only spaCy's tagger in the same run.

Each trial loads its pipeline afresh and warms only spaCy's vocabulary, by tokenizing the text.
"""

import gc
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc

from benchmarks import peers
from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Folders
from benchmarks.measure import default_pipeline, print_table
from spacy_infctx.lexicon import kinds
from spacy_infctx.treebank import Sentence

Trial = Callable[[], Sequence[float]]  # runs once, and returns the seconds of each call
ROUNDS = 11
_PARAGRAPH = 5  # sentences


def run(folders: Folders) -> None:
    header = ["", "words/s", "spaCy's tagger", "ratio", "median µs", "99th percentile µs"]
    print_table("Raw text", header, _raw_text(folders))
    print_table("Like work", [*header[:2], "CRFsuite", *header[3:]], [_like_work(folders)])
    print_table("Ready-made Docs", header[:4], (row[:4] for row in _ready_made(folders)))


def _timed(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def _fresh(load: Callable[[], Language], texts: Sequence[str]) -> Language:
    nlp = load()
    kinds._known.clear()  # these two caches of words outlive a pipeline
    kinds._short_kind.cache_clear()
    for text in texts:
        nlp.make_doc(text)
    gc.collect()
    return nlp


def one_at_a_time(load: Callable[[], Language], dev: Sequence[Sentence]) -> list[float]:
    texts = [sentence.text for sentence in dev]
    nlp = _fresh(load, texts)
    return [_timed(nlp, text) for text in texts]


def paragraphs(load: Callable[[], Language], dev: Sequence[Sentence]) -> list[float]:
    groups = (dev[at : at + _PARAGRAPH] for at in range(0, len(dev), _PARAGRAPH))
    texts = [" ".join(sentence.text for sentence in group) for group in groups]
    return [_timed(list, _fresh(load, texts).pipe(texts))]


def ready_made(load: Callable[[], Language], dev: Sequence[Sentence]) -> list[float]:
    nlp = load()
    starts = [[True] + [False] * (len(sentence.words) - 1) for sentence in dev]
    docs = [Doc(nlp.vocab, s.words, sent_starts=own) for s, own in zip(dev, starts, strict=True)]
    gc.collect()
    return [_timed(list, nlp.pipe(docs))]


def compare(name: str, ours: Trial, theirs: Trial, dev: Sequence[Sentence]) -> list[str]:
    """Medians of interleaved rounds, after one that loads the kernels."""
    rounds = [(ours(), theirs()) for _ in range(1 + ROUNDS)][1:]
    mine, peer = (np.median([sum(pair[side]) for pair in rounds]) for side in (0, 1))
    ratio = np.median([sum(other) / sum(own) for own, other in rounds])
    words = sum(len(sentence.words) for sentence in dev)
    calls = 1e6 * np.concatenate([own for own, _ in rounds])
    latency = np.percentile(calls, [50, 99]) if len(calls) > ROUNDS else ()
    rates = f"{words / mine:,.0f}", f"{words / peer:,.0f}", f"{ratio:.2f}"
    return [name, *rates, *([f"{each:,.0f}" for each in latency] or ["", ""])]


def spacy_tagger(folders: Folders) -> Callable[[], Language]:
    # Its speed hardly depends on what it was trained on.
    return partial(spacy.load, peers.trained(folders, "spaCy", DA_UD)[0] / "model")


def _raw_text(folders: Folders) -> Iterator[list[str]]:
    dev, peer = folders.read(DA_UD, "dev"), spacy_tagger(folders)
    pipelines = {
        "senter, tagger and lemmatizer": partial(spacy.load, default_pipeline(folders, DA_UD)),
        "with the parser": partial(spacy.load, default_pipeline(folders, DA_UD, "parse")),
        "the bare tokenizer": partial(spacy.blank, "da"),
        "spaCy's tagger": peer,
    }
    for task in "tag", "parse":
        installed = peers.spacy_pipelines("da", task)
        pipelines |= {f"{name}, to {task}": load for name, load in installed.items()}
    for call, way in ("nlp(sentence)", one_at_a_time), ("nlp.pipe(paragraphs)", paragraphs):
        for name, load in pipelines.items():
            yield compare(f"{call}, {name}", partial(way, load, dev), partial(way, peer, dev), dev)
    for name in "CRFsuite", "UDPipe":
        theirs = partial(one_at_a_time, peer, dev)
        yield compare(
            f"a sentence at a time, {name}", partial(other_tagger, folders, name, dev), theirs, dev
        )


def _like_work(folders: Folders) -> list[str]:
    """Our tagger alone, which also gives features, beside the fastest peer."""
    dev, load = folders.read(DA_UD, "dev"), partial(_alone, default_pipeline(folders, DA_UD))
    ours = partial(one_at_a_time, partial(load, "infctx_tagger"), dev)
    return compare("the tagger alone", ours, partial(other_tagger, folders, "CRFsuite", dev), dev)


def other_tagger(folders: Folders, name: str, dev: Sequence[Sentence]) -> list[float]:
    """Another tagger, behind spaCy's tokenizer."""
    tag, texts = peers.load(folders, name, DA_UD), [sentence.text for sentence in dev]
    nlp = _fresh(partial(spacy.blank, "da"), texts)
    return [_timed(lambda text: tag([Sentence([t.text for t in nlp(text)], [])]), t) for t in texts]


def _alone(path: Path, name: str, **settings: Any) -> Language:
    return spacy.load(path, enable=[name], config={"components": {name: settings}})


def _ready_made(folders: Folders) -> Iterator[list[str]]:
    astar, mcmc, two = {"decoder": "astar"}, {"decoder": "mcmc"}, {"n_threads": 2}
    plans = [
        ("tagger", DA_UD, [{}, {"rescore": False}, astar, mcmc]),
        ("tagger", SV_XPOS, [{}]),
        ("parser", DA_UD, [{}, two]),
        ("parser", EN_WSJ, [{}, astar, mcmc, two]),
    ]
    for kind, corpus, variants in plans:
        path = default_pipeline(folders, corpus, "tag" if kind == "tagger" else "parse")
        dev = folders.read(corpus, "dev")
        theirs = partial(ready_made, spacy_tagger(folders), dev)
        for settings in variants:
            name = ", ".join([kind, corpus.name, *(f"{k}={v}" for k, v in settings.items())])
            load = partial(_alone, path, f"infctx_{kind}", **settings)
            yield compare(name, partial(ready_made, load, dev), theirs, dev)
