"""Sentence boundaries: the rules' verdicts, corrected by logistic regression from left to right."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, find
from spacy_infctx.kernels.jit import inline, kernel_typed_once
from spacy_infctx.lexicon.kinds import (
    BREAK,
    CAPITAL,
    CLOSE,
    DOTTED,
    KIND,
    LOWER,
    OPEN,
    QUOTE,
    SHORT,
    STOP,
)
from spacy_infctx.lexicon.spelling import UPPER, Spelling
from spacy_infctx.linear.templates import Program, TemplateSet, evaluate
from spacy_infctx.segmenter import word_stats as h
from spacy_infctx.segmenter.rules import ALWAYS, LIKELY, NEVER
from spacy_infctx.segmenter.templates import LAYOUT, TERMS
from spacy_infctx.segmenter.word_stats import FINITE, TAG_SHIFT, WordStats, stats_of
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.senter import SENTER

# The places of the scalars of TERMS.
_HERE, _RULE, _MARK, _INNER, _OPENER, _GAP, _LENGTH, _VERBS, _CASES = range(9)
_QUOTED, _BRACKETED, _FIRST, _LENGTH_AHEAD, _VERB_AHEAD, _LOWER_AHEAD = range(9, 15)
_LAYOUT = TERMS.scalars.index(LAYOUT[0])
_BOUNDARY, _LINE, _DOTTED = range(3)  # its groups
_SHAPE, _CASE = map(TERMS.columns.index, ("shape", "case"))
_HERE_ROW = TERMS.margin
_ROWS = 2 * TERMS.margin + 1

RULE_ODDS = 2.5  # the log odds that the rules are right, before anything is learned
_HORIZON = 25  # tokens, which keeps the time linear
_LENGTHS = np.searchsorted([1, 2, 3, 5, 8, 13, 24], np.arange(_HORIZON + 1))
_PARAGRAPH = 200  # tokens
_KEY_BITS = 2**63 - 1
_NO_GOLD = np.empty(0, np.int32)


class RunningText(NamedTuple):
    """The visible tokens of a text. Each array has a value for each token."""

    tokens: np.ndarray  # int32: an index into the spelling
    kinds: np.ndarray  # uint8
    gaps: np.ndarray  # uint8
    verdicts: np.ndarray  # uint8
    lines: np.ndarray  # uint8 [token, LAYOUT], or empty


class _Scorer(NamedTuple):
    """The parts of a `Senter` that score a place."""

    program: Program
    weights: HashTable
    margin: float
    paragraph_odds: float
    unmarked_odds: float


class _Place(NamedTuple):
    """Scratch that describes a place where a sentence could begin."""

    table: np.ndarray  # int64 [row, column] of TERMS: the words around it
    values: np.ndarray  # int64: the program's values, which begin with the scalars of TERMS
    known: np.ndarray  # int64 [form]: its statistics


class Senter(NamedTuple):
    templates: TemplateSet
    stats: WordStats
    weights: HashTable  # feature -> float32
    margin: float = 0.0  # the log odds that it needs before it overrules the rules
    # How much less likely a boundary with no stop is where line breaks set headings apart.
    paragraph_odds: float = 0.0
    # How much less likely a boundary is between two words: before one that may be a name, and in a
    # paragraph with no other boundary. A treebank has many, as its headings have lost their lines.
    unmarked_odds: float = 0.0

    def to_fields(self) -> Fields:
        tables = {**self.stats._asdict(), "weights": self.weights}
        fields: Fields = {name: table.to_fields() for name, table in tables.items()}
        return self._asdict() | fields | {"templates": self.templates.to_fields()}

    @classmethod
    def from_fields(cls, fields: Fields) -> "Senter":
        return cls(
            TemplateSet.from_fields(TERMS, fields["templates"]),
            WordStats(*(HashTable.from_fields(fields[name]) for name in WordStats._fields)),
            HashTable.from_fields(fields["weights"]),
            *(fields[name] for name in cls._field_defaults),
        )

    def odds(self, spelling: Spelling, text: RunningText) -> np.ndarray:
        """float32 [token]: the log odds that a sentence begins there."""
        features = np.empty((1, len(self.templates.program.code)), np.int64)
        return self.run(spelling, text, _NO_GOLD, features)

    def run(
        self, spelling: Spelling, text: RunningText, gold: np.ndarray, features: np.ndarray
    ) -> np.ndarray:
        """Each token's log odds of beginning a sentence, which are infinite where nothing is open.

        With `gold`, each token's sentence number, the true boundaries are followed, and `features`
        gets a row for each open place.
        """
        odds = np.empty(len(text.tokens), np.float32)
        priors = self.margin, self.paragraph_odds, self.unmarked_odds
        scorer = _Scorer(self.templates.program, self.weights, *priors)
        table = np.empty((_ROWS, len(TERMS.columns)), np.int64)
        place = _Place(table, self.templates.new_values(), np.empty(len(spelling.key), np.int64))
        _find_starts(scorer, self.stats, spelling, text, place, gold, features, odds)
        return odds


SENTER_FILE = ModelKind("Senter", SENTER, Senter.from_fields)


@kernel_typed_once
def _find_starts(
    scorer: _Scorer,
    stats: WordStats,
    spelling: Spelling,
    text: RunningText,
    place: _Place,
    gold: np.ndarray,  # int32 [token], or empty
    features: np.ndarray,  # int64 [1, template], or with `gold` a row for each open place
    odds: np.ndarray,  # float32 [token]
) -> None:
    """Fill `odds` from left to right: describe each open place, then add rules and weights."""
    tokens, kinds, gaps, verdicts, lines = text
    table, values, known = place
    for form in range(len(known)):
        known[form] = stats_of(stats, spelling, form)
    size = start = last = length = 0  # `start` is the sentence's first token, `last` its last word
    paragraph_end = 0  # up to here, a line break is recent
    for token in range(len(tokens)):
        is_line = len(lines) > 0 and lines[token, 0] > 0
        if is_line or gaps[token] >= BREAK:
            paragraph_end = 0 if gaps[token] == BREAK else token + _PARAGRAPH
        kind, begins = kinds[token] & KIND, verdicts[token] == ALWAYS
        odds[token] = np.inf if begins else -np.inf
        # Text with capitals begins no sentence in lower case unless there is punctuation.
        is_plain = kind == LOWER and last == token - 1 and values[_CASES] > 1 and not is_line
        if not (begins or verdicts[token] == NEVER or is_plain):
            following, end = _describe(spelling, text, start, last, token, place)
            values[_LENGTH], group, score = _LENGTHS[length], _BOUNDARY, -RULE_ODDS
            if verdicts[token] == LIKELY:
                score = RULE_ODDS + scorer.margin
            elif is_line or kinds[token - 1] & DOTTED:  # these are learned from ample retyped text
                is_dotted = kinds[token - 1] & DOTTED and not (is_line and kind == LOWER)
                group = _DOTTED if is_dotted else _LINE
            else:
                score -= scorer.margin + scorer.paragraph_odds * (token < paragraph_end)
                if last == token - 1 and _needs_mark(text, start, end, table):
                    score -= scorer.unmarked_odds
            filled = evaluate(scorer.program, group, table, values, _KEY_BITS, features[size], 0)
            for at in range(filled):
                score += scorer.weights.values[find(scorer.weights.keys, features[size, at])]
            odds[token] = score
            begins = odds[token] > 0
            if len(gold):
                begins, size = gold[last] != gold[following], size + 1
        if begins:
            start, length = token, 0
            values[_VERBS] = values[_CASES] = values[_QUOTED] = values[_BRACKETED] = 0
        _extend_sentence(kind, known[tokens[token]] >> TAG_SHIFT, length, values)
        if kind < STOP:
            last, length = token, length + (length < _HORIZON)


@inline
def _describe(
    spelling: Spelling, text: RunningText, start: int, last: int, token: int, place: _Place
) -> tuple[int, int]:
    """Describe the words and marks around `token`. Returns the next word and its stretch's end."""
    (table, values, known), kinds, following = place, text.kinds, token
    while kinds[following] & KIND >= STOP:
        following += 1
    end = _look_ahead(text, known, following, values)
    for row in range(_ROWS):
        at = row - _HERE_ROW + (last + 1 if row < _HERE_ROW else following)
        _fill_row(spelling, text, known, at if start <= at < end else -1, table[row])
    if values[_CASES] < 2 and kinds[following] & KIND == LOWER:
        table[_HERE_ROW, _SHAPE] = 1  # in text with no capitals, lower case says nothing
    values[_HERE], values[_GAP] = _HERE_ROW, text.gaps[token]
    values[_MARK] = spelling.key[text.tokens[token - 1]] if last < token - 1 else 0
    values[_INNER] = kinds[token - 2] if last < token - 2 else 0
    values[_OPENER] = kinds[token] & KIND if token < following else 0
    unmarked = 0 if values[_CASES] & 1 or values[_LOWER_AHEAD] else 3
    values[_RULE] = 2 if text.verdicts[token] == LIKELY else 1 if last < token - 1 else unmarked
    for column in range(text.lines.shape[1]):
        values[_LAYOUT + column] = text.lines[token, column] if len(text.lines) else 0
    return following, end


@inline
def _needs_mark(text: RunningText, start: int, end: int, table: np.ndarray) -> bool:
    """Whether the next word may be a name, or tokens `start` to `end` are a whole paragraph."""
    case = table[_HERE_ROW, _CASE]
    is_last = end == len(text.tokens) or text.verdicts[end] == ALWAYS
    is_common = 0 < case < h.ONCE_LOWER or case == h.FIRST_ONLY
    return (is_last and text.verdicts[start] == ALWAYS) or not is_common


@inline
def _extend_sentence(kind: int, tag: int, length: int, values: np.ndarray) -> None:
    """Add a token to the scalars that describe the sentence so far, which has `length` words."""
    if kind < STOP:
        values[_FIRST] = values[_FIRST] if length else tag
        values[_VERBS] += tag & FINITE if values[_VERBS] < 2 else 0
        values[_CASES] |= 1 if kind == LOWER else 2 if kind == CAPITAL else 0
    values[_QUOTED] ^= kind == QUOTE
    values[_BRACKETED] = kind == OPEN or (kind != CLOSE and values[_BRACKETED] != 0)


@inline
def _look_ahead(text: RunningText, known: np.ndarray, first: int, values: np.ndarray) -> int:
    """Describe the stretch from `first` to the rules' next boundary, and return its end."""
    end = first
    values[_VERB_AHEAD], values[_LOWER_AHEAD] = -1, 0
    while end < len(text.tokens) and end - first < _HORIZON:
        if end > first and text.verdicts[end] >= LIKELY:
            break
        if values[_VERB_AHEAD] < 0 and known[text.tokens[end]] >> TAG_SHIFT & FINITE:
            values[_VERB_AHEAD] = _LENGTHS[end - first + 1]
        values[_LOWER_AHEAD] |= text.kinds[end] & KIND == LOWER
        end += 1
    values[_LENGTH_AHEAD] = _LENGTHS[end - first]
    return end


@inline
def _fill_row(
    spelling: Spelling, text: RunningText, known: np.ndarray, at: int, row: np.ndarray
) -> None:
    """Fill `row` (int64 [column] of TERMS) for the token `at`, or with zeros for -1."""
    for column in range(len(row)):
        row[column] = 0
    if at >= 0:
        form, kind = text.tokens[at], text.kinds[at]
        row[0] = spelling.key[form]
        row[1] = 2 + 2 * (kind & ~SHORT) + (spelling.shape[form] & UPPER != 0)
        row[2] = known[form] >> TAG_SHIFT
        row[3] = known[form] & h.CASE if kind & KIND == CAPITAL else 0  # matters only for a capital
        row[4], row[5] = known[form] >> h.BEGINS_SHIFT & 7, known[form] >> h.ENDS_SHIFT & 7
