"""What each part of the log-linear layer is worth, and Osborne's samples against the forest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Corpus, Folders
from benchmarks.measure import headline, print_table, trained
from spacy_infctx.parser import train as parser_training
from spacy_infctx.parser.model import Parser
from spacy_infctx.rescorer.informative_sample import fit_on_sample
from spacy_infctx.rescorer.templates import TemplateSet
from spacy_infctx.rescorer.train import TrainingForest, fit_rescorer, untrained
from spacy_infctx.settings import Training
from spacy_infctx.tagger import train as tagger_training
from spacy_infctx.tagger.model import Tagger

SIZES = (2, 8, 32, 128)


class Study:
    """One corpus's held-out forests, on which layers can be trained in different ways."""

    def __init__(self, folders: Folders, kind: Any, corpus: Corpus) -> None:
        self.model, self.dev = trained(folders, kind, corpus), folders.read(corpus, "dev")
        trainer = parser_training.ParserTrainer if kind is Parser else tagger_training.TaggerTrainer
        self.trainer: Any = trainer(folders.read(corpus, "train"), Training())
        self.forests = self._forests(self.model.templates)
        self.optimiser = (parser_training if kind is Parser else tagger_training).OPTIMISER
        zeros = np.zeros_like(self.model.rescorer.weights)
        self.mean = untrained(0, self.optimiser, None)._replace(weights=zeros)

    def _forests(self, templates: TemplateSet) -> list[TrainingForest]:
        self.trainer.templates = templates
        if isinstance(self.model, Parser):
            return self.trainer.forests()[1]
        folds = self.trainer.folds(len(self.trainer.sentences))
        return [forest for fold in folds for forest in fold.forests]

    def score(self, rescorer: Any, **parts: Any) -> float:
        changed = Parser._replace if isinstance(self.model, Parser) else replace
        return headline(changed(self.model, rescorer=rescorer, **parts), self.dev)

    def without_hpyp(self) -> float:
        """With neither the HPYP's log-probability nor its confidence in each node."""
        groups = {
            name: [each for each in group if "confidence" not in each.expression]
            for name, group in self.model.templates.groups.items()
        }
        templates = TemplateSet(self.model.templates.terms, groups)
        # With nothing to start from, the features need longer steps and a looser prior.
        optimiser = self.optimiser._replace(rate=2 * self.optimiser.rate, variance=1.0)
        mean = self.mean._replace(hpyp_weight=0.0)
        rescorer = fit_rescorer(self._forests(templates), mean, optimiser, 0)
        return self.score(rescorer, templates=templates)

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
