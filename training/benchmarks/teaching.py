"""Students by the amount of silver data, and teachers. Only the teachers need torch."""

import gzip
import random
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import spacy

from benchmarks import confidence, everyday, speed, start_up
from benchmarks.corpora import DA_UD, SV_EUKALYPTUS, SV_XPOS, Corpus, Folders
from benchmarks.measure import (
    default_pipeline,
    megabytes,
    pipeline_path,
    print_table,
    training_arguments,
)
from spacy_infctx.cli.scoring import score

_COLUMNS = {
    "UPOS": "pos_acc",
    "FEATS": "morph_acc",
    "lemma": "lemma_acc",
    "UAS": "conll_uas",
    "LAS": "conll_las",
}
_SHARES = 1 / 27, 1 / 9, 1 / 3


def students(folders: Folders) -> None:
    rows = (row for corpus in (DA_UD, SV_XPOS) for row in _beside_the_untaught(folders, corpus))
    print_table("Students", ["corpus", "pipeline", *_COLUMNS, "MB", "speed"], rows)
    nlp, gold = spacy.load(student(folders, SV_XPOS)), folders.read(SV_EUKALYPTUS, "dev")
    print_table("The student on Eukalyptus", everyday.HEADER, [everyday.scores(nlp, gold)])
    print_table("Confidence, da_ud", ["pipeline", *confidence.HEADER], _confidence(folders))
    curve = list(_by_size(folders, DA_UD))
    print_table("By silver words", ["words", *_COLUMNS], curve)
    plot(curve, folders.work / "silver.png")


def teachers(folders: Folders) -> None:
    header = ["corpus", *_COLUMNS, "MB", "words/s"]
    print_table("Teachers", header, (_teacher(folders, corpus) for corpus in (DA_UD, SV_XPOS)))


def student(folders: Folders, corpus: Corpus) -> Path:
    """The parser that has also learned from all its language's silver data."""
    if not (path := pipeline_path(folders, corpus, "parse", "student")).exists():
        silver = "--silver", str(folders.silver(corpus))
        cost = start_up.cost_of(*training_arguments(folders, corpus, "parse", path), *silver)
        print_table(f"Training the student of {corpus.name}", ["seconds", "peak MB"], [cost])
    return path


def _scores(folders: Folders, corpus: Corpus, path: Path) -> list[float]:
    scores = score(spacy.load(path), folders.read(corpus, "dev"))
    return [100 * scores[key] for key in _COLUMNS.values()]


def _confidence(folders: Folders) -> Iterator[list[Any]]:
    untaught = default_pipeline(folders, DA_UD, "parse")
    for name, path in ("untaught", untaught), ("student", student(folders, DA_UD)):
        parser: Any = spacy.load(path).get_pipe("infctx_parser")
        yield [name, *confidence.scores(parser.model, folders.read(DA_UD, "dev"))]


def _teacher(folders: Folders, corpus: Corpus) -> list[Any]:
    path, dev = default_pipeline(folders, corpus, "teacher"), folders.read(corpus, "dev")
    nlp, start = spacy.load(path), time.process_time()
    rate = sum(map(len, nlp.pipe(one.text for one in dev))) / (time.process_time() - start)
    return [corpus.name, *_scores(folders, corpus, path), megabytes(path), f"{rate:,.0f}"]


def _beside_the_untaught(folders: Folders, corpus: Corpus) -> Iterator[list[Any]]:
    dev, untaught = folders.read(corpus, "dev"), default_pipeline(folders, corpus, "parse")
    paths = {"untaught": untaught, "student": student(folders, corpus)}
    trials = {
        n: partial(speed.one_at_a_time, partial(spacy.load, p), dev) for n, p in paths.items()
    }
    for name, path in paths.items():
        ratio = speed.compare("", trials[name], trials["untaught"], dev)[3]
        yield [corpus.name, name, *_scores(folders, corpus, path), megabytes(path), ratio]


def _by_size(folders: Folders, corpus: Corpus) -> Iterator[list[Any]]:
    """Students of random samples of the silver sentences, each within the next."""
    blocks = gzip.decompress(folders.silver(corpus).read_bytes()).decode().strip().split("\n\n")
    random.Random(0).shuffle(blocks)
    sizes = [sum(line[0].isdigit() for line in block.split("\n")) for block in blocks]
    yield [0, *_scores(folders, corpus, default_pipeline(folders, corpus, "parse"))]
    for share in _SHARES:
        count = round(share * len(blocks))
        sample = folders.work / f"silver-{count}.conllu"
        sample.write_text("\n\n".join(blocks[:count]) + "\n\n", "utf-8")
        path = default_pipeline(folders, corpus, "parse", "--silver", str(sample), name=sample.stem)
        yield [sum(sizes[:count]), *_scores(folders, corpus, path)]
    yield [sum(sizes), *_scores(folders, corpus, student(folders, corpus))]


def plot(curve: list[list[Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    words, *columns = zip(*curve, strict=True)
    scores = dict(zip(_COLUMNS, columns, strict=True))
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, column in zip(figure.subplots(1, 3), ("UPOS", "FEATS", "LAS"), strict=True):
        axes.plot(words, scores[column], "o-")
        for point in zip(words, scores[column], strict=True):
            style = {"textcoords": "offset points", "ha": "center", "size": 9}
            axes.annotate(f"{point[1]:.1f}", point, (-4, 6), **style)
        axes.set_xscale("symlog", linthresh=words[1], linscale=0.5)
        axes.set_xticks(words, [f"{count / 1e3:,.0f}" for count in words])
        axes.set_title(column, size=10)
        axes.margins(0.12)
        axes.grid(alpha=0.3)
    figure.supxlabel("thousands of silver words; scores on Danish dev", size=10)
    figure.savefig(path, dpi=110)
    print(f"\nThe plot is {path}")
