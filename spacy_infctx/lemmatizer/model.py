"""The lemmatizer."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, find, mix
from spacy_infctx.kernels.jit import in_c_order, inline, int64, kernel_typed_once
from spacy_infctx.kernels.scratch import PerThread
from spacy_infctx.lemmatizer import ranker as atom
from spacy_infctx.lemmatizer.candidates import propose
from spacy_infctx.lemmatizer.edits import rewrite
from spacy_infctx.lemmatizer.evidence import CLASSES, DETAILS, SEEN, UNCHANGED, Evidence, entry
from spacy_infctx.lemmatizer.ranker import CASE_STEP, TERMS, Ranker, RankerScratch, score
from spacy_infctx.lexicon.casing import AFTER_WORD, IN_HEADING, find_positions
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.spelling import OWN_CASING, Spelling
from spacy_infctx.lexicon.wordlist.model import ADDED_FIRST, ADDED_STOP, NONE, WordList, check_edits
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.lemmatizer import LEMMATIZER

_HEADING_SHAPE = 128  # above the bits of a shape
_SHORT_TEXT = 63  # words, for which each thread keeps its scratch

# A recipe for a lemma: how many letters to strip and the span of letters to add, for the end and
# then for the front; the case; and the form. A lemma from the table has the case NONE, and its own
# number in place of the form's.
_CASE, _FORM = 6, 7


class TokenColumns(NamedTuple):
    """Which column of a table of tokens holds what `Doc.to_array` gives for each attribute."""

    lemma: int
    sent_start: int
    tag: int
    pos: int
    morph: int
    orth: int
    idx: int


class NoLemmas:
    """The model of training data that has no lemmas. It sets none."""

    def to_fields(self) -> Fields:
        return {"learned": None}


class Lemmatizer:
    """Looks up the lemmas of known words, and ranks candidate edits for the others."""

    def __init__(self, fields: Fields) -> None:
        """`fields` are those of storage/schema/lemmatizer.py."""
        self.words = WordList.from_fields(fields["word_list"])
        self.fields = fields | {"word_list": self.words.to_fields()}
        self._evidence = in_c_order(Evidence.from_fields(fields, self.words))
        self._templates = TemplateSet.from_fields(TERMS, fields["templates"])
        self._ranker = Ranker(
            self._templates.program,
            fields["weights"],
            float(fields["list_bonus"]),
            float(fields["word_bonus"]),
            float(fields["doubt"]),
        )
        self._lemmas = fields["lemmas"]
        self._letters = "".join(map(chr, self._evidence.letters.tolist()))
        self._scratch = PerThread[tuple[RankerScratch, tuple[np.ndarray, ...]]]()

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
        require(len(fields["weights"]).bit_count() == 1, "number of weights")
        require(len(rows["form"]) and all(len(label) == 3 for label in fields["labels"]), "rows")
        return cls(fields)

    def lemmatize(
        self,
        forms: Forms,
        words: np.ndarray,
        rows: np.ndarray,
        table: np.ndarray,
        columns: TokenColumns,
    ) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Lemmatize the tokens with no lemma in `table`, which is uint64 and in C order.

        Word n is form `words[n]`, and has row `rows[n]`. A token that is its own lemma gets that
        in the table. Returns the other lemmas, the rows that take one, and which each row takes.
        """
        scratch, room = self._scratch.get(self._allocate)
        positions, memo, recipes = room if len(words) <= _SHORT_TEXT else _room(len(words))
        assignments = np.empty((2, len(words)), np.int64)
        n_recipes, n_assignments = _lemmatize(
            self._evidence, self.words, self._ranker, scratch,
            forms.spelling, words, rows, table, columns, positions, memo, recipes, assignments,
        )  # fmt: skip
        letters, known, plain = self._letters, self._lemmas, forms.plain
        # A list for each recipe of a long text would set off the garbage collector.
        used = recipes[:n_recipes]
        steps = used.tolist() if n_recipes <= _SHORT_TEXT else zip(*used.T.tolist(), strict=True)
        lemmas = [
            known[form]
            if case == NONE
            else rewrite(plain[form], front, letters[c:d], back, letters[a:b], case)
            for back, a, b, front, c, d, case, form in steps
        ]
        return lemmas, assignments[0, :n_assignments], assignments[1, :n_assignments]

    def _allocate(self) -> tuple[RankerScratch, tuple[np.ndarray, ...]]:
        return RankerScratch.allocate(self._templates), _room(_SHORT_TEXT)


def _room(size: int) -> tuple[np.ndarray, ...]:
    """The `positions`, `memo` and `recipes` of `_lemmatize`, for up to `size` words."""
    memo = np.empty((2, 2 << size.bit_length()), np.int64)
    return np.empty(size, np.int32), memo, np.empty((size, 8), np.int32)


LEMMATIZER_FILE = ModelKind("Lemmatizer", LEMMATIZER, Lemmatizer.from_fields)


@inline
def set_word(word: np.ndarray, word_class: int, detail: int, shape: int, position: int) -> None:
    """Set the atoms in `word` (int64 [atom]) that a word's label, shape and position give."""
    word[atom.CLASS], word[atom.LABEL] = word_class, mix(word_class << 32, detail)
    word[atom.POSITION] = position = position if shape & OWN_CASING else AFTER_WORD
    word[atom.SHAPE] = shape + _HEADING_SHAPE * (position == IN_HEADING)


@kernel_typed_once
def _lemmatize(
    evidence: Evidence,
    listed: WordList,
    ranker: Ranker,
    scratch: RankerScratch,
    spelling: Spelling,
    words: np.ndarray,  # int32 [word]: its form
    rows: np.ndarray,  # int64 [word]: its row of the table
    table: np.ndarray,  # uint64 [token, attribute]
    columns: TokenColumns,
    positions: np.ndarray,  # int32 scratch [word]
    memo: np.ndarray,  # int64 [2, slot]: a hash table from a token to its recipe, or NONE
    recipes: np.ndarray,  # int32 [word, 8]
    assignments: np.ndarray,  # int64 [2, word]: a row of the table, and its recipe
) -> tuple[int, int]:
    """Lemmatize a table's tokens, each distinct one once.

    Fills `recipes` with the ways to change a word and `assignments` with the tokens that take
    each, and returns how much of both was filled.
    """
    for slot in range(memo.shape[1]):
        memo[0, slot] = EMPTY
    begin = end = 0
    for row in range(1, len(table) + 1):
        end += end < len(words) and rows[end] < row
        # A Doc's first token, whose offset is 0, begins a sentence even if it is not marked so.
        if row == len(table) or table[row, columns.sent_start] == 1 or table[row, columns.idx] == 0:
            find_positions(spelling.shape, words[begin:end], positions[begin:end])
            begin = end
    n_recipes = n_assignments = word = 0
    for row in range(len(table)):
        is_word, recipe = word < len(words) and rows[word] == row, NONE
        if is_word and not table[row, columns.lemma]:
            shape = spelling.shape[words[word]]
            key = position = int64(positions[word])
            for column in (columns.tag, columns.pos, columns.morph, columns.orth):
                key = mix(mix(key, 0), table[row, column])
            slot = find(memo[0], key)
            if memo[0, slot] == EMPTY:
                # A UD tag outranks a tag as the class, and features outrank it as the detail.
                word_class = detail = 0
                for column in (columns.tag, columns.pos, columns.morph):
                    found = entry(evidence, CLASSES, table[row, column])
                    word_class = word_class if found == NONE else found
                    found = entry(evidence, DETAILS, table[row, column])
                    detail = detail if found == NONE else found
                set_word(scratch.word, word_class, detail, shape, position)
                seen = entry(
                    evidence, SEEN, mix(scratch.word[atom.LABEL], table[row, columns.orth])
                )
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
            assignments[0, n_assignments], assignments[1, n_assignments] = row, recipe
            n_assignments += 1
        elif not table[row, columns.lemma]:
            table[row, columns.lemma] = table[row, columns.orth]
        word += is_word
    return n_recipes, n_assignments


@inline
def _choose(
    evidence: Evidence,
    listed: WordList,
    ranker: Ranker,
    scratch: RankerScratch,
    codes: np.ndarray,
    parts: np.ndarray,
    recipe: np.ndarray,
) -> bool:
    """Fill `recipe` (int32 [8]) with each step's best choice. Returns whether the form changes."""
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
