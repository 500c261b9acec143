"""Induced word classes against gold tags. Cells are one-to-one accuracy / V-measure.

Classes are induced from the words of each corpus's train part, without its tags.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import v_measure_score
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.corpora import DA_UD, EN_EWT, SV_XPOS, Folders
from benchmarks.measure import print_table
from benchmarks.mixture import resample_mixture
from spacy_infctx.induce import induce_classes
from spacy_infctx.induce.counts import count_text, word_type
from spacy_infctx.induce.model import Hyperparameters, observe, sample_classes
from spacy_infctx.induce.vectors import text_vectors
from spacy_infctx.treebank import Sentence

N_TYPES = 7500
DEFAULT = "ddCRP exponentiated (default)"
DDCRP_ROWS = {
    "ddCRP uniform": Hyperparameters(learn_weights=False, exponent=1.0),
    "ddCRP learned": Hyperparameters(exponent=1.0),
    DEFAULT: Hyperparameters(),
}
PAPER_ROW = "ddCRP exponentiated, the paper's settings"
PAPER_SETTINGS = Hyperparameters(
    first_classes=200, spread=1.0, extra_degrees=10.0, mean_strength=0.01, precision_power=0.0
)


def one_to_one(tags: np.ndarray, labels: np.ndarray) -> float:
    """Accuracy when classes and tags are paired greedily, the largest overlap first."""
    overlaps = contingency_matrix(tags, labels)
    right = 0
    while overlaps.any():
        tag, label = np.unravel_index(overlaps.argmax(), overlaps.shape)
        right += overlaps[tag, label]
        overlaps[tag, :] = overlaps[:, label] = 0
    return right / len(tags)


class Gold:
    """Tagged tokens to score classes of the given words on."""

    def __init__(self, sentences: Sequence[Sentence], words: Sequence[str]) -> None:
        ranks = {word: rank for rank, word in enumerate(words)}
        self.ranks = np.array([ranks.get(word_type(w), -1) for s in sentences for w in s.words])
        self.tags = np.unique([tag for s in sentences for tag in s.tags], return_inverse=True)[1]
        self.covered = self.ranks >= 0
        self.types = np.unique(self.ranks[self.covered])
        uses = contingency_matrix(self.ranks[self.covered], self.tags[self.covered])
        self.type_tags = uses.argmax(axis=1)

    def score(self, labels: np.ndarray) -> np.ndarray:
        """One-to-one accuracy and V-measure, for types, covered tokens and all tokens."""
        token_labels = np.where(self.covered, labels[self.ranks], -1)
        views = [
            (self.type_tags, labels[self.types]),
            (self.tags[self.covered], token_labels[self.covered]),
            (self.tags, token_labels),
        ]
        return 100 * np.array([(one_to_one(*view), v_measure_score(*view)) for view in views])


def k_means(
    vectors: np.ndarray, count: int, seed: int, weights: np.ndarray | None = None
) -> np.ndarray:
    return KMeans(count, n_init=10, random_state=seed).fit_predict(vectors, sample_weight=weights)


def model_classes(
    words: list[str], vectors: np.ndarray, frequencies: np.ndarray, random: np.random.Generator
) -> Iterator[tuple[str, np.ndarray]]:
    """Every model's classes. Each gets the random state that `induce_classes` would have."""
    state = random.bit_generator.state
    for alpha in (5, 20):
        random.bit_generator.state = state
        data, labels = observe(vectors, frequencies, Hyperparameters(), random)
        for _ in range(Hyperparameters().sweeps):
            labels = resample_mixture(labels, data, alpha, random.permutation(len(words)), random)
        yield f"infinite Gaussian mixture, α = {alpha}", labels
    for name, settings in DDCRP_ROWS.items():
        random.bit_generator.state = state
        data, start = observe(vectors, frequencies, settings, random)
        yield name, sample_classes(words, data, start, settings, random)
    data, _ = observe(vectors, frequencies, PAPER_SETTINGS, random)
    start = np.unique([word[-3:] for word in words], return_inverse=True)[1]
    yield PAPER_ROW, sample_classes(words, data, start, PAPER_SETTINGS, random)


def pair(scores: np.ndarray) -> str:
    return f"{scores[0]:.1f} / {scores[1]:.1f}"


def report(name: str, train: list[Sentence], scored: list[Sentence], seeds: int) -> None:
    text = count_text(sentence.words for sentence in train)
    words, frequencies = text.words[:N_TYPES], text.frequencies[:N_TYPES]
    gold = Gold(scored, words)
    n_tags = len({tag for sentence in train for tag in sentence.tags})
    sizes, scores, baselines, weighted = (defaultdict(list) for _ in range(4))
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        vectors = text_vectors(text, N_TYPES, random)
        precisions = observe(vectors, frequencies, Hyperparameters(), np.random.default_rng(0))[
            0
        ].precisions
        rows = {"k-means, a class for each tag": k_means(vectors, n_tags, seed)}
        rows.update(model_classes(words, vectors, frequencies, random))
        counts = {len(set(labels)) for labels in rows.values()}
        matched = {count: gold.score(k_means(vectors, count, seed)) for count in counts}
        for row, labels in rows.items():
            sizes[row].append(len(set(labels)))
            scores[row].append(gold.score(labels))
            baselines[row].append(matched[sizes[row][-1]])
        for row, weights in (("precision", precisions), ("word count", frequencies)):
            labels = k_means(vectors, sizes[DEFAULT][-1], seed, weights)
            weighted[f"k-means weighted by {row}"].append(gold.score(labels))

    print(
        f"\n{name}: {n_tags} tags, {text.frequencies.sum():,.0f} tokens of text. The classes "
        f"cover {gold.covered.mean():.1%} of the scored tokens, in {len(gold.types):,} types.\n"
    )
    table = []
    for row in scores:
        ours, theirs = np.mean(scores[row], axis=0), np.mean(baselines[row], axis=0)
        cells = [pair(side[view]) for view in (0, 1) for side in (ours, theirs)]
        table.append([row, f"{np.mean(sizes[row]):.0f}", *cells])
    print_table(name, ["model", "classes", "types", "k-means", "tokens", "k-means"], table)
    rivals = {DEFAULT: scores[DEFAULT], "k-means": baselines[DEFAULT], **weighted}
    print_table(
        f"{name}: stronger baselines",
        ["with the default's number of classes", "types", "tokens", "all tokens"],
        ([row, *map(pair, np.mean(runs, axis=0))] for row, runs in rivals.items()),
    )
    leads = np.subtract(scores[DEFAULT], baselines[DEFAULT])[:, 1]
    print(f"\nThe default's lead over k-means on tokens, by seed: {', '.join(map(pair, leads))}.\n")

    started = time.process_time()
    induce_classes((sentence.words for sentence in train), n_types=N_TYPES)
    print(f"`induce_classes` took {time.process_time() - started:.0f} s of CPU time.\n", flush=True)


def run(folders: Folders) -> None:
    for corpus in (EN_EWT, DA_UD, SV_XPOS):
        report(corpus.name, folders.read(corpus, "train"), folders.read(corpus, "dev"), seeds=3)
