"""Writing what a word's hint says, once the model has agreed to its class."""

from collections.abc import Mapping

import numpy as np
from spacy.attrs import LEMMA, MORPH, POS, TAG
from spacy.morphology import Morphology

from spacy_infctx.lexicon.hints import WEAK, Hint
from spacy_infctx.prepare.batch import PRESETS
from spacy_infctx.prepare.hints import chosen_suggestion, store_hint
from spacy_infctx.prepare.words import Words


def write_hinted(words: Words, hints: Mapping[int, Hint], given: np.ndarray | None) -> None:
    """Add the entries' features to the tagged words that were `given` none, as in `batch_of`.

    An entity's hint is stored, so that the k best analyses can tell it from a later entity's.
    """
    for row, hint in hints.items():
        token = words.token(row)
        if not hint.source:
            store_hint(token, hint)
        suggestion = chosen_suggestion(hint, _classes(words, row))
        if suggestion is None or not suggestion.morph or not words.has(MORPH):
            continue
        if given is None or not given[words.positions.searchsorted(row), PRESETS.index(MORPH)]:
            features = Morphology.feats_to_dict(words.strings[int(words[MORPH][row])])
            features |= Morphology.feats_to_dict(suggestion.morph)
            words[MORPH][row] = token.vocab.morphology.add(features)  # type: ignore[attr-defined]


def set_hinted_lemmas(words: Words, hints: Mapping[int, Hint]) -> None:
    """Give the entries' lemmas to the words that have none, and their class or no class."""
    lemmas = words[LEMMA]
    for row, hint in hints.items():
        suggestion = chosen_suggestion(hint, classes := _classes(words, row))
        if not any(classes) and hint.suggestions and hint.strength != WEAK:
            suggestion = hint.suggestions[0]
        if suggestion and suggestion.lemma and not lemmas[row]:
            lemmas[row] = words.strings.add(suggestion.lemma)


def _classes(words: Words, row: int) -> tuple[int, int]:
    return int(words[TAG][row]), int(words[POS][row])
