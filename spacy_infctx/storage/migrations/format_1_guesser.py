"""Format 1's guesser, as the log-linear model that it always was.

It took the geometric mean of backoff models over three views of a word. The log-probability in such
a model is a sum over the contexts on the word's path, of how much each raises its own labels above
the shorter context. So each context becomes a feature.
"""

import numpy as np

from spacy_infctx.kernels.hashing import COMBINERS, mix_all, pairs, unpair
from spacy_infctx.storage.fields import Fields

_VIEWS = {
    "ending": ["shape", *(f"last{n}" for n in range(1, 8))],
    "parts": ["shape", "last_part", "last1", "stem", "last2", "last3"],
    "classes": ["class", "own_shape", "last1"],
}
_HIDDEN_CASING = 3


def log_linear_guesser(old: Fields, own_part: np.ndarray) -> Fields:
    """The lexicon's fields that take the old guesser's place. `own_part` is per label."""
    # A word with a class had the mean of that view and of the mean of the other two.
    powers = [("ending", "unclassified", 0.5), ("parts", "unclassified", 0.5)]
    if len(old["classes"]["dish"]):
        powers += [("ending", "class", 0.25), ("parts", "class", 0.25), ("classes", "class", 0.5)]
    else:
        powers = [(view, "1", power) for view, _, power in powers]
    templates, columns = [], []
    for seed, (view, condition, power) in enumerate(powers, 1):
        for depth in range(len(_VIEWS[view]) + 1):
            terms = " ".join(_VIEWS[view][:depth])
            templates.append([f"{view} {terms} if {condition}", f"{seed} {terms}", condition])
        key, label, weight = _features(old[view], _VIEWS[view], seed, len(own_part))
        columns.append((key, own_part[label], power * weight))
    key, part, weight = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(key, kind="stable")
    keys, first = np.unique(key[order], return_index=True)

    shapes, nothing = np.arange(64, dtype=np.int32), np.zeros(0, np.int32)
    shapes[~np.isin(shapes, old["ending"]["children"]["keys"])] |= _HIDDEN_CASING
    no_relatives = {"keys": nothing.astype(np.int64), "word": nothing, "other": nothing}
    return {
        "templates": {"combiner": "ordered", "groups": {"word": templates}},
        "guesser": {
            "keys": keys,
            "first": np.r_[first, len(key)].astype(np.int32),
            "part": part[order],
            "weight": weight[order].astype(np.float32),
        },
        "shapes": shapes,
        "by_lemma": no_relatives,
        "by_stem": no_relatives,
        "label_prior": old["prior"],
    }


def _features(
    model: Fields, terms: list[str], seed: int, n_labels: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each entry of a backoff model: its context's key, its label and its weight."""
    backoff, label, own = model["backoff"].astype(float), model["dish"], model["own"]
    node = np.repeat(np.arange(len(backoff)), np.diff(model["first_entry"]))
    above, symbol = unpair(model["children"]["keys"])
    child = model["children"]["values"]
    parent, depth = np.zeros((2, len(backoff)), np.int64)
    parent[child], depth[child] = above, -1
    key = np.full(len(backoff), seed, np.int64)
    # A context's labels are among the shorter context's.
    shorter = np.searchsorted(pairs(node, label), pairs(parent[node], label))
    before = np.full(len(label), 1 / n_labels)
    for level, term in enumerate(terms):
        here = depth[above] == level
        counts_from_one = term not in ("shape", "own_shape", "last_part", "stem")
        item = symbol[here] + counts_from_one
        key[child[here]] = mix_all(key[above[here]], item, COMBINERS["ordered"])
        depth[child[here]] = level + 1
        entries = np.flatnonzero(depth[node] == level + 1)
        at = shorter[entries]
        before[entries] = own[at] + backoff[node[at]] * before[at]
    return key[node], label, np.log1p(own / (backoff[node] * before))
