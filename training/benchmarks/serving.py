"""The taught Danish parser beside the untaught: what it takes to serve and correct."""

import gzip
import random
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

import spacy

import spacy_infctx
from benchmarks import speed, start_up
from benchmarks.corpora import DA_UD, Folders
from benchmarks.measure import default_pipeline, megabytes, print_table
from benchmarks.teaching import student
from spacy_infctx.cli.scoring import bare_doc, score
from spacy_infctx.treebank import read_treebank

_FAST = {"components.infctx_parser.effort": "fast"}
_CORE_RELATIONS = "nsubj", "obj", "iobj", "obl", "nmod", "xcomp", "ccomp", "advcl", "conj"
_NEWS = "raw/da/leipzig_newscrawl_2011.txt.gz"
_TRIALS, _IN_A_ROW = 3, 20


def run(folders: Folders) -> None:
    paths = {"untaught": default_pipeline(folders, DA_UD, "parse")}
    paths["taught"] = student(folders, DA_UD)
    header = ["", "MB on disk", "peak MB", "time to the first Doc, as a ratio", "UPOS", "LAS"]
    print_table("Serving", header, _serving(folders, paths))
    header = ["", "LAS", "ready-made Docs", "paragraphs", "a sentence a call"]
    print_table('effort = "fast"', header, _effort(folders, paths))
    corrections(folders, paths)


def _scores(folders: Folders, nlp: Any) -> list[float]:
    scores = score(nlp, folders.read(DA_UD, "dev"))
    return [100 * scores["pos_acc"], 100 * scores["conll_las"]]


def _serving(folders: Folders, paths: dict[str, Path]) -> Iterator[list[Any]]:
    rounds = [list(map(start_up.first_doc, paths.values())) for _ in range(8)][1:]
    for at, (name, path) in enumerate(paths.items()):
        ratio, peak = median(one[at][0] / one[0][0] for one in rounds), rounds[-1][at][1]
        yield [name, megabytes(path), peak, ratio, *_scores(folders, spacy.load(path))]


def _effort(folders: Folders, paths: dict[str, Path]) -> Iterator[list[Any]]:
    dev = folders.read(DA_UD, "dev")
    for name, path in paths.items():
        row = [name, _scores(folders, spacy.load(path, config=_FAST))[1]]
        for way in speed.ready_made, speed.paragraphs, speed.one_at_a_time:
            only = {"enable": ["infctx_parser"]} if way is speed.ready_made else {}
            loaders = (partial(spacy.load, path, config=config, **only) for config in (_FAST, {}))
            row.append(speed.compare("", *(partial(way, load, dev) for load in loaders), dev)[3])
        yield row


def corrections(folders: Folders, paths: dict[str, Path]) -> None:
    header = ["", "seconds", "most % of tags changed", "of arcs", "right of 20", "UPOS", "LAS"]
    rows = ([name, *_corrected(folders, path)] for name, path in paths.items())
    print_table("Correcting: three examples at once, and twenty in a row", header, rows)


def _corrected(folders: Folders, path: Path) -> list[Any]:
    with gzip.open(folders.data / _NEWS, "rt", encoding="utf-8") as news:
        texts = [line.strip() for line in islice(news, 1000)]
    nlp, lines = spacy.load(path), _disagreements(folders, path)
    before, trials = _analyses(nlp, texts), []
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, "examples.txt"), Path(scratch, "out")
        for trial in range(_TRIALS):
            file.write_text("\n".join(lines[3 * trial : 3 * trial + 3]), "utf-8")
            seconds, _ = start_up.cost_of("correct", str(path), str(file), str(out))
            after = _analyses(spacy.load(out), texts)
            trials.append([seconds, *map(_share_changed, before, after)])
        for line in lines[:_IN_A_ROW]:
            file.write_text(line, "utf-8")
            spacy_infctx.correct(nlp, file)
    kept = len(nlp.meta["infctx_examples"])
    return [*map(max, zip(*trials, strict=True)), kept, *_scores(folders, nlp)]


def _disagreements(folders: Folders, path: Path) -> list[str]:
    """Silver sentences, each marked on a word where the pipeline differs: tag and arc by turns."""
    nlp, of_tags, of_arcs = spacy.load(path), [], []
    for one in read_treebank(folders.data / "silver" / "da.conllu.gz")[:3000]:
        if len(one.words) > 20 or not "".join(one.words[:-1]).isalpha():
            continue
        for token, pos, dep in zip(nlp(bare_doc(nlp, one)), one.pos, one.deps, strict=True):
            is_tag = token.pos_ != pos
            if is_tag or (token.dep_ != dep and dep in _CORE_RELATIONS):
                words = [*one.words]
                words[token.i] += f"{{{pos}}}" if is_tag else f"{{dep={dep}}}"
                (of_tags if is_tag else of_arcs).append(" ".join(words))
                break
    for lines in of_tags, of_arcs:
        random.Random(0).shuffle(lines)
    return [line for pair in zip(of_tags, of_arcs, strict=False) for line in pair]


def _analyses(nlp: Any, texts: list[str]) -> list[dict[Any, Any]]:
    """The tags and then the arcs, by each token's line and offset."""
    tokens = {(n, token.idx): token for n, doc in enumerate(nlp.pipe(texts)) for token in doc}
    arcs = {place: (token.head.idx, token.dep_) for place, token in tokens.items()}
    return [{place: token.tag_ for place, token in tokens.items()}, arcs]


def _share_changed(before: dict[Any, Any], after: dict[Any, Any]) -> float:
    return 100 * sum(after.get(place) != value for place, value in before.items()) / len(before)
