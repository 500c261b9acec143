"""What it costs to get annotations out: `infctx annotate`, and reading tag probabilities.

Rates leave out the start of the process and the loading of the pipeline. Each trial has a freshly
loaded one, so its vocabulary starts cold, and the best of three rounds counts.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language

from benchmarks.corpora import DA_UD, Folders
from benchmarks.measure import default_pipeline, print_table
from benchmarks.scale import made_up_sentences
from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.annotate.shards import cut_shards
from spacy_infctx.cli.texts import read_texts

_ROUNDS = 3
_SHARD_SIZE = 100_000  # the command's default
_MADE_UP_WORDS = 500_000


def run(folders: Folders) -> None:
    model = default_pipeline(folders, DA_UD)
    _annotate(spacy.load(model), _write(folders, "warm-up", ["Kernels load here."]))
    header = ["text", "work", "µs a word", "rate against the tokenizer"]
    print_table("annotate", header, _annotating(folders, model))
    print_table("Tag probabilities", ["work", "µs a token"], _reading(folders, model))


def _write(folders: Folders, name: str, lines: list[str]) -> Path:
    path = folders.work / f"{name}.txt"
    path.write_text("\n".join(lines), "utf-8")
    return path


def _seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _tokenize(nlp: Language, path: Path) -> None:
    with path.open(encoding="utf-8") as file:
        deque(map(nlp.tokenizer, map(str.strip, file)), 0)


def _annotate(nlp: Language, path: Path) -> None:
    deque(map(Annotator(nlp, Options()), cut_shards(read_texts([path]), _SHARD_SIZE)), 0)


def _without_components(model: Path) -> Language:
    nlp = spacy.load(model)
    nlp.select_pipes(enable=[])
    return nlp


def _annotating(folders: Folders, model: Path) -> Iterator[list[Any]]:
    train = folders.read(DA_UD, "train")
    made_up = made_up_sentences(train, _MADE_UP_WORDS)
    texts = {
        "da_ud": [sentence.text for sentence in (*train, *folders.read(DA_UD, "dev"))],
        "made up": [" ".join(word for word, _ in pairs) for pairs in made_up],
    }
    trials = {
        "spaCy's Danish tokenizer": (partial(spacy.blank, "da"), _tokenize),
        "the fitted tokenizer": (partial(spacy.load, model), _tokenize),
        "annotate with no components": (partial(_without_components, model), _annotate),
        "annotate": (partial(spacy.load, model), _annotate),
    }
    for name, lines in texts.items():
        path, words = _write(folders, name, lines), sum(map(len, spacy.blank("da").pipe(lines)))
        rounds = [
            [_seconds(partial(work, load(), path)) for load, work in trials.values()]
            for _ in range(_ROUNDS)
        ]
        best = list(map(min, zip(*rounds, strict=True)))
        for trial, seconds in zip(trials, best, strict=True):
            yield [name, trial, 1e6 * seconds / words, best[0] / seconds]


def _reading(folders: Folders, model: Path) -> Iterator[list[Any]]:
    """Docs of one sentence, each read for the first time."""
    nlp = spacy.load(model)
    texts = [sentence.text for sentence in folders.read(DA_UD, "dev")]
    spacy.tokens.Token.set_extension("nothing", getter=lambda token: None, force=True)
    trials: dict[str, Callable[[Any], Any]] = {
        "`token._.tag_prob`": lambda doc: [token._.tag_prob for token in doc],
        "a getter that does nothing": lambda doc: [token._.nothing for token in doc],
        "`doc._.tag_probs`": lambda doc: doc._.tag_probs,
    }
    for name, read in trials.items():
        rounds = [list(nlp.pipe(texts)) for _ in range(_ROUNDS)]
        seconds = min(_seconds(partial(list, map(read, docs))) for docs in rounds)
        yield [name, 1e6 * seconds / sum(map(len, rounds[0]))]
