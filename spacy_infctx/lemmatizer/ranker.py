"""A log-linear ranking of candidates.

A lemma is chosen in three steps: the edit at the word's end, the edit at its front, and the case.
Each step describes its candidates by some integers, their atoms. A template names some of those
and of the word's own atoms, and their values together are a feature.
"""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, int64, prefetch
from spacy_infctx.lexicon.spelling import LONGEST
from spacy_infctx.linear.templates import Program, TemplateSet, Terms, evaluate
from spacy_infctx.storage.schema.lemmatizer import MOST_PARTS

STEP_NAMES = ("end", "front", "case")
END_STEP, FRONT_STEP, CASE_STEP = range(3)

# Saved templates name these atoms, so each must keep its meaning.
WORD_ATOMS = (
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
    "is_opaque",  # it keeps its end although its label inflects, as a mistagged name does
    *(f"end{length}" for length in range(1, 5)),  # its last letters
)
CLASS, LABEL, SHAPE, POSITION, SEEN_END, LISTED_END, ANALYSIS = range(7)
LEMMA_CASE, LIST_CASE, FIRST_PART, START, IS_OPAQUE, END1 = range(7, 13)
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
    "attested",  # whether silver text has the lemma, and whether as a base form of this class
    "forms",  # how many the list has of the lemma, or of its last part
    "fit",  # how many of those are typical of this class
    "share",  # how usual the edit is under this label
    "whole",  # for an unlisted word, whether the list has the whole lemma, and whether as a lemma
    "usual_end",  # how many of an unlisted lemma's last letters end a treebank lemma of this class
    # Whether no text has the lemma, while silver text has a rival's paradigm in this class, or
    # while only the form itself ends as lemmas do. Two more for a lone letter that no entry gives.
    "unshown",
)
CHOICE, STRIP, KEY, EDIT, JUNCTION, SOURCE, LIST_TAG, LIST_FRONT = range(8)
KNOWN, KNOWN_END, EVIDENCE, PARADIGM, EDIT_PARADIGM, LEMMA2, LEMMA3, ATTESTED = range(8, 16)
FORMS, FIT, SHARE, WHOLE, USUAL_END, UNSHOWN = range(16, 22)
# Bits of SOURCE.
BY_WORD, BY_WORD_IN_CLASS, BY_LISTED_END, BY_LIST, BY_MARK, BY_STEM = (1 << n for n in range(6))
BY_SEEN_STEM = 1 << 6  # the stem is a treebank's word of this class

# Values of SHARE above those of seen edits. The first has the label's size added, from 0 to 3.
UNSEEN_EDIT, STACKED_EDIT = 16, 32
USUAL_EDIT, DOMINANT_EDIT = 3, 5  # the least SHARE of each

MOST_CANDIDATES = 32
_REAL_PARADIGM = 4  # forms
TERMS = Terms(STEP_NAMES, (*WORD_ATOMS, *CANDIDATE_ATOMS))
_N_WORD_ATOMS = len(WORD_ATOMS)


class Ranker(NamedTuple):
    program: Program
    weights: np.ndarray  # float32, a power of two of them
    list_bonus: float  # what a candidate gains, before any weight, if the list gives it
    word_bonus: float  # and if the treebank gives it to this very word, or its stem, in this class
    doubt: float  # what it loses for each that `_count_doubts` finds


class RankerScratch(NamedTuple):
    word: np.ndarray  # int64: the program's values, which begin with the word's atoms
    endings: np.ndarray  # int64 [length]: the key of the word's last letters
    candidates: np.ndarray  # int64 [MOST_CANDIDATES, atom]
    features: np.ndarray  # int32 [MOST_CANDIDATES, feature]: places among the weights
    scores: np.ndarray  # float64 [MOST_CANDIDATES]
    no_table: np.ndarray  # these templates read no table of tokens

    @classmethod
    def allocate(cls, templates: TemplateSet) -> "RankerScratch":
        return cls(
            templates.new_values(),
            np.zeros(LONGEST + 1, np.int64),
            np.zeros((MOST_CANDIDATES, len(CANDIDATE_ATOMS)), np.int64),
            np.zeros((MOST_CANDIDATES, templates.count(*STEP_NAMES) + MOST_PARTS), np.int32),
            np.zeros(MOST_CANDIDATES),
            np.zeros((0, 0), np.int64),
        )


@inline
def score(
    ranker: Ranker, step: int, count: int, parts: np.ndarray, scratch: RankerScratch
) -> tuple[int, int]:
    """Score a step's first `count` candidates, into the scratch's `features` and `scores`.

    Returns the best candidate, and how many features each has. A lone candidate scores 0.
    """
    size = best = 0
    scratch.scores[0] = 0.0
    for candidate in range(count if count > 1 else 0):
        size = _find_features(ranker, step, candidate, parts, scratch)
    for candidate in range(count if count > 1 else 0):
        atoms = scratch.candidates[candidate]
        total = ranker.list_bonus * (atoms[SOURCE] & BY_LIST > 0)
        total += ranker.word_bonus * _is_own_edit(step, scratch.word, atoms)
        total += ranker.word_bonus * (atoms[SOURCE] & BY_SEEN_STEM > 0)
        total -= ranker.doubt * _count_doubts(step, atoms)
        for place in scratch.features[candidate, :size]:
            total += ranker.weights[np.uint32(place)]
        scratch.scores[candidate] = total
        best = candidate if total > scratch.scores[best] else best
    return best, size


@inline
def _find_features(
    ranker: Ranker, step: int, candidate: int, parts: np.ndarray, scratch: RankerScratch
) -> int:
    """Fill a candidate's row of `features`, prefetch their weights, and count them.

    Besides the templates, which must have no conditions, each of the `parts` (int64 [MOST_PARTS])
    of the word's label is joined with the edit.
    """
    word, mask = scratch.word, len(ranker.weights) - 1
    atoms, features = scratch.candidates[candidate], scratch.features[candidate]
    for atom in range(len(atoms)):
        word[_N_WORD_ATOMS + atom] = atoms[atom]
    size = evaluate(ranker.program, step, scratch.no_table, word, mask, features, 0)
    for part in parts:
        if step == CASE_STEP or not part:
            break
        features[size] = mix(mix(part, 2 * word[CLASS] + step), atoms[EDIT]) & mask
        size += 1
    for place in features[:size]:
        prefetch(ranker.weights, place)
    return size


@inline
def _is_own_edit(step: int, word: np.ndarray, atoms: np.ndarray) -> bool:
    """Whether the treebank gives a candidate's edit to this very word, in this class."""
    return step == END_STEP and atoms[SOURCE] & BY_WORD_IN_CLASS > 0 and word[SEEN_END] & 7 == 1


@inline
def _count_doubts(step: int, atoms: np.ndarray) -> int:
    """How many things speak against a candidate, less one if it is plainly a base form.

    They are a paradigm of another class, an edit that its label hardly has, and a lemma that
    nothing shows to be a word.
    """
    is_misfit = atoms[FORMS] >= _REAL_PARADIGM and atoms[FIT] == 0
    is_unheard_of = UNSEEN_EDIT + 2 <= atoms[SHARE] < STACKED_EDIT
    is_base_form = not atoms[STRIP] and atoms[SHARE] == DOMINANT_EDIT and atoms[FIT] > 0
    is_unheard_of |= atoms[SHARE] == 0 and atoms[STRIP] > 0 and atoms[KNOWN] >> 4 < 2
    doubts = int64(is_misfit) + int64(is_unheard_of) + atoms[UNSHOWN] - int64(is_base_form)
    return doubts if step == END_STEP else 0
