"""How the time and memory of `infctx train` and `infctx annotate` grow with the corpus.

    python training/benchmark_scale.py TREEBANK --lang da

Large corpora are made up from the treebank: each sentence joins the start of one to the end of
another, and words seen once get a random prefix, so that new contexts and words keep coming.
"""

import argparse
import os
import random
import string
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from spacy_infctx.treebank import Sentence, read_treebank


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
    command = [sys.executable, "-m", "spacy_infctx", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    bytes_in_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * bytes_in_unit / 1e6


def report(command: str, size: int, seconds: float, megabytes: float) -> None:
    cells = [command, f"{size:,}", f"{seconds:,.0f}", f"{size / seconds:,.0f}", f"{megabytes:,.0f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--lang", required=True)
    parser.add_argument("--train", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--annotate", type=int, nargs="*", default=[1_000_000, 10_000_000])
    args = parser.parse_args()
    treebank = read_treebank(args.treebank)
    with tempfile.TemporaryDirectory() as folder:
        model, corpus = Path(folder, "model"), Path(folder, "corpus")
        # This also compiles the kernels, which would otherwise count against the first row.
        measure("train", args.treebank, model, "--lang", args.lang, "--dev", args.treebank)
        print("| command | tokens | seconds | tokens/s | peak MB |\n|---|---|---|---|---|")
        for size in args.annotate:
            with corpus.open("w", encoding="utf-8") as file:
                for pairs in made_up_sentences(treebank, size):
                    print(*(word for word, _ in pairs), file=file)
            report("annotate", size, *measure("annotate", model, corpus))
        for size in args.train:
            with corpus.open("w", encoding="utf-8") as file:
                for pairs in made_up_sentences(treebank, size):
                    print(*map("\t".join, pairs), "", sep="\n", file=file)
            report("train", size, *measure("train", corpus, model, "--lang", args.lang))


if __name__ == "__main__":
    main()
