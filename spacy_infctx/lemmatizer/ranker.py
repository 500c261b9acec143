"""A log-linear ranking of candidates.

A lemma is chosen in three steps: the edit at the word's end, the edit at its front, and the case.
Each step describes its candidates by some integers, their atoms. A template names one of those
and up to three of the word's own atoms, and their values together are a feature.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import NewerModelError
from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.spelling import LONGEST
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.schema.lemmatizer import MOST_PARTS

STEP_NAMES = ("end", "front", "case")
END_STEP, FRONT_STEP, CASE_STEP = range(3)

# Saved templates name these atoms, so each must keep its meaning.
WORD_ATOMS = (
    "none",
    "class",  # its UD tag, or else its tag
    "label",  # its class with its features, or else with its tag
    "shape",
    "position",  # of a word with a capital: first, after a mark, after a word or in a heading
    "seen",  # how much of its end is a treebank word, in any class and in its own
    "listed",  # how much of its end is a listed word
    "analysis",  # that listed word's edits and paradigms
    "lemma_case",  # the cases of its lemma in the treebank
    "list_case",  # and in the list
    "first_part",  # the cases in the treebank of what stands before its first hyphen
    "start",  # its first three letters
    *(f"end{length}" for length in range(1, 5)),  # its last letters
)
CLASS, LABEL, SHAPE, POSITION, SEEN_END, LISTED_END, ANALYSIS = range(1, 8)
LEMMA_CASE, LIST_CASE, FIRST_PART, START, END1 = range(8, 13)
N_ENDS = len(WORD_ATOMS) - END1

CANDIDATE_ATOMS = (
    "choice",  # the edit that gives the letters to add, or the case
    "strip",  # how many letters to strip
    "key",  # of the lemma
    "edit",  # the letters stripped and added
    "junction",  # the first two letters stripped
    "source",  # what proposed it, as bits
    "list_tag",  # the list's tags for it
    "list_front",  # how many letters the list strips from the front along with it
    "known",  # whether the treebank has the lemma, in this class, and whether the list has it
    "known_end",  # how much of the lemma's end is a treebank lemma of this class
    "evidence",  # `known` with `source`
    "paradigm",  # of the lemma, or of its last part, in the list
    "edit_paradigm",
    "lemma2",  # the lemma's last two letters
    "lemma3",
)
CHOICE, STRIP, KEY, EDIT, JUNCTION, SOURCE, LIST_TAG, LIST_FRONT = range(8)
KNOWN, KNOWN_END, EVIDENCE, PARADIGM, EDIT_PARADIGM, LEMMA2, LEMMA3 = range(8, 15)
# Bits of SOURCE.
BY_WORD, BY_WORD_IN_CLASS, BY_LISTED_END, BY_LIST, BY_MARK, BY_STEM = (1 << n for n in range(6))

MOST_CANDIDATES = 32


class Ranker(NamedTuple):
    templates: np.ndarray  # int32 (templates, 5): a step, a candidate's atom, three of the word's
    weights: np.ndarray  # float32, a power of two of them
    list_bonus: float  # what a candidate gains, before any weight, if the list gives it

    @classmethod
    def from_fields(cls, fields: Fields) -> "Ranker":
        weights = fields["weights"]
        require(len(weights).bit_count() == 1, "number of weights")
        return cls(_compile(fields["templates"]), weights, float(fields["list_bonus"]))


def _compile(templates: Mapping[str, Sequence[str]]) -> np.ndarray:
    rows = []
    for step, lines in templates.items():
        for line in lines:
            first, *others = line.split(" ")
            others += ["none"] * (3 - len(others))
            try:
                atoms = [CANDIDATE_ATOMS.index(first), *map(WORD_ATOMS.index, others)]
                rows.append(np.reshape([STEP_NAMES.index(step), *atoms], 5))
            except ValueError:
                raise NewerModelError(f"the template {line!r} for {step!r}") from None
    return np.array(rows, np.int32).reshape(-1, 5)


class Scratch(NamedTuple):
    word: np.ndarray  # int64 per word atom
    endings: np.ndarray  # int64 per length: the key of the word's last letters
    candidates: np.ndarray  # int64 (MOST_CANDIDATES, candidate atoms)
    features: np.ndarray  # int32 (features, MOST_CANDIDATES): places among the weights
    scores: np.ndarray  # float64 per candidate

    @classmethod
    def allocate(cls, ranker: Ranker) -> "Scratch":
        return cls(
            np.zeros(len(WORD_ATOMS), np.int64),
            np.zeros(LONGEST + 1, np.int64),
            np.zeros((MOST_CANDIDATES, len(CANDIDATE_ATOMS)), np.int64),
            np.zeros((len(ranker.templates) + MOST_PARTS, MOST_CANDIDATES), np.int32),
            np.zeros(MOST_CANDIDATES),
        )


@inline
def score(
    ranker: Ranker, step: int, count: int, parts: np.ndarray, scratch: Scratch
) -> tuple[int, int]:
    """Fill `features` and `scores`. Give the best candidate, and how many features each has.

    Besides the templates, each of the `parts` of the word's label is joined with the edit.
    """
    templates, word, candidates = ranker.templates, scratch.word, scratch.candidates
    for candidate in range(count):
        scratch.scores[candidate] = ranker.list_bonus * (
            candidates[candidate, SOURCE] & BY_LIST > 0
        )
    size = best = 0
    for row in range(len(templates) + MOST_PARTS if count > 1 else 0):
        if row >= len(templates):
            if step == CASE_STEP or not parts[row - len(templates)]:
                break
            atom, context = EDIT, mix(parts[row - len(templates)], 2 * word[CLASS] + step)
        elif templates[row, 0] == step:
            atom, context = templates[row, 1], row << 40
            for column in range(2, 5):
                context = mix(context, word[templates[row, column]])
        else:
            continue
        for candidate in range(count):
            place = mix(context, candidates[candidate, atom]) & (len(ranker.weights) - 1)
            scratch.features[size, candidate] = place
            scratch.scores[candidate] += ranker.weights[place]
        size += 1
    for candidate in range(count):
        best = candidate if scratch.scores[candidate] > scratch.scores[best] else best
    return best, size
