"""Training our models, scoring them, and printing tables."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import spacy

from benchmarks.corpora import Corpus, Folders
from benchmarks.models import dump, load, train
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.wordlist.build import load_word_list
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank import BracketScore, Sentence, Tree

DECODERS: dict[str, dict[str, Any]] = {
    "marginal": {},
    "astar, local": {"decoder": "astar"},
    "astar, full": {"decoder": "astar", "heuristic": "full"},
    "mcmc": {"decoder": "mcmc"},
    "pcfg": {"decoder": "pcfg"},
}


def trained(
    folders: Folders, kind: Any, corpus: Corpus, lexicon: str = "none", **settings: Any
) -> Any:
    options = [f"{key}={value}" for key, value in settings.items() if value is not None]
    path = folders.work / "-".join([kind.__name__, corpus.slug, lexicon, *options])
    if not path.exists():
        sentences = folders.read(corpus, "train", trees=kind is Parser)
        words = load_word_list(lexicon, corpus.lang)
        path.write_bytes(dump(train(kind, sentences, Training(**settings), word_list=words)))
    return load(path.read_bytes(), kind, path.name)


class TagScore(NamedTuple):
    is_right: np.ndarray  # per token
    probs: np.ndarray
    starts: np.ndarray

    @property
    def tokens(self) -> float:
        return 100 * self.is_right.mean()

    @property
    def sentences(self) -> float:
        return 100 * np.logical_and.reduceat(self.is_right, self.starts[:-1]).mean()

    @property
    def calibration_error(self) -> float:
        """Expected calibration error, over 15 bins of equal width."""
        bins = np.minimum(self.probs * 15, 14).astype(int)
        return np.abs(np.bincount(bins, self.is_right - self.probs)).sum() / len(bins)


def score_tags(model: Any, sentences: Sequence[Sentence], **settings: Any) -> TagScore:
    batch = Batch.of(sentence.words for sentence in sentences)
    result = (model.parse if isinstance(model, Parser) else model.tag)(batch, Decoding(**settings))
    found = np.array([label.tag for label in model.labels])[result.labels]
    gold = [tag for sentence in sentences for tag in sentence.tags]
    return TagScore(found == gold, result.probs, batch.starts)


def score_trees(
    parser: Parser, sentences: Sequence[Sentence], **settings: Any
) -> tuple[BracketScore, BracketScore]:
    """For all sentences, and for those up to 40 words."""
    parsed = parser.parse(Batch.of(s.words for s in sentences), Decoding(**settings))
    scores = BracketScore(), BracketScore(max_length=40)
    all_rows = np.split(parsed.brackets, parsed.bracket_starts[1:-1])
    for sentence, rows in zip(sentences, all_rows, strict=True):
        brackets = [(parser.phrases[phrase], start, end) for phrase, start, end in rows.tolist()]
        # Only the gold tree's tags enter the score, to say what is punctuation.
        tags = ["?"] * len(sentence.words)
        tree = Tree.from_brackets(sentence.words, tags, [("ROOT", 0, len(tags)), *brackets])
        for score in scores:
            score.add(sentence.tree, tree)
    return scores


def headline(model: Any, sentences: Sequence[Sentence], **settings: Any) -> float:
    """F1 for a parser, and token accuracy for a tagger."""
    if isinstance(model, Parser):
        return 100 * score_trees(model, sentences, **settings)[0].f1
    return score_tags(model, sentences, **settings).tokens


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    header = list(header)
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |", flush=True)


def pipeline(folders: Folders, kind: Any, corpus: Corpus) -> Path:
    """A saved spaCy pipeline around the model with default settings."""
    path = folders.work / f"pipeline-{kind.__name__}-{corpus.slug}"
    if not path.exists():
        nlp = spacy.blank(corpus.lang)
        component: Any = nlp.add_pipe(f"infctx_{kind.__name__.lower()}")
        component.from_bytes(dump(trained(folders, kind, corpus)))
        nlp.to_disk(path)
    return path


def default_pipeline(
    folders: Folders, corpus: Corpus, task: str = "tag", *options: str, name: str = "default"
) -> Path:
    """What `infctx train` saves, which has the word list where spacy-lookups-data has one.

    With further `options` for that command, give another `name` to keep it under.
    """
    path = pipeline_path(folders, corpus, task, name)
    if not path.exists():
        arguments = training_arguments(folders, corpus, task, path)
        subprocess.run([sys.executable, "-m", "spacy_infctx", *arguments, *options], check=True)
    return path


def pipeline_path(folders: Folders, corpus: Corpus, task: str, name: str) -> Path:
    return folders.work / f"{name}-{task}-{corpus.slug}"


def megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def training_arguments(folders: Folders, corpus: Corpus, task: str, out: Path) -> list[str]:
    options = [
        "--lang",
        corpus.lang,
        "--task",
        task,
        *(["--tags", corpus.tags] if corpus.tags else []),
    ]
    return ["train", str(folders.path(corpus, "train")), str(out), *options]
