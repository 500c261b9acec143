"""What the log-linear layer sees of a tag lattice.

A token's context features are hashed once. Each is then crossed with a candidate's parts by adding
the part's id, so the weights for one context feature lie side by side in memory.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.labels import LabelSet
from spacy_infctx.lexicon.readings import CLASS, COUNT, LAST_PART, SEEN_AS, Readings
from spacy_infctx.lexicon.text import EncodedText, is_first_word
from spacy_infctx.linear.templates import Program, TemplateSet, Terms, evaluate
from spacy_infctx.rescorer.model import FEATURE_MASK, confidence

_FAMILIAR = 20  # a word seen this often needs no features from its letters
_LONGEST_AFFIX = 5

# The table of tokens has the first four of a type's traits, and then 1 + the HPYP's best label,
# 1 + its word class, and the number of candidates. Blank rows stand around each sentence.
BEST, COARSE, CHOICES = range(SEEN_AS + 1, SEEN_AS + 4)
COLUMNS, MARGIN = CHOICES + 1, 3

_TOKEN, _CANDIDATE, _PAIR, _AGREEMENT = range(4)
_ROW, _COUNT, _IS_FAMILIAR, _IS_RARE, _LENGTH, _CLASS, _LAST_PART = range(7)
_LABEL, _LABEL_COARSE, _LABEL_COUNT, _CONFIDENCE, _GUESS = range(9, 14)
_NEXT_LABEL, _NEXT_COARSE, _PART, _AGREES = range(14, 18)
_NEAREST, _SUFFIXES = 18, 22
_PREFIXES = _SUFFIXES + _LONGEST_AFFIX
_OPENS, _FIRST_VERB, _FOLLOWS_VERB = (_PREFIXES + _LONGEST_AFFIX + n for n in range(3))
# The nearest verb and noun on each side are sought this far, and not past punctuation. Where there
# is none, the anchor is the row at which the search ended.
_REACH = 8
_FIRST_VERB_REACH = 24  # past punctuation, but within the sentence
_VERB, _NOUN, _STOP, _OTHER = range(4)
ROLES = {"VERB": _VERB, "AUX": _VERB, "NOUN": _NOUN, "PROPN": _NOUN, "PUNCT": _STOP}
_LACKS, _SHARES, _CONFLICTS = 3, 4, 5  # values of "agreement"
TERMS = Terms(
    groups=("token", "candidate", "pair", "agreement"),
    scalars=(
        *("row", "count", "familiar", "rare", "length", "class", "last_part", "stem", "entry"),
        *("label", "label_coarse", "label_count", "confidence", "guess"),
        *("next_label", "next_coarse", "part", "agreement"),
        *("verb_before", "noun_before", "verb_after", "noun_after"),
        *(f"{end}{n + 1}" for end in ("suffix", "prefix") for n in range(_LONGEST_AFFIX)),
        *("opens", "first_verb", "follows_verb"),
    ),
    columns=("word", "shape", "ending", "seen_as", "best", "coarse"),
    anchors=("row", "verb_before", "noun_before", "verb_after", "noun_after", "first_verb"),
    margin=MARGIN,
)


class FeatureExtractor(NamedTuple):
    """The templates, tables and scratch that make features. Each thread needs its own."""

    program: Program
    parts: np.ndarray  # these two as in `LabelSet`
    coarse: np.ndarray
    part_features: np.ndarray
    role: np.ndarray  # int32 [label + 1]: see ROLES. The first is for a blank row
    values: np.ndarray  # the program's scratch
    table: np.ndarray  # int64 [row, column]
    context: np.ndarray  # int32: the context features of the token at hand

    @classmethod
    def allocate(
        cls, templates: TemplateSet, label_set: LabelSet, n_rows: int
    ) -> "FeatureExtractor":
        return cls(
            templates.program,
            label_set.parts,
            label_set.coarse,
            label_set.part_features(),
            np.array([_STOP, *(ROLES.get(pos, _OTHER) for pos in label_set.pos)], np.int32),
            templates.new_values(),
            np.zeros((n_rows, COLUMNS), np.int64),
            np.empty(templates.count("token"), np.int32),
        )


def most_per_pair(templates: TemplateSet, label_set: LabelSet) -> int:
    return templates.count("pair") + label_set.parts.shape[1] * templates.count("agreement")


@inline
def fill_row(
    extractor: FeatureExtractor, row: int, traits: np.ndarray, best: int, n_choices: int
) -> None:
    """Fill a token's row of the table from its traits[column], best label and number of choices."""
    for column in range(BEST):
        extractor.table[row, column] = traits[column]
    extractor.table[row, BEST], extractor.table[row, CHOICES] = best + 1, n_choices
    extractor.table[row, COARSE] = extractor.coarse[best] + 1


@inline
def context_features(
    extractor: FeatureExtractor, text: EncodedText, traits: np.ndarray, type_id: int, row: int
) -> int:
    """Fill `extractor.context` for a token, and return how much of it is used."""
    values, seen, codes = extractor.values, traits[COUNT], text.spelling.codes
    form = text.form[type_id]
    first, stop = text.spelling.first[form], text.spelling.first[form + 1]
    values[_ROW], values[_COUNT], values[_CLASS] = row, _magnitude(seen), traits[CLASS]
    values[_IS_FAMILIAR], values[_IS_RARE] = seen >= _FAMILIAR, seen < _FAMILIAR
    values[_OPENS] = is_first_word(text.fixed[type_id])
    values[_LENGTH] = stop - first if stop - first < 12 else 12
    for at in range(3):
        values[_LAST_PART + at] = traits[LAST_PART + at]
    for at in range(4):
        step, near = (at & 2) - 1, row
        for _ in range(_REACH):
            near += step
            role = extractor.role[extractor.table[near, BEST]]
            if role == at & 1 or role == _STOP:
                break
        values[_NEAREST + at] = near
    near, values[_FIRST_VERB] = row - 1, row
    while extractor.table[near, BEST] and row - near <= _FIRST_VERB_REACH:
        if extractor.role[extractor.table[near, BEST]] == _VERB:
            values[_FIRST_VERB] = near
        near -= 1
    values[_FOLLOWS_VERB] = values[_FIRST_VERB] != row
    suffix = prefix = 0
    for at in range(_LONGEST_AFFIX):
        if seen < _FAMILIAR and at < stop - first:
            suffix, prefix = mix(suffix, codes[stop - 1 - at]), mix(prefix, codes[first + at])
        else:
            suffix = prefix = 0
        values[_SUFFIXES + at], values[_PREFIXES + at] = suffix, prefix
    return _add(extractor, _TOKEN, extractor.context, 0)


@inline
def candidate_features(
    extractor: FeatureExtractor,
    readings: Readings,
    at: int,
    posterior: float,
    out: np.ndarray,
    size: int,
) -> int:
    """Append reading `at`'s features to out[:size]. Call `context_features` for its token first."""
    values, label = extractor.values, readings.label[at]
    values[_LABEL], values[_LABEL_COARSE] = label, extractor.coarse[label]
    values[_LABEL_COUNT] = _magnitude(readings.seen[at])
    values[_CONFIDENCE], values[_GUESS] = confidence(posterior), confidence(readings.guess[at])
    return _add(extractor, _CANDIDATE, out, size)


@inline
def pair_features(
    extractor: FeatureExtractor, row: int, left: int, right: int, out: np.ndarray, size: int
) -> int:
    """Append the features of a token's label and the next token's."""
    values, parts, kinds = extractor.values, extractor.parts, extractor.part_features
    values[_ROW], values[_LABEL], values[_NEXT_LABEL] = row, left, right
    values[_LABEL_COARSE], values[_NEXT_COARSE] = extractor.coarse[left], extractor.coarse[right]
    size = _add(extractor, _PAIR, out, size)
    for place in range(1, parts.shape[1]):
        part = parts[right, place]
        if part < 0:
            break
        values[_PART], values[_AGREES] = part, _LACKS
        for other in parts[left]:
            if other >= 0 and kinds[other] == kinds[part]:
                values[_AGREES] = _SHARES if other == part else _CONFLICTS
        size = _add(extractor, _AGREEMENT, out, size)
    return size


@inline
def _add(extractor: FeatureExtractor, group: int, out: np.ndarray, size: int) -> int:
    """Append a group's features to out[:size]. Returns the new size."""
    program, table, values = extractor.program, extractor.table, extractor.values
    return evaluate(program, group, table, values, FEATURE_MASK, out, size)


@inline
def _magnitude(count: int) -> int:
    """Put a count in one of six buckets."""
    return (count if count < 3 else 3) + (count > 5) + (count > 19)
