"""The table of tokens that feature templates read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.batch import Batch, Tagged
from spacy_infctx.kernels.hashing import COMBINERS, mix_all
from spacy_infctx.lexicon.spelling import DIGIT, LETTER, Spelling, spell
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.cutting import LONGEST_SENTENCE, cut_after
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS

COLUMNS = (
    "tag",
    "coarse",
    "kind",
    *(f"feature{slot}" for slot in range(FEATURE_SLOTS)),
    "word",
    "lemma",
    "ending",
    "common",  # the word if training had it often, and else its tag
    "function",  # the word if it is among the very commonest, and else its class
    "shape",  # a punctuation mark itself, or a word's casing and whether it has digits
    "is_mark",
    "unsure",  # how much the tagger doubts the tag
    # The rest come from the proposed arcs.
    "marker",  # `function` of the outermost left dependent, such as a preposition
    "inner_marker",  # of the next one
    "postmarker",  # of the nearest right dependent
    "governor",  # the likeliest head's kind and side
    "role",  # the likeliest relation
)
TAG, COARSE, KIND, FEATURES = range(4)
WORD, LEMMA, ENDING, COMMON, FUNCTION, SHAPE, IS_MARK, UNSURE = range(13, 21)
MARKER, INNER_MARKER, POSTMARKER, GOVERNOR, ROLE = range(21, 26)

MARGIN = 2  # how far a template may look from a word
BLANK = MARGIN  # the row of a word that is not there, such as the root's head
FIRST_ROW = 2 * MARGIN  # of a sentence's words, after the blank rows

_COMMON = 8  # occurrences
_FUNCTION_WORDS = 120
_DOUBTS = np.array([0.6, 0.85, 0.97])


class Tokens(NamedTuple):
    table: np.ndarray  # int64 [row, column], with FIRST_ROW blank rows around each sentence
    starts: np.ndarray  # int32 [sentence + 1]: its first token

    def rows(self) -> np.ndarray:
        """The row of each token."""
        sentences = np.arange(1, len(self.starts)).repeat(self.starts[1:] - self.starts[:-1])
        return np.arange(len(sentences)) + FIRST_ROW * sentences

    def sentences(self, first: int, stop: int) -> "Tokens":
        """A view of some of them."""
        begin, end = self.starts[first], self.starts[stop]
        table = self.table[begin + FIRST_ROW * first : end + FIRST_ROW * (stop + 1)]
        return Tokens(table, self.starts[first : stop + 1] - begin)


class WordTable(NamedTuple):
    """How often the treebank has each word, and its commonest lemma in each word class."""

    words: np.ndarray  # int64, ascending
    counts: np.ndarray  # int32 [word]
    final_counts: np.ndarray  # int32 [word]: how often it ended a sentence
    function_count: int  # the least count of a function word
    inflected: np.ndarray  # int64, ascending: keys of a word and a class
    lemmas: np.ndarray  # int64 [inflected]

    @classmethod
    def of(cls, text: EncodedText, base: "WordTable | None") -> "WordTable":
        """With no lemmas but the base's."""
        keys = text.spelling.key[text.form[text.types]]
        finals = keys[text.starts[1:] - 1]
        if base:
            keys = np.r_[keys, base.words.repeat(base.counts)]
            finals = np.r_[finals, base.words.repeat(base.final_counts)]
        words, counts = np.unique(keys, return_counts=True)
        final_counts = np.bincount(words.searchsorted(finals), minlength=len(words))
        tallies = words, counts.astype(np.int32), final_counts.astype(np.int32)
        if base:
            return cls(*tallies, base.function_count, base.inflected, base.lemmas)
        least = max(int(np.sort(counts)[-min(_FUNCTION_WORDS, len(counts))]), _COMMON)
        return cls(*tallies, least, words[:0], words[:0])

    def with_lemmas(
        self, text: EncodedText, classes: np.ndarray, lemmas: Sequence[str]
    ) -> "WordTable":
        """Both are per token, with "" for no lemma. Earlier lemmas stay: weights depend on them."""
        keys, written = text.spelling.key[text.form[text.types]], Batch.of([lemmas])
        targets = np.where(list(map(bool, lemmas)), spell(written.forms).key[written.tokens], keys)
        seen = np.c_[_in_class(keys, classes), targets]
        found, times = np.unique(seen, axis=0, return_counts=True)
        found = np.r_[np.c_[self.inflected, self.lemmas], found[np.argsort(-times, kind="stable")]]
        inflected, first = np.unique(found[:, 0], return_index=True)
        return self._replace(inflected=inflected, lemmas=found[first, 1])

    def cut(self, text: EncodedText) -> np.ndarray:
        """The sentences' starts, with more in any that is too long, after its likeliest ends."""
        if np.diff(text.starts).max() <= LONGEST_SENTENCE:
            return text.starts
        spelling = text.spelling
        merit = _look_up(self.words, self.final_counts / (self.counts + 1), spelling.key, 0)
        merit += spelling.shape & (LETTER | DIGIT) == 0
        return cut_after(text.starts, merit[text.form[text.types]])

    def tabulate(self, text: EncodedText, tagged: Tagged, by_label: np.ndarray) -> Tokens:
        """`by_label` is `Categories.columns`."""
        spelling, forms = text.spelling, text.form[text.types]
        known = np.zeros((len(COLUMNS), len(forms)), np.int64)
        known[:WORD] = by_label[tagged.labels].T
        word = known[WORD] = spelling.key[forms]
        seen = _look_up(self.words, self.counts, spelling.key, 0)[forms]
        shape = spelling.shape[forms]
        known[LEMMA] = _look_up(self.inflected, self.lemmas, _in_class(word, known[COARSE]), word)
        known[ENDING] = _endings(spelling)[forms]
        known[COMMON] = np.where(seen >= _COMMON, word, known[TAG])
        known[FUNCTION] = np.where(seen >= self.function_count, word, known[COARSE])
        known[IS_MARK] = shape & (LETTER | DIGIT) == 0
        written = 1 + text.casing[text.types] + 8 * (shape & DIGIT)
        known[SHAPE] = np.where(known[IS_MARK], word, written)
        known[UNSURE] = len(_DOUBTS) - _DOUBTS.searchsorted(tagged.probs)
        n_rows = len(forms) + FIRST_ROW * len(text.starts)
        tokens = Tokens(np.zeros((n_rows, len(COLUMNS)), np.int64), text.starts)
        tokens.table[tokens.rows()] = known.T
        return tokens


def _in_class(words: np.ndarray, classes: np.ndarray) -> np.ndarray:
    return mix_all(words, classes, COMBINERS["ordered"])


def _look_up(
    keys: np.ndarray, values: np.ndarray, wanted: np.ndarray, default: np.ndarray | int
) -> np.ndarray:
    at = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, values[at], default)


def _endings(spelling: Spelling) -> np.ndarray:
    """Each form's last three letters, as one number."""
    at = spelling.first[1:, None] - np.arange(1, 4)
    codes = np.append(spelling.codes, 0)[np.where(at >= spelling.first[:-1, None], at, -1)]
    return codes.astype(np.int64) @ np.array([1, 1 << 21, 1 << 42])
