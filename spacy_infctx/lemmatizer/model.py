"""The lemmatizer."""

import threading
from collections.abc import Sequence

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, find, mix
from spacy_infctx.kernels.jit import inline, kernel_typed_once
from spacy_infctx.lemmatizer import ranker as atom
from spacy_infctx.lemmatizer.candidates import propose
from spacy_infctx.lemmatizer.edits import rewrite
from spacy_infctx.lemmatizer.evidence import CLASSES, DETAILS, SEEN, UNCHANGED, Evidence, entry
from spacy_infctx.lemmatizer.ranker import CASE_STEP, Ranker, Scratch, score
from spacy_infctx.lexicon.spelling import LETTER, OWN_CASING, Spelling
from spacy_infctx.lexicon.wordlist import ADDED_FIRST, ADDED_STOP, NONE, WordList, check_edits
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.lemmatizer import LEMMATIZER

# The first columns of a table of tokens. They hold what `Doc.to_array` gives for these attributes.
_LEMMA, _SENT_START, _TAG, _POS, _MORPH, _ORTH = range(6)
# A word's position. In a heading nearly every word has a capital, which then says nothing.
AFTER_WORD, AFTER_MARK, OPENING, IN_HEADING = range(4)
CAPITALS_PER_LOWER = 3  # a heading has more words with a capital than this for each without
_HEADING_SHAPE = 128  # above the bits of a shape

# A recipe for a lemma: how many letters to strip and the span of letters to add, for the end and
# then for the front; the case; and the form. A lemma from the table has the case NONE, and its own
# number in place of the form's.
_CASE, _FORM = 6, 7


class NoLemmas:
    """What data without lemmas gives."""

    def to_fields(self) -> Fields:
        return {"learned": None}


class Lemmatizer:
    def __init__(self, fields: Fields) -> None:
        """`fields` are those of storage/schema/lemmatizer.py."""
        self.fields = fields
        self.words = WordList.from_fields(fields["word_list"])
        self._evidence = Evidence.from_fields(fields, self.words)
        self._ranker = Ranker.from_fields(fields)
        self._lemmas = fields["lemmas"]
        self._letters = "".join(map(chr, self._evidence.letters.tolist()))
        self._local = threading.local()

    def to_fields(self) -> Fields:
        return {"learned": self.fields}

    @classmethod
    def from_fields(cls, saved: Fields) -> "Lemmatizer | NoLemmas":
        if (fields := saved["learned"]) is None:
            return NoLemmas()
        edits, lists, rows = fields["edits"], fields["edit_lists"], fields["rows"]
        require(len(edits) and not edits[UNCHANGED].any(), "first edit")
        check_edits(edits, fields["letters"])
        require(not len(lists) or lists[-1] == NONE, "list of edits")
        require(len(fields["parts"]), "parts")
        require(len(rows["form"]) and all(len(label) == 3 for label in fields["labels"]), "rows")
        return cls(fields)

    def lemmatize(
        self,
        forms: Sequence[str],
        spelling: Spelling,
        words: np.ndarray,
        positions: np.ndarray,
        table: np.ndarray,
    ) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Lemmatize the tokens of a table that have no lemma.

        `table` is uint64 and in C order. Word n, which is `forms[words[n]]`, is its row
        `positions[n]`. A token that is its own lemma gets that in the table. For the others this
        gives some lemmas, the rows that take them, and which of them each takes.
        """
        try:
            scratch = self._local.scratch
        except AttributeError:
            scratch = self._local.scratch = Scratch.allocate(self._ranker)
        size = len(words)
        memo = np.empty((2, 2 << size.bit_length()), np.int64)
        recipes, takers = np.empty((size, 8), np.int32), np.empty((2, size), np.int64)
        n_recipes, n_takers = _lemmatize(
            self._evidence, self.words, self._ranker, scratch,
            spelling, words, positions, table, memo, recipes, takers,
        )  # fmt: skip
        letters, known = self._letters, self._lemmas
        # A list for each recipe would set off the garbage collector.
        columns = recipes[:n_recipes].T.tolist()
        lemmas = [
            known[form]
            if case == NONE
            else rewrite(forms[form], front, letters[c:d], back, letters[a:b], case)
            for back, a, b, front, c, d, case, form in zip(*columns, strict=True)
        ]
        return lemmas, takers[0, :n_takers], takers[1, :n_takers]


LEMMATIZER_FILE = ModelKind("Lemmatizer", LEMMATIZER, Lemmatizer.from_fields)


@inline
def set_word(word: np.ndarray, word_class: int, detail: int, shape: int, position: int) -> None:
    word[atom.CLASS], word[atom.LABEL] = word_class, mix(word_class << 32, detail)
    word[atom.POSITION] = position = position if shape & OWN_CASING else AFTER_WORD
    word[atom.SHAPE] = shape + _HEADING_SHAPE * (position == IN_HEADING)


@kernel_typed_once
def _lemmatize(
    evidence: Evidence,
    listed: WordList,
    ranker: Ranker,
    scratch: Scratch,
    spelling: Spelling,
    words: np.ndarray,
    positions: np.ndarray,
    table: np.ndarray,
    memo: np.ndarray,  # int64 (2, slots): a hash table from a token to its recipe, or NONE
    recipes: np.ndarray,  # int32 (words, 8)
    takers: np.ndarray,  # int64 (2, words): a row of the table, and its recipe
) -> tuple[int, int]:
    """Give the number of recipes and of takers."""
    for slot in range(memo.shape[1]):
        memo[0, slot] = EMPTY
    n_recipes = n_takers = word = 0
    position = OPENING
    for row in range(len(table)):
        if row == 0 or table[row, _SENT_START] == 1:
            position = _first_position(spelling.shape, words, positions, table, row, word)
        is_word, recipe = word < len(words) and positions[word] == row, NONE
        shape = spelling.shape[words[word]] if is_word else 0
        if is_word and not table[row, _LEMMA]:
            key = position if shape & OWN_CASING else AFTER_WORD
            for column in range(_TAG, _ORTH + 1):
                key = mix(mix(key, 0), table[row, column])
            slot = find(memo[0], key)
            if memo[0, slot] == EMPTY:
                # A UD tag outranks a tag as the class, and features outrank it as the detail.
                word_class = detail = 0
                for column in range(_TAG, _MORPH + 1):
                    found = entry(evidence, CLASSES, table[row, column])
                    word_class = word_class if found == NONE else found
                    found = entry(evidence, DETAILS, table[row, column])
                    detail = detail if found == NONE else found
                set_word(scratch.word, word_class, detail, shape, position)
                seen = entry(evidence, SEEN, mix(scratch.word[atom.LABEL], table[row, _ORTH]))
                recipes[n_recipes, _CASE], recipes[n_recipes, _FORM] = NONE, seen
                is_changed = seen != UNCHANGED
                if seen == NONE:
                    recipes[n_recipes, _FORM] = form = words[word]
                    codes = spelling.codes[spelling.first[form] : spelling.first[form + 1]]
                    parts = evidence.parts[detail]
                    is_changed = len(codes) > 0 and _choose(
                        evidence, listed, ranker, scratch, codes, parts, recipes[n_recipes]
                    )
                memo[0, slot], memo[1, slot] = key, n_recipes if is_changed else NONE
                n_recipes += is_changed
            recipe = memo[1, slot]
        if recipe != NONE:
            takers[0, n_takers], takers[1, n_takers] = row, recipe
            n_takers += 1
        elif not table[row, _LEMMA]:
            table[row, _LEMMA] = table[row, _ORTH]
        if is_word and position != IN_HEADING:
            position = AFTER_WORD if shape & LETTER else position if position else AFTER_MARK
        word += is_word
    return n_recipes, n_takers


@inline
def _first_position(
    shapes: np.ndarray,
    words: np.ndarray,
    positions: np.ndarray,
    table: np.ndarray,
    row: int,
    word: int,
) -> int:
    """The position at the start of the sentence that has this row, and this word or a later."""
    capitals = lowers = 0
    for at in range(row, len(table)):
        if at > row and table[at, _SENT_START] == 1:
            break
        if word < len(words) and positions[word] == at:
            capitals += shapes[words[word]] & OWN_CASING > 0
            lowers += shapes[words[word]] & (OWN_CASING | LETTER) == LETTER
            word += 1
    return IN_HEADING if capitals > CAPITALS_PER_LOWER * lowers + 1 else OPENING


@inline
def _choose(
    evidence: Evidence,
    listed: WordList,
    ranker: Ranker,
    scratch: Scratch,
    codes: np.ndarray,
    parts: np.ndarray,
    recipe: np.ndarray,
) -> bool:
    """Fill a recipe, and say whether it changes the form."""
    best, is_changed = 0, False
    for step in range(CASE_STEP + 1):
        count = propose(evidence, listed, codes, step, best, scratch)
        best = score(ranker, step, count, parts, scratch)[0]
        is_changed |= best > 0
        choice = scratch.candidates[best, atom.CHOICE]
        if step == CASE_STEP:
            recipe[_CASE] = choice
        else:
            recipe[3 * step] = scratch.candidates[best, atom.STRIP]
            recipe[3 * step + 1] = evidence.edits[choice, ADDED_FIRST]
            recipe[3 * step + 2] = evidence.edits[choice, ADDED_STOP]
    return is_changed
