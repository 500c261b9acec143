"""Teachers, and their students by the amount of silver data. It needs torch, and takes hours.

The raw text is in DATA/raw/LANG.
"""

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import spacy

from benchmarks import everyday, speed
from benchmarks.corpora import DA_UD, SV_EUKALYPTUS, SV_XPOS, Corpus, Folders
from benchmarks.measure import default_pipeline, megabytes, print_table, score_tags
from spacy_infctx.cli.loading import find_component
from spacy_infctx.cli.scoring import score

_COLUMNS = {
    "UPOS": "pos_acc",
    "FEATS": "morph_acc",
    "lemma": "lemma_acc",
    "UAS": "conll_uas",
    "LAS": "conll_las",
}
_SHARES = 1 / 27, 1 / 9, 1 / 3


def run(folders: Folders) -> None:
    rows = (row for corpus in (DA_UD, SV_XPOS) for row in _pipelines(folders, corpus))
    header = ["corpus", "pipeline", *_COLUMNS, "MB", "ECE", "speed beside the untaught"]
    print_table("Teachers and students", header, rows)
    nlp, gold = spacy.load(student(folders, SV_XPOS)), folders.read(SV_EUKALYPTUS, "dev")
    print_table("The student on Eukalyptus", everyday.HEADER, [everyday.scores(nlp, gold)])
    curve = list(_by_size(folders, SV_XPOS))
    print_table("By silver words", ["words", *_COLUMNS], curve)
    plot(curve, folders.work / "silver.png")
    options = "--silver", str(_silver(folders, SV_XPOS)), "--set", "max_context=2"
    bounded = default_pipeline(folders, SV_XPOS, "parse", *options, name="bounded")
    print_table("All of them, with max_context = 2", _COLUMNS, [_scores(folders, SV_XPOS, bounded)])


def student(folders: Folders, corpus: Corpus) -> Path:
    """The parser that has learned from all the raw text."""
    teacher, text = default_pipeline(folders, corpus, "teacher"), folders.data / "raw" / corpus.lang
    options = ["--text", text, "--teacher", teacher, "--dev", folders.path(corpus, "dev")]
    return default_pipeline(folders, corpus, "parse", *map(str, options), name="student")


def _silver(folders: Folders, corpus: Corpus) -> Path:
    return Path(f"{student(folders, corpus)}-teaching", "silver.conllu")


def _scores(folders: Folders, corpus: Corpus, path: Path) -> list[float]:
    scores = score(spacy.load(path), folders.read(corpus, "dev"))
    return [100 * scores[key] for key in _COLUMNS.values()]


def _pipelines(folders: Folders, corpus: Corpus) -> Iterator[list[Any]]:
    dev, teacher = folders.read(corpus, "dev"), default_pipeline(folders, corpus, "teacher")
    yield [corpus.name, "teacher", *_scores(folders, corpus, teacher), megabytes(teacher), "", ""]
    paths = {"untaught": default_pipeline(folders, corpus, "parse")}
    paths["student"] = student(folders, corpus)
    trials = {
        n: partial(speed.one_at_a_time, partial(spacy.load, p), dev) for n, p in paths.items()
    }
    for name, path in paths.items():
        tagger = find_component(spacy.load(path), "parse").model.tagger
        error = f"{score_tags(tagger, dev).calibration_error:.4f}"
        ratio = speed.compare("", trials[name], trials["untaught"], dev)[3]
        yield [corpus.name, name, *_scores(folders, corpus, path), megabytes(path), error, ratio]


def _by_size(folders: Folders, corpus: Corpus) -> Iterator[list[Any]]:
    """Students of random samples of the silver sentences, each within the next."""
    blocks = _silver(folders, corpus).read_text("utf-8").strip().split("\n\n")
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
    figure.supxlabel("thousands of silver words; scores on Swedish dev", size=10)
    figure.savefig(path, dpi=110)
    print(f"\nThe plot is {path}")
