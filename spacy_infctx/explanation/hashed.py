"""The weights of a `Rescorer`'s features, each with the values of its template's terms.

A model's kernel hashes whatever templates it is given. A template of one term hashes to that term's
own value, so the kernel itself tells what it saw, and none of its logic is repeated here.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.forest import Forest
from spacy_infctx.explanation.scores import Layer, Weight
from spacy_infctx.explanation.wording import Reader, Values, terms_of
from spacy_infctx.linear.templates import Template, TemplateSet
from spacy_infctx.rescorer.decoding import UnscoredForest
from spacy_infctx.rescorer.model import Rescorer

_INTERLEAVED = "span"  # the one group whose crossings with a label lie side by side


def hashed_layer(
    rescorer: Rescorer,
    templates: TemplateSet,
    unscored: Callable[[TemplateSet], UnscoredForest],
    reader: Reader,
    about: Callable[[Forest, int], str],
) -> tuple[Forest, Layer]:
    """A sentence's forest as the HPYP leaves it, and the layer over that.

    `unscored` makes the forest for a model with other templates. From the forest and a node,
    `about` says which words that node's features are of.
    """
    whole = unscored(templates)
    forest, posterior = whole.refined()
    scalars, columns, anchors = templates.terms[1:4]
    cells = [f"{anchor}.{column}" for anchor in anchors for column in columns]
    parents, probed = edge_parents(forest.graph), []
    for group, own in templates.groups.items():
        terms = list(dict.fromkeys(chain(scalars, cells, *map(terms_of, own))))
        # The constant 0 shows what the kernel adds to cross a feature with a label.
        asked = ["0", *terms, *(one.condition for one in own), *(one.expression for one in own)]
        probes = {group: [Template("", each, "1") for each in asked]}
        probing = unscored(TemplateSet(templates.terms, probes, templates.combiner))
        probed.append((group, terms, len(asked), probing.describe(forest, posterior)))

    def weights(edge: int) -> Iterator[Weight]:
        node = parents[edge]
        for group, terms, width, (first, hashes) in probed:
            for item in node, len(posterior) + edge:
                own = hashes[first[item] : first[item + 1]]
                rows = own.reshape(width, -1).T if group == _INTERLEAVED else own.reshape(-1, width)
                for row in rows:
                    subject, size = about(forest, node), 1 + len(terms)
                    values = dict(zip(terms, (row[1:size] - row[0]).tolist(), strict=True))
                    conditions, features = row[size:].reshape(2, -1)
                    steps = rescorer.weights[features % len(rescorer.weights)]
                    found = steps * (conditions != row[0]) * rescorer.scale
                    yield from described(reader, templates, group, subject, values, found)

    scores = rescorer.scores(forest.graph, whole.describe(forest, posterior))
    return forest, Layer(rescorer.hpyp_weight, scores, weights)


def described(
    reader: Reader,
    templates: TemplateSet,
    group: str,
    about: str,
    values: Values,
    found: np.ndarray,
) -> Iterator[Weight]:
    """Those of a group's weights, found[template], that are not 0."""
    for at in np.flatnonzero(found).tolist():
        description = reader.describe(group, templates.groups[group][at], values)
        yield Weight(about, description, float(found[at]))
