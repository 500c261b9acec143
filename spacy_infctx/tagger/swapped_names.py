"""Training sentences whose names are replaced by ordinary words with a capital.

A treebank has few names that are spelled like other words, as "Rose" and "Bush" are. Without these
sentences the layer would trust a word's letters over its capital.
"""

from collections import Counter

import numpy as np

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.labels import UNTAGGED, LabelSet
from spacy_infctx.lexicon.spelling import OWN_CASING, TITLE

_MOST_SENTENCES = 600
_LEAST_SHARE = 0.4  # of names among the words with a capital; German's nouns would make it less
_SHORTEST, _LONGEST, _RARE = 3, 7, 10  # the letters and occurrences of a replacement


def swap_names(
    batch: Batch, labels: np.ndarray, label_set: LabelSet, seed: int
) -> tuple[Batch, np.ndarray]:
    """The batch with some names replaced, and a mask of the sentences that have changed.

    `labels` has each token's. Only names with the commonest label are replaced, so none inflects.
    """
    is_title = batch.forms.spelling.shape[batch.tokens] & OWN_CASING == TITLE
    is_title &= labels != UNTAGGED
    is_title[batch.starts[:-1]] = False
    names = Counter(labels[is_title & (np.array(label_set.pos) == "PROPN")[labels]].tolist())
    counts = np.bincount(batch.tokens, minlength=len(batch.forms))
    words = [
        word.capitalize()
        for word, count in zip(batch.forms.plain, counts.tolist(), strict=True)
        if count <= _RARE
        and _SHORTEST <= len(word) <= _LONGEST
        and word.isalpha()
        and word.islower()
    ]
    is_changed = np.zeros(len(batch.starts) - 1, np.bool_)
    if not words or names.total() <= _LEAST_SHARE * is_title.sum():
        return batch, is_changed
    rng = np.random.default_rng(seed)
    places = rng.permutation(np.flatnonzero(is_title & (labels == names.most_common(1)[0][0])))
    places, tokens = places[:_MOST_SENTENCES], batch.tokens.copy()
    tokens[places] = len(batch.forms) + rng.integers(len(words), size=len(places))
    is_changed[batch.starts.searchsorted(places, "right") - 1] = True
    return batch._replace(forms=Forms([*batch.forms.written, *words]), tokens=tokens), is_changed
