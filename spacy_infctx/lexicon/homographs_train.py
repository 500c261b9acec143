"""Learning which labels each analysis of a word list stands for, from the words that have one."""

import numpy as np

from spacy_infctx.kernels.hashing import mix_all
from spacy_infctx.lexicon.guesser_train import GuesserExamples, fit_guesser, guess_all
from spacy_infctx.lexicon.homographs import ListedLabels, analyses_of, spread
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.word_features import MOST_SISTERS
from spacy_infctx.lexicon.wordlist.model import CAPITAL, EDIT, PARADIGM, WordList
from spacy_infctx.linear.learner import half_precision

_LIKELY = 0.1  # a label that is less so, given an analysis, is not kept
_FEWEST_WORDS = 200  # to learn from


def fit_listed_labels(
    words: WordList,
    keys: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    label_set: LabelSet,
    seed: int,
) -> ListedLabels:
    """Learn from labelled words. `keys`, `labels` and `weights` have a value for each."""
    row, analysis = analyses_of(words, keys)
    is_plain = np.bincount(row)[row] == 1
    row, analysis, wanted = row[is_plain], analysis[is_plain], _analyses_of_homographs(words)
    if len(row) < _FEWEST_WORDS or not len(wanted):
        return ListedLabels.empty()
    word = np.unique(keys[row], return_inverse=True)[1]
    examples = GuesserExamples(*_describe(words, analysis), word, labels[row], weights[row])
    guessed = guess_all(fit_guesser(examples, label_set, seed), *_describe(words, wanted))
    at, label = np.nonzero(guessed >= _LIKELY)
    fields = {"analysis": wanted[at], "label": label.astype(np.int32)}
    return ListedLabels.from_fields(
        fields | {"probability": half_precision(guessed[at, label])}, words
    )


def _analyses_of_homographs(words: WordList) -> np.ndarray:
    """Ascending. A form's entries lie side by side, and have the same fingerprint."""
    pairs = np.flatnonzero(np.diff(words.entries >> words.analysis_bits) == 0)
    found = words.entries[np.r_[pairs, pairs + 1]].astype(np.int64)
    return np.unique(found & (1 << words.analysis_bits) - 1)


def _describe(words: WordList, analyses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The features of some analyses, as `first` and `keys` in `GuesserExamples`.

    Each is its edit together with something else: its capital, its paradigm, or a form of that.
    """
    edit, paradigm, capital = words.analyses[analyses][:, [EDIT, PARADIGM, CAPITAL]].T
    begin, end = words.paradigm_starts[paradigm], words.paradigm_starts[paradigm + 1]
    owner, sister = spread(begin, np.minimum(end, begin + MOST_SISTERS))
    owner = np.r_[owner, np.tile(np.arange(len(analyses)), 2)]
    sisters = words.edit_hashes[words.paradigm_edits[sister]]
    other = np.r_[sisters, words.paradigm_hashes[paradigm] + 1, capital]
    keys = mix_all(mix_all(words.edit_hashes[edit[owner]], 0 * other), other)
    order = np.argsort(owner, kind="stable")
    return owner[order].searchsorted(np.arange(len(analyses) + 1)), keys[order]
