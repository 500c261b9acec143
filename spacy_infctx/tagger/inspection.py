"""The layer's weights for one token, by the names of their templates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.tagger.model import Tagger


class Weight(NamedTuple):
    tag: str  # these two are the candidate's
    morph: str
    template: str
    part: str  # of the candidate, which the template is crossed with, or ""
    weight: float


def explain(tagger: Tagger, words: Sequence[str], token: int) -> Iterator[Weight]:
    """The weights of a token's candidates. There are none with one candidate, or no layer."""
    if tagger.rescorer is None:
        return
    text, readings = tagger.read(Batch.of([words]))
    forest, posterior = tagger.unscored(text, readings).refined()
    label_set, weights, saved = tagger.label_set, tagger.rescorer.real_weights(), tagger.templates
    for group in "token", "candidate":
        for template in saved.groups[group]:
            alone = TemplateSet(saved.terms, {group: [template]}, saved.combiner)
            unscored = replace(tagger, templates=alone).unscored(text, readings)
            first, hashes = unscored.describe(forest, posterior)
            for node in np.flatnonzero(forest.nodes.start == token):
                label = forest.nodes.label[node]
                tag, _, morph = tagger.labels[label]
                features = hashes[first[node] : first[node + 1]]
                for feature, part in zip(features, label_set.parts[label], strict=False):
                    name = label_set.part_names[part] if group == "token" else ""
                    yield Weight(
                        tag, morph, template.name, name, float(weights[feature % len(weights)])
                    )
