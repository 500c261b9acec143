"""What each part of the log-linear layer is worth, and Osborne's samples against the forest."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Corpus, Folders
from benchmarks.measure import headline, print_table, trained
from spacy_infctx.parser import train as parser_training
from spacy_infctx.parser.model import Parser
from spacy_infctx.rescorer.informative_sample import fit_on_sample
from spacy_infctx.rescorer.model import Features
from spacy_infctx.rescorer.train import TrainingForest, fit_rescorer, untrained
from spacy_infctx.settings import Training
from spacy_infctx.tagger import train as tagger_training
from spacy_infctx.tagger.model import Tagger

SIZES = (2, 8, 32, 128)


class Study:
    """One corpus's held-out forests, on which layers can be trained in different ways."""

    def __init__(self, folders: Folders, kind: Any, corpus: Corpus) -> None:
        self.model, self.dev = trained(folders, kind, corpus), folders.read(corpus, "dev")
        arguments = folders.read(corpus, "train"), Training(), None, None, None
        if kind is Parser:
            self.forests: list[TrainingForest] = parser_training.ParserTrainer(
                *arguments
            ).forests()[1]
        else:
            folds = tagger_training.TaggerTrainer(*arguments).folds(len(arguments[0]))
            self.forests = [training_forest for fold in folds for training_forest in fold.forests]
        self.optimiser = (parser_training if kind is Parser else tagger_training).OPTIMISER
        zeros = np.zeros_like(self.model.rescorer.weights)
        self.mean = untrained(0, self.optimiser, None)._replace(weights=zeros)

    def score(self, rescorer: Any) -> float:
        return headline(self.model._replace(rescorer=rescorer), self.dev)

    def without_hpyp(self) -> float:
        """With neither the HPYP's log-probability nor its confidence in each node."""
        forests, confidences = [], []
        for training_forest in self.forests:
            first, hashes = training_forest.features.first, training_forest.features.hashes.copy()
            starts = first[np.flatnonzero(np.diff(first[: len(training_forest.graph.first_edge)]))]
            confidences.append(hashes[starts])
            hashes[starts] = 0
            forests.append(training_forest._replace(features=Features(first, hashes)))
        # With nothing to start from, the features need longer steps and a looser prior.
        optimiser = self.optimiser._replace(rate=2 * self.optimiser.rate, variance=1.0)
        rescorer = fit_rescorer(forests, self.mean._replace(hpyp_weight=0.0), optimiser, 0)
        rescorer.weights[np.concatenate(confidences) % len(rescorer.weights)] = 0
        return self.score(rescorer)

    def on_sample(self, method: str, size: int) -> float:
        return self.score(fit_on_sample(self.forests, self.mean, self.optimiser, 0, method, size))


def run(folders: Folders) -> None:
    cases = [(Tagger, DA_UD), (Tagger, SV_XPOS), (Parser, EN_WSJ)]
    studies = [Study(folders, *case) for case in cases]
    names = [corpus.name for _, corpus in cases]

    def ablation() -> Iterator[list[Any]]:
        yield ["HPYP and layer", *(study.score(study.model.rescorer) for study in studies)]
        yield ["layer with no HPYP feature", *(study.without_hpyp() for study in studies)]
        yield ["HPYP alone", *(headline(s.model, s.dev, rescore=False) for s in studies)]

    print_table("Ablation", ["", *names], ablation())
    rows = (
        [name, method, *(study.on_sample(method, size) for size in SIZES)]
        for name, study in zip(names[::2], studies[::2], strict=True)
        for method in ("random", "model", "gold")
    )
    print_table("Trained on a sample of each size", ["", "candidates", *map(str, SIZES)], rows)
