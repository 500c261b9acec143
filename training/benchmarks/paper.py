"""The paper's Tables 2 and 3, and its comparison of context depths, with its recipe and ours."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.corpora import EN_WSJ, TAGGED, Folders
from benchmarks.measure import DECODERS, headline, print_table, score_tags, score_trees, trained
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.tagger.model import Tagger

PAPER = {"recipe": "paper", "seating": "minimal", "rescore": False}
# Training settings, and run-time ones.
RECIPES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "paper": (PAPER, {"proposal": "pcfg", "samples": 1000}),
    "ours": ({"rescore": False}, {}),
}
DEPTHS = [1, 2, 3, 4, 6, None]


def run(folders: Folders) -> None:
    header = ["recipe", "decoder", *(corpus.name for corpus in TAGGED)]
    print_table("Tagging: token / sentence accuracy", header, _tagging(folders))
    header = ["recipe", "decoder", "F1", "exact", "F1 ≤ 40", "exact ≤ 40"]
    print_table("Parsing en_wsj", header, _parsing(folders))

    dev, curves = folders.read(EN_WSJ, "dev"), {}
    for name, (training, _) in RECIPES.items():
        for context in ("rules", "labels"):
            curves[f"{name}, {context}"] = [
                headline(
                    trained(
                        folders, Parser, EN_WSJ, **training, context=context, max_context=depth
                    ),
                    dev,
                )
                for depth in DEPTHS
            ]
    names = [str(depth or "∞") for depth in DEPTHS]
    print_table("F1 by depth", ["recipe, context", *names], ([k, *v] for k, v in curves.items()))
    _plot(names, curves, folders.work / "depth.png")


def _tagging(folders: Folders) -> Iterator[list[str]]:
    for recipe, (training, decoding) in RECIPES.items():
        cases = [(trained(folders, Tagger, c, **training), folders.read(c, "dev")) for c in TAGGED]
        for decoder, settings in DECODERS.items():
            scores = [score_tags(*case, **settings, **decoding) for case in cases]
            yield [recipe, decoder, *(f"{s.tokens:.2f} / {s.sentences:.1f}" for s in scores)]


def _parsing(folders: Folders) -> Iterator[list[Any]]:
    for recipe, (training, decoding) in RECIPES.items():
        context = "labels" if recipe == "paper" else "rules"
        parser = trained(folders, Parser, EN_WSJ, **training, context=context, max_context=None)
        for decoder, settings in DECODERS.items():
            scores = score_trees(parser, folders.read(EN_WSJ, "dev"), **settings, **decoding)
            yield [recipe, decoder, *(100 * part for s in scores for part in (s.f1, s.exact))]


def _plot(depths: list[str], curves: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, scores in curves.items():
        style = ("--" if "paper" in name else "-") + ("oC0" if "rules" in name else "sC1")
        axes.plot(depths, scores, style, label=name)
    axes.set(xlabel="max_context", ylabel="F1 on en_wsj dev")
    axes.grid(alpha=0.3)
    axes.legend(title="recipe, context")
    figure.savefig(path, dpi=110)
    print(f"\nThe plot is {path}")
