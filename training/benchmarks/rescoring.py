"""What each part of the log-linear layer is worth, and Osborne's samples against the forest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Corpus, Folders
from benchmarks.measure import headline, print_table, trained
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.parser.phrases import train as parser_training
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.rescorer.informative_sample import fit_on_sample
from spacy_infctx.rescorer.train import TrainingForest, fit_rescorer, untrained
from spacy_infctx.settings import Training
from spacy_infctx.tagger import train as tagger_training
from spacy_infctx.tagger.model import Tagger

SIZES = (2, 8, 32, 128)


class Study:
    """One corpus's held-out forests, on which layers can be trained in different ways."""

    def __init__(self, folders: Folders, kind: Any, corpus: Corpus) -> None:
        self.model, self.dev = trained(folders, kind, corpus), folders.read(corpus, "dev")
        self.train = folders.read(corpus, "train")
        self.forests = self._forests(self.model.templates)
        self.settings = (parser_training if kind is Parser else tagger_training).LAYER
        zeros = np.zeros_like(self.model.rescorer.weights)
        self.initial = untrained(0, self.settings, None)._replace(weights=zeros)

    def _forests(self, templates: TemplateSet) -> list[TrainingForest]:
        if isinstance(self.model, Parser):
            parsing = parser_training.ParserTrainer(self.train, Training())
            parsing.templates = templates
            tagger, held_out = parsing.tagging.train_with_folds()
            parsing.without_layer(tagger, parsing.tagging.weights)
            return parsing.forests(held_out.taggers)
        tagging = tagger_training.TaggerTrainer(self.train, Training())
        tagging.generative.templates = templates
        tagging.without_layer()
        return [forest for fold in tagging.forests(tagging.fold_taggers()) for forest in fold]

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
        schedule = self.settings.schedule
        settings = self.settings._replace(
            schedule=schedule._replace(rate=2 * schedule.rate, variance=1.0)
        )
        initial = self.initial._replace(hpyp_weight=0.0)
        rescorer = fit_rescorer(self._forests(templates), initial, settings, 0)
        return self.score(rescorer, templates=templates)

    def on_sample(self, method: str, size: int) -> float:
        return self.score(fit_on_sample(self.forests, self.initial, self.settings, 0, method, size))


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
