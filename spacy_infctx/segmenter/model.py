"""Sentence boundaries: the rules' verdicts, corrected by logistic regression from left to right."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import HashTable, find
from spacy_infctx.kernels.jit import inline, int64, kernel_typed_once
from spacy_infctx.lexicon.kinds import (
    BLANK_LINE,
    BREAK,
    CAPITAL,
    CLOSE,
    DOTTED,
    KIND,
    LOWER,
    OPEN,
    QUESTION,
    QUOTE,
    SHORT,
    STOP,
)
from spacy_infctx.lexicon.spelling import UPPER, Spelling
from spacy_infctx.linear.templates import Program, TemplateSet, evaluate
from spacy_infctx.segmenter.rules import ALWAYS, LIKELY, NEVER
from spacy_infctx.segmenter.templates import TERMS
from spacy_infctx.segmenter.word_stats import (
    BEGINS_SHIFT,
    CASE,
    ENDS_SHIFT,
    FINITE,
    FIRST_ONLY,
    ONCE_LOWER,
    TAG_SHIFT,
    WordStats,
    fill_stats,
)
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.model_file import ModelKind
from spacy_infctx.storage.schema.senter import SENTER

# The places of the scalars of TERMS.
_HERE, _RULE, _MARK, _INNER, _OPENER, _GAP, _LENGTH, _VERBS, _CASES = range(9)
_QUOTED, _BRACKETED, _FIRST, _LENGTH_AHEAD, _VERB_AHEAD, _LOWER_AHEAD = range(9, 15)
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
    """The tokens that can be seen. Each array has a value for each of them."""

    tokens: np.ndarray  # int32: an index into the spelling
    kinds: np.ndarray  # uint8
    gaps: np.ndarray  # uint8
    verdicts: np.ndarray  # uint8


class Senter(NamedTuple):
    templates: TemplateSet
    stats: WordStats
    weights: HashTable  # feature -> float32
    margin: float = 0.0  # the log odds that it needs before it overrules the rules
    # How much less likely a boundary with no stop is where blank lines set headings apart.
    paragraph_odds: float = 0.0
    knows_stops: bool = True  # false after training on sentences that mostly lack them
    # How much less likely a boundary is between two words: before one that may be a name, and in a
    # paragraph with no other boundary. A treebank has many, as its headings have lost their lines.
    unmarked_odds: float = 0.0

    def to_fields(self) -> Fields:
        tables = {**self.stats._asdict(), "weights": self.weights}
        fields: Fields = {name: table.to_fields() for name, table in tables.items()}
        fields |= {"templates": self.templates.to_fields(), "reads_lines": True}
        return self._asdict() | fields

    @classmethod
    def from_fields(cls, fields: Fields) -> "Senter":
        return cls(
            TemplateSet.from_fields(TERMS, fields["templates"]),
            WordStats(*(HashTable.from_fields(fields[name]) for name in WordStats._fields)),
            HashTable.from_fields(fields["weights"]),
            fields["margin"],
            fields["paragraph_odds"],
            fields["knows_stops"],
            fields["unmarked_odds"],
        )

    def odds(self, spelling: Spelling, text: RunningText) -> np.ndarray:
        """float32 [token]: the log odds that a sentence begins there."""
        if not self.knows_stops:
            text = text._replace(verdicts=_settled_where_punctuated(text))
        features = np.empty(len(self.templates.groups["boundary"]), np.int64)
        return self.run(spelling, text, _NO_GOLD, features)

    def run(
        self, spelling: Spelling, text: RunningText, gold: np.ndarray, features: np.ndarray
    ) -> np.ndarray:
        """Each token's log odds of beginning a sentence, which are infinite where nothing is open.

        With `gold`, each token's sentence number, the true boundaries are followed, and `features`
        gets those of every open place, one place after another.
        """
        odds = np.empty(len(text.tokens), np.float32)
        _find_starts(
            self.templates.program,
            self.stats,
            self.weights,
            self.margin,
            self.paragraph_odds,
            self.unmarked_odds,
            spelling,
            text,
            gold,
            np.empty(len(spelling.key), np.int64),
            np.empty((_ROWS, len(TERMS.columns)), np.int64),
            self.templates.new_values(),
            features,
            odds,
        )
        return odds


SENTER_FILE = ModelKind("Senter", SENTER, Senter.from_fields)


def _settled_where_punctuated(text: RunningText) -> np.ndarray:
    """Verdicts that leave it to the rules in each paragraph that has a stop."""
    paragraphs = np.cumsum(text.verdicts == ALWAYS)
    has_stop = np.bincount(paragraphs, np.isin(text.kinds, (STOP, QUESTION)))[paragraphs] > 0
    settled = np.where(text.verdicts >= LIKELY, ALWAYS, NEVER)
    return np.where(has_stop, settled, text.verdicts).astype(np.uint8)


@kernel_typed_once
def _find_starts(
    program: Program,
    stats: WordStats,
    weights: HashTable,
    margin: float,
    paragraph_odds: float,
    unmarked_odds: float,
    spelling: Spelling,
    text: RunningText,
    gold: np.ndarray,  # int32 [token], or empty
    known: np.ndarray,  # int64 [form]: scratch for its stats
    table: np.ndarray,  # int64 [row, column]: scratch
    values: np.ndarray,
    features: np.ndarray,
    odds: np.ndarray,  # float32 [token]
) -> None:
    tokens, kinds, gaps, verdicts = text
    fill_stats(stats, spelling, known)
    size = start = last = length = 0  # `start` is the sentence's first token, `last` its last word
    paragraph_end = 0  # up to here, a blank line is recent
    for token in range(len(tokens)):
        if gaps[token] >= BREAK:
            paragraph_end = token + _PARAGRAPH if gaps[token] == BLANK_LINE else 0
        kind, verdict = kinds[token] & KIND, verdicts[token]
        odds[token] = np.inf if verdict == ALWAYS else -np.inf
        begins = verdict == ALWAYS
        # Text with capitals begins no sentence in lower case unless there is punctuation.
        is_plain = kind == LOWER and last == token - 1 and values[_CASES] > 1
        if not (begins or verdict == NEVER or is_plain):
            following = token
            while kinds[following] & KIND >= STOP:
                following += 1
            end = _look_ahead(text, known, following, values)
            for row in range(_ROWS):
                at = row - _HERE_ROW + (last + 1 if row < _HERE_ROW else following)
                _fill_row(spelling, text, known, at if start <= at < end else -1, table[row])
            if values[_CASES] < 2 and kinds[following] & KIND == LOWER:
                table[_HERE_ROW, _SHAPE] = 1  # in text with no capitals, lower case says nothing
            # A word such as "The" after an abbreviation, which the rules cannot tell from a name.
            case = table[_HERE_ROW, _CASE]
            is_final = kinds[token - 1] & (KIND | DOTTED) == DOTTED | LOWER
            is_final &= 0 < case <= ONCE_LOWER or case == FIRST_ONLY
            values[_HERE] = _HERE_ROW
            values[_RULE] = 2 if verdict == LIKELY or is_final else int64(last < token - 1)
            if values[_RULE] == 0 and not (values[_CASES] & 1 or values[_LOWER_AHEAD]):
                values[_RULE] = 3
            values[_MARK] = spelling.key[tokens[token - 1]] if last < token - 1 else 0
            values[_INNER] = kinds[token - 2] if last < token - 2 else 0
            values[_OPENER], values[_GAP] = kind if token < following else 0, gaps[token]
            values[_LENGTH] = _LENGTHS[length]
            score = (RULE_ODDS + margin) * (1 if values[_RULE] == 2 else -1)
            score -= paragraph_odds if token < paragraph_end and values[_RULE] != 2 else 0.0
            if last == token - 1 and values[_RULE] != 2:
                is_common = 0 < case < ONCE_LOWER or case == FIRST_ONLY
                is_last = end == len(tokens) or verdicts[end] == ALWAYS
                is_alone = is_last and verdicts[start] == ALWAYS
                score -= unmarked_odds if is_alone or not is_common else 0.0
            filled = evaluate(program, 0, table, values, _KEY_BITS, features, size)
            for at in range(size, filled):
                score += weights.values[find(weights.keys, features[at])]
            odds[token] = score
            begins = odds[token] > 0
            if len(gold):
                begins, size = gold[last] != gold[following], filled
        if begins:
            start, length = token, 0
            values[_VERBS] = values[_CASES] = values[_QUOTED] = values[_BRACKETED] = 0
        if kind < STOP:
            tag = known[tokens[token]] >> TAG_SHIFT
            values[_FIRST] = values[_FIRST] if length else tag
            values[_VERBS] += tag & FINITE if values[_VERBS] < 2 else 0
            values[_CASES] |= 1 if kind == LOWER else 2 if kind == CAPITAL else 0
            last, length = token, length + (length < _HORIZON)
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
    """The columns of TERMS for the token `at`, or blanks for -1."""
    for column in range(len(row)):
        row[column] = 0
    if at >= 0:
        form, kind = text.tokens[at], text.kinds[at]
        row[0] = spelling.key[form]
        row[1] = 2 + 2 * (kind & ~SHORT) + (spelling.shape[form] & UPPER != 0)
        row[2] = known[form] >> TAG_SHIFT
        row[3] = known[form] & CASE if kind & KIND == CAPITAL else 0  # matters only for a capital
        row[4], row[5] = known[form] >> BEGINS_SHIFT & 7, known[form] >> ENDS_SHIFT & 7
