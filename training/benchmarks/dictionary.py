"""What a dictionary gains on words that the treebank lacks, and what 100,000 entries cost."""

import random
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.language import Language

from benchmarks import speed
from benchmarks.corpora import DA_UD, SV_XPOS, Corpus, Folders
from benchmarks.measure import default_pipeline, print_table
from spacy_infctx.cli.scoring import bare_doc
from spacy_infctx.treebank import Sentence

_OPEN_CLASSES = "NOUN", "PROPN", "VERB", "ADJ"
_ENTRIES = 100_000


def run(folders: Folders) -> None:
    header = ["corpus", "words", "UPOS without", "with", "lemma without", "with"]
    rows = (_gain(folders, corpus) for corpus in (DA_UD, SV_XPOS))
    print_table("The words of dev whose lemma train lacks, with those as entries", header, rows)
    header = ["", "seconds to read the table", "to load, beyond the pipeline", "time of a request"]
    print_table(f"{_ENTRIES:,} entries", header, _costs(folders))


def _lemmas(sentences: list[Sentence]) -> list[tuple[str, str]]:
    return [pair for one in sentences for pair in zip(one.lemmas, one.pos, strict=True)]


def _gain(folders: Folders, corpus: Corpus) -> list[Any]:
    nlp, dev = spacy.load(default_pipeline(folders, corpus, "parse")), folders.read(corpus, "dev")
    gold, known = _lemmas(dev), set(_lemmas(folders.read(corpus, "train")))
    is_new = np.array([pair[1] in _OPEN_CLASSES and pair not in known for pair in gold])

    def accuracies() -> np.ndarray:
        docs = nlp.pipe(bare_doc(nlp, replace(one, spaces=None)) for one in dev)
        found = np.array([(token.lemma_, token.pos_) for doc in docs for token in doc])
        return 100 * (found == gold)[is_new].mean(axis=0)

    without = accuracies()
    dictionary: Any = nlp.add_pipe("infctx_dictionary", first=True)
    for lemma, pos in np.array(gold)[is_new].tolist():
        dictionary.add(lemma, pos)
    within = accuracies()
    return [corpus.name, is_new.sum(), without[1], within[1], without[0], within[0]]


def _write_table(folders: Folders, path: Path) -> None:
    """Made-up names, nouns and phrases, each from the halves of two of the treebank's words."""
    rng, entries = random.Random(0), set[tuple[str, str]]()
    words = sorted({lemma for lemma, _ in _lemmas(folders.read(DA_UD, "train")) if lemma.isalpha()})
    words = [word.lower() for word in words if len(word) > 5]
    while len(entries) < _ENTRIES:
        word = rng.choice(words)[:4] + rng.choice(words)[-4:]
        phrase = f"{word} {rng.choice(words)}".title()
        entries.add(rng.choice([(word, "NOUN"), (word.title(), "PROPN"), (phrase, "PROPN")]))
    path.write_text("".join(f"{a},{b}\n" for a, b in [("word", "pos"), *sorted(entries)]), "utf-8")


def _seconds_to_load(path: Path) -> float:
    start = time.perf_counter()
    spacy.load(path)
    return time.perf_counter() - start


def _costs(folders: Folders) -> Iterator[list[Any]]:
    dev, table = folders.read(DA_UD, "dev"), folders.work / "dictionary.csv"
    _write_table(folders, table)
    for task in "tag", "parse":
        plain, saved = default_pipeline(folders, DA_UD, task), folders.work / f"dictionary-{task}"
        nlp: Language = spacy.load(plain)
        start = time.perf_counter()
        nlp.add_pipe("infctx_dictionary", first=True, config={"path": str(table)})
        reading = time.perf_counter() - start
        nlp.to_disk(saved)
        loading = _seconds_to_load(saved) - _seconds_to_load(plain)
        trials = (partial(speed.one_at_a_time, partial(spacy.load, x), dev) for x in (plain, saved))
        yield [f"--task {task}", reading, loading, speed.compare("", *trials, dev)[3]]
