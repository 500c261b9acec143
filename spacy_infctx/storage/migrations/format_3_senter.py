"""Weights for a senter that left line breaks and abbreviations to rules, and so learned none.

They are set by hand to decide much as those rules did. Each is added to prior log odds of -2.5.
"""

import zlib
from itertools import product

import numpy as np

from spacy_infctx.kernels.hashing import COMBINERS, mix_all
from spacy_infctx.storage.fields import Fields

# Values of the terms of segmenter/templates.py.
_COMMON = (1, 7)  # a `case` that has a capital only at a sentence's start
_LOWER, _DOTTED_LOWER = (1, 2, 34, 66, 98), (34, 35, 98, 99)  # of `shape`
_ROOMY = (1, 2)  # a `room` in which the next word would have fitted with ease
_WEIGHTS: dict[str, dict[str, list[tuple[float, tuple[tuple[int, ...], ...]]]]] = {
    "line": {
        "case": [(4.0, (_COMMON,))],
        "room": [(4.0, (_ROOMY,))],
        # Short lines with no stop to come are not wrapped, nor are the very shortest.
        "longest stop_ahead": [(4.0, ((0, 1), (0,)))],
        "width": [(4.0, ((1, 2),))],
        # Nor is a short line before a clause that has a finite verb early on.
        "width wrapped verb_ahead": [(4.0, ((3, 4, 5), (0, 1), (0, 1, 2, 3)))],
        "ends[-1]": [(-20.0, ((1,),))],
        "shape stop_ahead lower_above": [
            (-20.0, (_LOWER, (1, 2), (0, 1))),
            (-20.0, (_LOWER, (0,), (0,))),
        ],
    },
    "dotted": {"shape[-1] case": [(5.0, (_DOTTED_LOWER, (1, 2, 3, 7)))]},
}


def migrate(old: Fields) -> Fields:
    """A senter's flat fields with templates and weights for the groups that it lacks."""
    groups, multiplier = dict(old["templates.groups"]), COMBINERS[old["templates.combiner"]]
    weights = dict(zip(old["weights.keys"].tolist(), old["weights.values"].tolist(), strict=True))
    for group, templates in _WEIGHTS.items():
        groups[group] = []
        for terms, entries in templates.items():
            number = zlib.crc32(f"{terms} in {group}".encode())
            groups[group].append([f"{terms} in {group}", f"{number} {terms}", "1"])
            for weight, values in entries:
                keys = np.array([number])
                for column in np.array(list(product(*values))).T:
                    keys = mix_all(keys, column, multiplier)
                weights |= dict.fromkeys(keys.tolist(), weight)
    return old | {
        "templates.groups": groups,
        "weights.keys": np.array(sorted(weights), np.int64),
        "weights.values": np.array([weights[key] for key in sorted(weights)], np.float32),
    }
