"""The language model's perplexity, against interpolated Kneser-Ney with the same vocabulary."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_EWT, SV_UPOS, Corpus, Folders
from benchmarks.measure import print_table
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lm.model import BOUNDARY, UNKNOWN
from spacy_infctx.lm.train import train_language_model
from spacy_infctx.settings import Training

Gram = tuple[int, ...]


class KneserNey:
    """With one discount per order, or with Chen and Goodman's three if `modified`."""

    def __init__(self, sentences: list[list[int]], order: int, size: int, modified: bool) -> None:
        self.order, self.size = order, size
        self.counts: defaultdict[Gram, Counter[int]] = defaultdict(Counter)
        for context, word in self._events(sentences):
            self.counts[context][word] += 1
            # A shorter context counts each longer one that has the word just once.
            while context and self.counts[context][word] == 1:
                context = context[1:]
                self.counts[context][word] += 1
        self.discounts = [self._discounts(length, modified) for length in range(order)]
        self.totals = {
            context: (words.total(), sum(self._discount(context, n) for n in words.values()))
            for context, words in self.counts.items()
        }

    def perplexity(self, sentences: list[list[int]]) -> float:
        scores = [self.probability(*event) for event in self._events(sentences)]
        return np.exp(-np.mean(np.log(scores)))

    def _events(self, sentences: list[list[int]]) -> Iterator[tuple[Gram, int]]:
        for sentence in sentences:
            padded = (BOUNDARY, *sentence, BOUNDARY)
            for at in range(1, len(padded)):
                yield padded[max(at - self.order + 1, 0) : at], padded[at]

    def _discounts(self, length: int, modified: bool) -> list[float]:
        n = Counter(
            c for u, words in self.counts.items() if len(u) == length for c in words.values()
        )
        single = n[1] / (n[1] + 2 * n[2])
        return [
            0.0,
            *(k - (k + 1) * single * n[k + 1] / n[k] if modified else single for k in (1, 2, 3)),
        ]

    def _discount(self, context: Gram, count: int) -> float:
        return self.discounts[len(context)][min(count, 3)]

    def probability(self, context: Gram, word: int) -> float:
        shorter = self.probability(context[1:], word) if context else 1 / self.size
        if context not in self.totals:
            return shorter
        count, (total, freed) = self.counts[context][word], self.totals[context]
        return (count - self._discount(context, count) + freed * shorter) / total


def run(folders: Folders) -> None:
    header = [
        "",
        "vocabulary",
        "KN 3",
        "KN 5",
        "modified KN 3",
        "modified KN 5",
        "ours",
        "5 samples",
    ]
    print_table("Perplexity", header, (_row(folders, c) for c in (DA_UD, SV_UPOS, EN_EWT)))


def _row(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    train, dev = ([s.words for s in folders.read(corpus, part)] for part in ("train", "dev"))
    sentences = folders.read(corpus, "train")
    models = [train_language_model(sentences, Training(gibbs_samples=count)) for count in (1, 5)]
    words = models[0].words
    yield from (corpus.pattern.split("/")[0], f"{len(words):,}")
    seen, unseen = ([[words.get(w, UNKNOWN) for w in s] for s in part] for part in (train, dev))
    for modified in (False, True):
        for order in (3, 5):
            yield KneserNey(seen, order, len(words) + 2, modified).perplexity(unseen)
    for model in models:
        yield 2 ** np.concatenate(model.surprisal(Batch.of(dev))).mean()
