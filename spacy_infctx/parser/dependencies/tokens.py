"""The table of tokens that feature templates read."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import COMBINERS, EMPTY, HashTable, combine, find, lookup, mix_all
from spacy_infctx.kernels.jit import inline, int64, kernel
from spacy_infctx.lexicon.spelling import DIGIT, LETTER
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.cutting import LONGEST_SENTENCE, cut_after
from spacy_infctx.parser.dependencies.categories import FEATURE_SLOTS
from spacy_infctx.results import Tagged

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
_DOUBTS = (0.6, 0.85, 0.97)
_ORDERED = COMBINERS["ordered"]


class TokenTable(NamedTuple):
    table: np.ndarray  # int64 [row, column], with FIRST_ROW blank rows around each sentence
    starts: np.ndarray  # int32 [sentence + 1]: its first token

    def rows(self) -> np.ndarray:
        """The row of each token."""
        sentences = np.arange(1, len(self.starts)).repeat(self.starts[1:] - self.starts[:-1])
        return np.arange(len(sentences)) + FIRST_ROW * sentences

    def sentences(self, first: int, stop: int) -> "TokenTable":
        """A view of a run of sentences."""
        begin, end = self.starts[first], self.starts[stop]
        table = self.table[begin + FIRST_ROW * first : end + FIRST_ROW * (stop + 1)]
        return TokenTable(table, self.starts[first : stop + 1] - begin)


class WordTable(NamedTuple):
    """How often the treebank has each word, and its commonest lemma in each word class."""

    words: np.ndarray  # int64, ascending
    counts: np.ndarray  # float32 [word]
    final_counts: np.ndarray  # float32 [word]: how often it ended a sentence
    function_count: int  # the least count of a function word
    inflected: np.ndarray  # int64, ascending: keys of a word and a class
    lemmas: np.ndarray  # int64 [inflected]

    @classmethod
    def of(cls, text: EncodedText, weights: np.ndarray, base: "WordTable | None") -> "WordTable":
        """Count a text whose sentences have these `weights`. Only a base gives it any lemmas."""
        keys = text.spelling.key[text.form[text.types]]
        weight = weights.repeat(np.diff(text.starts))
        final = np.zeros(len(keys))
        final[text.starts[1:] - 1] = weights
        if base:
            keys, weight = np.r_[keys, base.words], np.r_[weight, base.counts]
            final = np.r_[final, base.final_counts]
        words, word = np.unique(keys, return_inverse=True)
        counts, final_counts = (
            np.bincount(word, each).astype(np.float32) for each in (weight, final)
        )
        # A word that weighs less than one occurrence is neither common nor a place to cut.
        is_kept = counts >= min(counts.max(), 1)
        words, counts, final_counts = words[is_kept], counts[is_kept], final_counts[is_kept]
        if base:
            return base._replace(words=words, counts=counts, final_counts=final_counts)
        least = max(int(np.sort(counts)[-min(_FUNCTION_WORDS, len(counts))]), _COMMON)
        return cls(words, counts, final_counts, least, words[:0], words[:0])

    def with_lemmas(
        self, words: np.ndarray, classes: np.ndarray, lemmas: np.ndarray, weights: np.ndarray
    ) -> "WordTable":
        """Add each word's commonest lemma in each class. Words and lemmas are keys, per token.

        Earlier lemmas stay, since a base's weights depend on them.
        """
        keys = _in_class(words, classes)
        _, examples, pair = np.unique(_in_class(keys, lemmas), True, True)
        commonest_first = examples[np.argsort(-np.bincount(pair, weights), kind="stable")]
        inflected, first = np.unique(
            np.r_[self.inflected, keys[commonest_first]], return_index=True
        )
        lemmas = np.r_[self.lemmas, lemmas[commonest_first]][first]
        return self._replace(inflected=inflected, lemmas=lemmas)

    def find_lemmas(self, words: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """The key of each word's lemma in its class, or else its own."""
        return _look_up(self.inflected, self.lemmas, _in_class(words, classes), words)

    def cut(self, text: EncodedText) -> np.ndarray:
        """The sentences' starts, with more in any that is too long, after its likeliest ends."""
        if len(text.types) <= LONGEST_SENTENCE or np.diff(text.starts).max() <= LONGEST_SENTENCE:
            return text.starts
        spelling = text.spelling
        merit = _look_up(self.words, self.final_counts / (self.counts + 1), spelling.key, 0)
        merit += spelling.shape & (LETTER | DIGIT) == 0
        return cut_after(text.starts, merit[text.form[text.types]])

    def tabulator(self, by_label: np.ndarray) -> "Tabulator":
        """Put the words in hash tables, for the kernels. `by_label` is `Categories.columns`."""
        counts = HashTable.of(self.words, self.counts)
        lemmas = HashTable.of(self.inflected, self.lemmas)
        return Tabulator(counts, lemmas, self.function_count, by_label)


class Tabulator(NamedTuple):
    """A `WordTable` as the kernels read it."""

    counts: HashTable  # float32
    lemmas: HashTable  # int64
    function_count: int
    by_label: np.ndarray

    def tabulate(self, text: EncodedText, tagged: Tagged) -> TokenTable:
        """A tagged text's table. The columns that come from arcs are left at 0."""
        n_rows = len(text.types) + FIRST_ROW * len(text.starts)
        tokens = TokenTable(np.zeros((n_rows, len(COLUMNS)), np.int64), text.starts)
        _fill_table(self, text, tagged, tokens.rows(), tokens.table)
        return tokens


@kernel
def _fill_table(
    words: Tabulator, text: EncodedText, tagged: Tagged, rows: np.ndarray, table: np.ndarray
) -> None:
    """Run `fill_row` for every token. `rows` is [token], and `table` [row, column]."""
    for token in range(len(rows)):
        fill_row(words, text, tagged, token, table[rows[token]])


@inline
def fill_row(
    words: Tabulator, text: EncodedText, tagged: Tagged, token: int, row: np.ndarray
) -> None:
    """Fill a token's columns up to UNSURE."""
    spelling, type_id = text.spelling, text.types[token]
    form = text.form[type_id]
    for column in range(WORD):
        row[column] = words.by_label[tagged.labels[token], column]
    word, shape = spelling.key[form], spelling.shape[form]
    lemma = lookup(words.lemmas, combine(word, row[COARSE], _ORDERED))
    seen = words.counts.values[find(words.counts.keys, word)]  # an empty slot has 0
    row[WORD], row[LEMMA], row[ENDING] = word, word if lemma == EMPTY else lemma, 0
    for back in range(3):
        at = int64(spelling.first[form + 1]) - 1 - back
        if at >= spelling.first[form]:
            row[ENDING] += int64(spelling.codes[at]) << 21 * back
    row[COMMON] = word if seen >= _COMMON else row[TAG]
    row[FUNCTION] = word if seen >= words.function_count else row[COARSE]
    row[IS_MARK] = shape & (LETTER | DIGIT) == 0
    row[SHAPE] = word if row[IS_MARK] else 1 + text.casing[type_id] + 8 * (shape & DIGIT)
    row[UNSURE] = 0
    for doubt in _DOUBTS:
        row[UNSURE] += tagged.probs[token] <= doubt


def _in_class(words: np.ndarray, classes: np.ndarray) -> np.ndarray:
    return mix_all(words, classes, _ORDERED)


def _look_up(
    keys: np.ndarray, values: np.ndarray, wanted: np.ndarray, default: np.ndarray | int
) -> np.ndarray:
    if not len(keys):
        return np.full(len(wanted), default)
    at = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, values[at], default)
