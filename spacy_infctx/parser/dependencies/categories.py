"""What the parser makes of a tagger's label: a word class, a finer kind, and single features."""

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.lexicon.labels import Label
from spacy_infctx.storage.fields import Fields, require

MOST_KINDS = 256  # any further ones count as the last
FEATURE_SLOTS = 10
_TAG = "|"  # a name that no feature has

# A label's word class, and its features by name.
Description = tuple[str, dict[str, str]]


def describe_labels(labels: Sequence[Label], coarse: Sequence[str]) -> list[Description]:
    """Each label's class and features. `coarse` stands in for a missing part of speech.

    A tag that says more than the class counts as a feature.
    """
    described = []
    for (tag, pos, morph), own in zip(labels, coarse, strict=True):
        values = dict(each.partition("=")[::2] for each in morph.split("|") if each)
        name = pos or own or tag[:2]
        described.append((name, values if tag == name else values | {_TAG: tag}))
    return described


class Categories(NamedTuple):
    """Word classes, kinds and features. Lists only grow, so adapting keeps a base's numbers."""

    classes: list[str]  # the commonest first, as are the features
    features: list[str]
    # Per class: the feature that says most about its words' syntax, such as a verb's form, or "".
    # A kind is a class with its value of that feature.
    refining: list[str]
    kinds: list[str]

    @classmethod
    def fit(
        cls,
        described: Sequence[Description],
        labels: np.ndarray,
        roles: np.ndarray,
        base: "Categories | None",
    ) -> "Categories":
        """The categories of the `described` labels, after any of a `base`.

        For each end of each arc, `labels` has the word's label, and `roles` a number for the arc.
        """
        classes, features, refining, kinds = map(list, base or ((), (), (), ()))
        class_counts, feature_counts = Counter[str](), Counter[str]()
        counts = np.bincount(labels, minlength=len(described))
        for (name, values), count in zip(described, counts.tolist(), strict=True):
            class_counts[name] += count
            feature_counts.update(dict.fromkeys(values, count))
        features += [name for name, _ in feature_counts.most_common() if name not in features]
        table = np.zeros((len(described), roles.max() + 1))
        np.add.at(table, (labels, roles), 1)
        for name, _ in class_counts.most_common():
            if name not in classes:
                own = [at for at, (other, _) in enumerate(described) if other == name]
                classes.append(name)
                refining.append(_most_telling([described[at][1] for at in own], table[own]))
        fitted = cls(classes, features[:FEATURE_SLOTS], refining, kinds)
        kinds[:] = dict.fromkeys([*kinds, *map(fitted.kind_name, described)])
        return fitted

    @classmethod
    def from_fields(cls, fields: Fields, described: Sequence[Description]) -> "Categories":
        saved = cls(**fields)
        require({name for name, _ in described} <= set(saved.classes), "word classes")
        require(len(saved.refining) == len(saved.classes) < 2**14, "word classes")
        require(len(saved.features) <= FEATURE_SLOTS, "features")
        return saved

    def kind_name(self, description: Description) -> str:
        name, values = description
        return f"{name} {values.get(self.refining[self.classes.index(name)], '')}"

    def columns(self, described: Sequence[Description]) -> np.ndarray:
        """int64 [label, 3 + FEATURE_SLOTS]: its hash, class, kind and features, none being 0."""
        kinds = {name: at for at, name in enumerate(self.kinds[:MOST_KINDS])}
        rows = np.zeros((len(described), 3 + FEATURE_SLOTS), np.int64)
        for row, (name, values) in zip(rows, described, strict=True):
            row[0] = _hash(f"{name} {sorted(values.items())}")
            row[1] = 1 + self.classes.index(name)
            row[2] = 1 + kinds.get(self.kind_name((name, values)), MOST_KINDS - 1)
            own = [_hash(values[key]) if key in values else 0 for key in self.features]
            row[3 : 3 + len(own)] = own
        return rows


def _hash(text: str) -> int:
    return 1 + zlib.crc32(text.encode("utf-8", "surrogatepass"))


def _most_telling(values: Sequence[dict[str, str]], counts: np.ndarray) -> str:
    """The feature whose values best predict the roles, by `counts` [label, role], if any does."""
    best, top = "", -np.inf
    shares = (counts.sum(axis=0) + 1e-3) / (counts.sum() + 1)
    for name in ["", *sorted({name for own in values for name in own})]:
        groups = np.unique([own.get(name, "") for own in values], return_inverse=True)[1]
        table = np.zeros((groups.max() + 1, counts.shape[1]))
        np.add.at(table, groups, counts)
        # Each count is left out of its own estimate, and each value has a price: else the
        # feature with most values would win.
        others = np.maximum(table.sum(axis=1, keepdims=True) - 1, 0)
        estimates = (np.maximum(table - 1, 0) + 20 * shares) / (others + 20)
        fit = (table * np.log(estimates)).sum() - 40 * len(table)
        if fit > top:
            best, top = name, fit
    return best
