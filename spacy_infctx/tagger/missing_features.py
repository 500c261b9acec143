"""Training data, or a base model, that lacks morphological features."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.treebank.sentence import Sentence


def learns_features(sentences: Sequence[Sentence], training: Training, base: Tagger | None) -> bool:
    """Whether the labels are to have features. An adapted model keeps its base's labels."""
    wanted = training.morphology and any(any(sentence.morphs or ()) for sentence in sentences)
    if base is None:
        return wanted
    base_has_them = any(base.label_set.morphs)
    if wanted and not base_has_them:
        warnings.warn(
            "The base model has no morphological features, so the adapted one has none "
            "either. To get them, train the base again on data that has them.",
            stacklevel=2,
        )
    return base_has_them


def with_features(sentences: Sequence[Sentence], tagger: Tagger) -> list[Sentence]:
    """The sentences, with any missing features as `tagger` finds them, given the tags."""
    batch, numbers = Batch.of(s.words for s in sentences), {t: n for n, t in enumerate(tagger.tags)}
    batch.fixed[:] = [numbers.get(tag, FREE) for sentence in sentences for tag in sentence.tags]
    names, completed = tagger.label_set.labels(), []
    found = np.split(tagger.tag(batch, Decoding()).labels, batch.starts[1:-1])
    for sentence, labels in zip(sentences, found, strict=True):
        both = zip(labels, sentence.tags, strict=True)
        morphs = [names[label].morph if names[label].tag == tag else "" for label, tag in both]
        completed.append(replace(sentence, morphs=sentence.morphs or morphs))
    return completed
