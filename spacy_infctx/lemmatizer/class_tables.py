"""What a treebank shows of whole word classes: which hardly inflect, and which forms each has."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spacy_infctx.lemmatizer.evidence import UNCHANGED
from spacy_infctx.lexicon.wordlist.model import NONE, OWN_PARADIGM, WordList, find_analyses

_FEWEST_WORDS = 10  # of a class, to say anything about it
# A class hardly inflects if this share of its words are their own lemmas, and if nearly all the
# others take one of a few edits.
_UNINFLECTED, _NEARLY_ALL, _FEW_EDITS = 0.8, 0.97, 3
_RARE_EDIT = 0.015  # as a share of a label's words; a rarer one is likelier a slip
_CAPITALS_KEPT = 0.9
_FEWEST_LEMMAS = 3  # that must have a listed form for it to be typical of their class


class Word(NamedTuple):
    key: int
    word_class: int
    label: int
    edit: int  # at its end
    stripped: int  # the key of the letters that the edit strips


def label_edits(words: set[Word]) -> Iterator[tuple[int, int]]:
    """The table `label_edits`: the few edits of each label in a class that hardly inflects."""
    by_class: dict[int, Counter[int]] = defaultdict(Counter)
    for _, word_class, edit in {(word.key, word.word_class, word.edit) for word in words}:
        by_class[word_class][edit] += 1
    closed = {
        word_class
        for word_class, edits in by_class.items()
        if word_class
        and edits.total() >= _FEWEST_WORDS
        and edits[UNCHANGED] >= _UNINFLECTED * edits.total()
        and sum(count for _, count in edits.most_common(_FEW_EDITS)) >= _NEARLY_ALL * edits.total()
    }
    by_label: dict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
    for word in words:
        if word.word_class in closed:
            by_label[word.label][word.stripped, word.edit] += 1
    for label, counts in by_label.items():
        yield label, UNCHANGED
        for (stripped, edit), count in counts.items():
            if stripped and count >= _RARE_EDIT * counts.total():
                yield label + stripped, edit


def name_classes(classes: np.ndarray, keeps_capital: np.ndarray) -> np.ndarray:
    """The classes whose lemmas keep a capital. Each array has a value for each word with one."""
    total = np.bincount(classes)
    is_kept = np.bincount(classes, keeps_capital) >= _CAPITALS_KEPT * total
    return np.flatnonzero(is_kept & (total >= _FEWEST_WORDS) & (np.arange(len(total)) > 0))


def class_forms(words: WordList, lemmas: np.ndarray, classes: np.ndarray) -> list[int]:
    """The keys of the table `class_forms`, from the key and the class of each row's lemma."""
    lemmas, classes = np.unique(np.c_[lemmas, classes], axis=0).T
    found = find_analyses(words, lemmas.copy())
    paradigms = words.analyses[found[found != NONE], OWN_PARADIGM]
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    for paradigm, word_class in zip(paradigms, classes[found != NONE].tolist(), strict=True):
        if paradigm != NONE:
            edits = words.paradigm_edits[slice(*words.paradigm_starts[paradigm : paradigm + 2])]
            for form in words.edit_hashes[edits].tolist():
                counts[form][word_class] += 1
    return [
        form + word_class
        for form, by_class in counts.items()
        for word_class, count in by_class.items()
        if count >= _FEWEST_LEMMAS and 2 * count > by_class.total()
    ]
