"""Accuracy against speed: our pipelines, those of spaCy that are installed, and other taggers.

The students are among them if the section `students` has left them in the work folder.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import spacy
from spacy.language import Language

from benchmarks import peers, speed
from benchmarks.corpora import DA_UD, SV_XPOS, Corpus, Folders
from benchmarks.measure import default_pipeline, pipeline_path, print_table
from spacy_infctx.cli.scoring import score

_COLUMNS = ["sentences", "upos", "ufeats", "lemmas", "uas", "las"]


class Point(NamedTuple):
    name: str
    speed: float  # of one sentence a call, as a multiple of spaCy's tagger
    upos: float
    las: float | None


def run(folders: Folders) -> None:
    rows = (row for corpus in (DA_UD, SV_XPOS) for row in _from_text(folders, corpus))
    print_table("From running text", ["corpus", "pipeline", *_COLUMNS], rows)
    points = list(_points(folders))
    print_table("Danish, with gold tokens", Point._fields, points)
    plot(points, folders.work / "systems.png")


def _pipelines(folders: Folders, corpus: Corpus, task: str) -> dict[str, Callable[[], Language]]:
    ours = {"spacy-infctx": partial(spacy.load, default_pipeline(folders, corpus, task))}
    if (student := pipeline_path(folders, corpus, task, "student")).exists():
        ours["spacy-infctx, taught"] = partial(spacy.load, student)
    return ours | peers.spacy_pipelines(corpus.lang, task)


def _from_text(folders: Folders, corpus: Corpus) -> Iterator[list[Any]]:
    for name, load in _pipelines(folders, corpus, "parse").items():
        scores = score(load(), folders.read(corpus, "dev"), running_text=True)["conll18"]
        yield [corpus.name, name, *(100 * scores[column] for column in _COLUMNS)]


def _points(folders: Folders) -> Iterator[Point]:
    dev = folders.read(DA_UD, "dev")
    reference = partial(speed.one_at_a_time, speed.spacy_tagger(folders), dev)

    def ratio(trial: speed.Trial) -> float:
        return float(speed.compare("", trial, reference, dev)[3])

    for task, suffix in ("tag", ""), ("parse", " with parser"):
        for name, load in _pipelines(folders, DA_UD, task).items():
            scores = score(load(), dev)["conll18"]
            las = 100 * scores["las"] if task == "parse" else None
            times = ratio(partial(speed.one_at_a_time, load, dev))
            yield Point(name + suffix, times, 100 * scores["upos"], las)
    for name in "CRFsuite", "UDPipe":
        times = ratio(partial(speed.other_tagger, folders, name, dev))
        yield Point(name, times, peers.accuracy(folders, name, DA_UD), None)
    yield Point("spaCy's tagger", 1.0, peers.accuracy(folders, "spaCy", DA_UD), None)


def plot(points: list[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, width_ratios=[3, 2])
    for axes, measure in zip(panels, ("upos", "las"), strict=True):
        for point in points:
            if (accuracy := getattr(point, measure)) is not None:
                colour = "C0" if point.name.startswith("spacy-infctx") else "0.35"
                axes.plot(point.speed, accuracy, "o" if point.las is None else "s", color=colour)
                name = point.name.replace(" with parser", "\nwith parser" * (measure == "upos"))
                style = {"textcoords": "offset points", "ha": "center", "color": colour, "size": 9}
                # One pipeline's two points can be close together, so their names part ways.
                height, edge = (-6, "top") if point.las is None else (6, "bottom")
                axes.annotate(name, (point.speed, accuracy), (0, height), va=edge, **style)
        axes.set(xscale="log", ylabel=f"{measure.upper()} on Danish dev")
        axes.margins(0.22 if measure == "upos" else 0.35, 0.22)
        ticks = [x for x in (0.25, 0.5, 1, 2, 4, 8) if x < axes.get_xlim()[1]]
        axes.set_xticks(ticks, list(map(str, ticks)))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.supxlabel("speed of one sentence a call, in multiples of spaCy's tagger", size=10)
    figure.savefig(path, dpi=110)
    print(f"\nThe plot is {path}")
