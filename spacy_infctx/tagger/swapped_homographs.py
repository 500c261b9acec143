"""Training sentences in which a word gives way to a homograph that the treebank has otherwise.

Without them the layer would seldom meet a known word in a new class, and so would never let
the context decide.
"""

import numpy as np

from spacy_infctx.kernels.hashing import pairs
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels import UNTAGGED
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.spelling import HAS_LOWER, LETTER

_MOST_SENTENCES = 600
_LIKELY = 0.3  # the least probability of a label, given the homograph's analysis
_RARE = 10  # occurrences of a word that may give way; a commoner one may be part of the grammar


def swap_homographs(
    batch: Batch, labels: np.ndarray, lexicon: Lexicon, seed: int
) -> tuple[Batch, np.ndarray]:
    """The batch with some words replaced, and a mask of the sentences that have changed.

    `labels` has each token's, and the word list allows it for the replacement.
    """
    sources, spelling, tokens = lexicon.sources, batch.forms.spelling, batch.tokens.copy()
    counts, coarse = np.bincount(tokens, minlength=len(batch.forms)), sources.label_set.coarse
    is_plain = spelling.shape == LETTER | HAS_LOWER
    form, label, probability = lexicon.listed.of_words(sources.word_list, spelling.key)
    is_new = ~np.isin(pairs(form, coarse[label]), pairs(tokens, coarse[labels]))
    is_new &= is_plain[form] & (probability >= _LIKELY) & (counts[form] < lexicon.thresholds.common)
    order = np.argsort(label[is_new], kind="stable")
    form, label = form[is_new][order], label[is_new][order]

    # A label is drawn as often as it has homographs, and then one of its rare words.
    rng = np.random.default_rng(seed)
    places = np.flatnonzero(is_plain[tokens] & (counts[tokens] <= _RARE) & (labels != UNTAGGED))
    places = places[np.argsort(labels[places], kind="stable")]
    first, stop = (labels[places].searchsorted(label, side) for side in ("left", "right"))
    is_changed, odds = np.zeros(len(batch.starts) - 1, np.bool_), np.sqrt(counts[form])
    odds *= first < stop
    if odds.any():
        size = min(_MOST_SENTENCES, len(is_changed) // 4)
        drawn = rng.choice(len(form), size, p=odds / odds.sum())
        places = places[rng.integers(first[drawn], stop[drawn])]
        tokens[places] = form[drawn]
        is_changed[batch.starts.searchsorted(places, "right") - 1] = True
    return batch._replace(tokens=tokens), is_changed
