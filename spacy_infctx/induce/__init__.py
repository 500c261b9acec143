"""Word classes from raw text, after Sirts, Eisenstein, Elsner and Goldwater (2014)."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.induce.counts import count_text
from spacy_infctx.induce.model import Hyperparameters, observe, sample_classes
from spacy_infctx.induce.vectors import given_vectors, text_vectors

__all__ = ["induce_classes"]


def induce_classes(
    sentences: Iterable[Sequence[str]],
    *,
    n_types: int = 7500,
    vectors: Callable[[str], np.ndarray | None] | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, int]:
    """Group the commonest words of a text into classes that resemble parts of speech.

    sentences: Tokenised text, read once. Whitespace and invisible tokens are skipped.
    n_types: The most words to classify.
    vectors: Gives a word's pretrained vector, or None or zeros to leave the word out. Without
        it, vectors are made from the text.
    seed: The same text and seed give the same classes.
    progress: Called with a stage's name, the steps done and the steps in all.
    RETURNS: Each lower-cased word's class, commonest words first. Classes are numbered from 0, in
        order of their commonest words.
    """
    for name, value, least in (("n_types", n_types, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise InfctxError(f"{name} must be an integer of at least {least}, not {value!r}.")
    random = np.random.default_rng(seed)
    text = count_text(sentences)
    if vectors is None:
        points = text_vectors(text, n_types, random)
        ranks = list(range(len(points)))
    else:
        ranks, points = given_vectors(text, n_types, vectors)
    words = [text.words[rank] for rank in ranks]
    settings = Hyperparameters()
    data, start = observe(points, text.frequencies[ranks], settings, random)
    labels = sample_classes(words, data, start, settings, random, progress)
    return dict(zip(words, labels.tolist(), strict=True))
