"""Turning examples into training sentences: a first model fills in all that the marks leave out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from spacy_infctx.examples.read import Example, Marks
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.presets import Preset, Presets
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.settings import Decoding
from spacy_infctx.treebank.sentence import Origin, Sentence

SHIPPED_WEIGHT = 1.0
# A user's example must outweigh what the other data says of its marked words.
_LEAST_WEIGHT, _MOST_WEIGHT, _WEIGHT_PER_OCCURRENCE = 5.0, 60.0, 1 / 8
_MOST_RETRIES, _WEIGHT_STEP = 2, 4

Model = TypeVar("Model")


def complete_shipped(examples: Sequence[Example], model: Any) -> list[Sentence]:
    """The completed examples, in a fixed random order so that each fold has every kind."""
    sentences = _complete(examples, model, Origin.SHIPPED)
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


def train_until_learned(
    train: Callable[[Sequence[Sentence]], Model],
    examples: Sequence[Example],
    completed: Sequence[Sentence],
) -> Model:
    """The model that `train` makes with the `completed` examples.

    If it gets some of them wrong, it is trained again with more weight on those, for as long as
    that mends any. No weight can mend examples that contradict each other.
    """
    model, wanted = train(completed), list(map(_marked_values, examples, completed))
    with_text = defaultdict(list)
    for example, sentence in zip(examples, completed, strict=True):
        with_text[example.text].append(sentence)
    is_hopeless = [
        any(_marked_values(example, other) != values for other in with_text[example.text])
        for example, values in zip(examples, wanted, strict=True)
    ]

    def errors(model: Model) -> list[bool]:
        found = _complete([one._replace(marks={}) for one in examples], model, Origin.USER)
        rows = zip(map(_marked_values, examples, found), wanted, is_hopeless, strict=True)
        return [values != right and not hopeless for values, right, hopeless in rows]

    is_wrong = errors(model) if examples else []
    for _ in range(_MOST_RETRIES):
        if not any(is_wrong):
            break
        completed = [
            replace(one, weight=one.weight * _WEIGHT_STEP) if wrong else one
            for one, wrong in zip(completed, is_wrong, strict=True)
        ]
        still_wrong = errors(retrained := train(completed))
        if sum(still_wrong) >= sum(is_wrong):
            break
        model, is_wrong = retrained, still_wrong
    return model


def _marked_values(example: Example, sentence: Sentence) -> list[Any]:
    """A sentence's values for what the example marks, apart from lemmas."""
    values: list[Any] = []
    for word, marks in example.marks.items():
        features = sentence.morphs[word].split("|") if sentence.morphs else []
        values += [feature in features for feature in marks.features]
        values += [marks.pos and sentence.pos and sentence.pos[word]]
        values += [marks.dep and sentence.deps and sentence.deps[word]]
    return values


def _complete(examples: Sequence[Example], model: Any, origin: Origin) -> list[Sentence]:
    """The examples as a tagger or a parser analyses them, held to their marks.

    Only the marked words get lemmas.
    """
    batch = Batch.of(example.words for example in examples)
    marks = [one.marks.get(word, Marks()) for one in examples for word in range(len(one.spans))]
    presets = [Preset("", own.pos, "|".join(own.features) or None, own.dep) for own in marks]
    batch = Presets.of(model).hold(batch, presets, np.arange(len(marks)))
    has_arcs = isinstance(model, DependencyParser)
    tagger = getattr(model, "tagger", model)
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
