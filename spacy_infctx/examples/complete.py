"""Turning examples into training sentences: a first model fills in all that the marks leave out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from spacy_infctx.examples.read import Example, Marks, single_sentences
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.presets import Preset, Presets
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import tagger_of
from spacy_infctx.treebank.sentence import Origin, Sentence

SHIPPED_WEIGHT = 1.0
# A user's example must outweigh what the other data says of its marked words.
_LEAST_WEIGHT, _MOST_WEIGHT, _WEIGHT_PER_OCCURRENCE = 5.0, 60.0, 1 / 8


def complete_shipped(examples: Sequence[Example], model: Any) -> list[Sentence]:
    """The completed examples, in a fixed random order so that each fold has every kind."""
    sentences = _complete(single_sentences(examples), model, Origin.SHIPPED)
    order = np.random.default_rng(0).permutation(len(sentences))
    return [replace(sentences[at], weight=SHIPPED_WEIGHT) for at in order]


def complete_own(
    examples: Sequence[Example], model: Any, others: Sequence[Sentence]
) -> list[Sentence]:
    """A user's examples, each weighted by how often `others` have its commonest marked word."""
    counts = Counter[str]()
    for one in others:
        for word in one.words:
            counts[word.lower()] += one.weight  # type: ignore[assignment]
    sentences = _complete(examples, model, Origin.USER)
    for example, sentence in zip(examples, sentences, strict=True):
        seen = max((counts[sentence.words[word].lower()] for word in example.marks), default=0)
        sentence.weight = round(min(_LEAST_WEIGHT + _WEIGHT_PER_OCCURRENCE * seen, _MOST_WEIGHT))
    return sentences


def presets_of(example: Example) -> list[Preset]:
    """What the marks say of each word, apart from its lemma."""
    marks = (example.marks.get(word, Marks()) for word in range(len(example.spans)))
    return [Preset("", own.pos, "|".join(own.features) or None, own.dep) for own in marks]


def held_to_marks(examples: Sequence[Example], presets: Presets) -> Batch:
    given = [preset for example in examples for preset in presets_of(example)]
    return presets.hold(Batch.of(one.words for one in examples), given, np.arange(len(given)))


def _complete(examples: Sequence[Example], model: Any, origin: Origin) -> list[Sentence]:
    """The examples as a tagger or a parser analyses them, held to their marks.

    Only the marked words get lemmas.
    """
    batch = held_to_marks(examples, Presets.of(model))
    marks = [one.marks.get(word, Marks()) for one in examples for word in range(len(one.spans))]
    has_arcs = isinstance(model, DependencyParser)
    tagger = tagger_of(model)
    found = model.parse(batch, Decoding()) if has_arcs else tagger.tag(batch, Decoding())
    labels, sentences = tagger.labels, []
    has_pos, has_features = (any(label[at] for label in labels) for at in (1, 2))
    for example, (start, end) in zip(examples, pairwise(batch.starts.tolist()), strict=True):
        tags, pos, morphs = map(
            list, zip(*(labels[at] for at in found.labels[start:end]), strict=True)
        )
        sentences.append(
            Sentence(
                example.words,
                tags,
                pos if has_pos else None,
                example.spaces,
                found.heads[start:end].tolist() if has_arcs else None,
                lemmas=[own.lemma for own in marks[start:end]],
                morphs=morphs if has_features else None,
                deps=[model.relations[at] for at in found.relations[start:end]]
                if has_arcs
                else None,
                origin=origin,
            )
        )
    return sentences
