"""How the time and memory of `infctx train` and `infctx annotate` grow with the corpus.

Large corpora are made up from da_ud: each sentence joins the start of one to the end of
another, and words seen once get a random prefix, so that new contexts and words keep coming.
"""

import random
import string
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import spacy
from spacy.tokens import Doc

from benchmarks.corpora import DA_UD, EN_WSJ, Folders
from benchmarks.measure import default_pipeline, pipeline, print_table
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.treebank import Sentence

# A child's `ru_maxrss` starts at its parent's size, so it reports its own peak. That needs Linux.
_COMMAND = """
import atexit, sys
from spacy_infctx.cli import main
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
main()
"""


def made_up_sentences(treebank: Sequence[Sentence], size: int) -> Iterator[list[tuple[str, str]]]:
    rng = random.Random(0)
    counts = Counter(word for sentence in treebank for word in sentence.words)
    sources = [list(zip(one.words, one.tags, strict=True)) for one in treebank]

    def respell(word: str) -> str:
        if counts[word] > 1 or not word.isalpha():
            return word
        return word[0] + "".join(rng.choices(string.ascii_lowercase, k=3)) + word[1:]

    while size > 0:
        first, second = rng.choices(sources, k=2)
        pairs = first[: len(first) // 2] + second[len(second) // 2 :]
        size -= len(pairs)
        yield [(respell(word), tag) for word, tag in pairs]


def measure(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `infctx` command."""
    command = [sys.executable, "-c", _COMMAND, *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start, float(done.stderr.split("VmHWM:")[1].split()[0]) / 1024


def run(folders: Folders) -> None:
    header = ["work", "tokens", "seconds", "tokens/s", "peak MB"]
    print_table("Scale", header, _commands(folders))
    print_table("One Doc", ["component", "tokens", "µs a token"], _long_docs(folders))
    header = ["repeated", "seconds for 10,000 characters", "for 100,000", "peak MB"]
    print_table("One text with no spaces", header, _long_runs(folders))


def _commands(folders: Folders) -> Iterator[list[str]]:
    treebank, model = folders.read(DA_UD, "train"), pipeline(folders, Tagger, DA_UD)
    with tempfile.TemporaryDirectory() as folder:
        corpus, trained = Path(folder, "corpus"), Path(folder, "model")
        commands = {
            "annotate": ((1_000_000, 10_000_000), [model, corpus]),
            "train": ((100_000, 1_000_000), [corpus, trained, "--lang", "da"]),
        }
        for command, (sizes, arguments) in commands.items():
            # The first, small run compiles the kernels, which would otherwise count in a row.
            for size in (1000, *sizes):
                with corpus.open("w", encoding="utf-8") as file:
                    for pairs in made_up_sentences(treebank, size):
                        if command == "train":
                            print(*map("\t".join, pairs), "", sep="\n", file=file)
                        else:
                            print(*(word for word, _ in pairs), file=file)
                seconds, megabytes = measure(command, *arguments)
                if size in sizes:
                    yield [
                        command,
                        *(f"{n:,.0f}" for n in (size, seconds, size / seconds, megabytes)),
                    ]


def _long_docs(folders: Folders) -> Iterator[list[Any]]:
    """Docs of dev text without its punctuation, so that each is one sentence."""
    for kind, corpus in ((Tagger, DA_UD), (Parser, EN_WSJ)):
        nlp = spacy.load(pipeline(folders, kind, corpus))
        words = [w for s in folders.read(corpus, "dev") for w in s.words if w.isalnum()] * 12
        nlp(Doc(nlp.vocab, words=words[:500]))
        for size in (500, 5000, 50_000):
            doc, start = Doc(nlp.vocab, words=words[:size]), time.perf_counter()
            nlp(doc)
            yield [kind.__name__.lower(), f"{size:,}", (time.perf_counter() - start) / size * 1e6]


def _long_runs(folders: Folders) -> Iterator[list[Any]]:
    """One call of the parsing pipeline, and the memory of `annotate` on the longer text."""
    model = default_pipeline(folders, DA_UD, "parse")
    nlp = spacy.load(model)
    nlp("Kernels load here!? 😀")
    for unit in "😀", "!?", "(", "a.", "a-", "<b>", "a":
        seconds = []
        for size in 10_000, 100_000:
            text, start = "nej" + unit * (size // len(unit)), time.perf_counter()
            nlp(text)
            seconds.append(time.perf_counter() - start)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "run.txt")).write_text(text, "utf-8")
            yield [unit, *seconds, f"{measure('annotate', model, path)[1]:.0f}"]
