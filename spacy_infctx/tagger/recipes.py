"""Training and loading a tagger of either `recipe`."""

from collections.abc import Sequence
from typing import Any

from spacy_infctx.settings import Training
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.tagger import TAGGER
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.paper.model import PaperTagger
from spacy_infctx.treebank import Sentence


def tagger_from_fields(fields: Fields) -> Tagger:
    is_paper = fields["training"].get("recipe") == "paper"
    return (PaperTagger if is_paper else Tagger).from_fields(fields)


def train_tagger(sentences: Sequence[Sentence], training: Training, **resources: Any) -> Tagger:
    """Train by `training.recipe`. `resources` are the further arguments of `TaggerTrainer`."""
    # The trainer brings scipy's optimisers, which a program that only tags should not wait for.
    from spacy_infctx.tagger.train import TaggerTrainer

    return TaggerTrainer(sentences, training, **resources).train()


TAGGER_FILE = ModelKind("Tagger", TAGGER, tagger_from_fields)
