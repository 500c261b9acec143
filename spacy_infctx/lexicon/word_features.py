"""What the guesser sees of a word: its letters, known words inside it, and its listed analyses."""

from typing import NamedTuple

import numpy as np

from spacy_infctx.kernels.hashing import EMPTY, HashTable, lookup, mix, prefetch_key
from spacy_infctx.kernels.jit import inline
from spacy_infctx.lexicon.spelling import LONGEST, Spelling, hash_codes, hash_endings, shape_class
from spacy_infctx.lexicon.wordlist.model import (
    CAPITAL,
    EDIT,
    NONE,
    OWN_PARADIGM,
    PARADIGM,
    TAG,
    WordList,
    analysis_of,
    find_entries,
    lemma_key,
    longest_ending,
)
from spacy_infctx.linear.templates import Program, TemplateSet, Terms, evaluate

LETTERS, FRONT_LETTERS = 7, 4  # that templates can speak of, at a word's end and at its start
MOST_ENTRIES = 4  # of one word in the list
MOST_SISTERS = 12  # of one entry
MOST_LEMMA_ENDINGS, LONGEST_LEMMA_ENDING = 2, 3
KEY_MASK = 2**63 - 1
STEM_KEY_MASK = 2**32 - 1
SHORTEST_STEM, LONGEST_ENDING = 4, 4
_SHORTEST_PART = 3  # of a compound

_WORD, _ENTRY, _SISTER, _LONGER, _LONGER_SISTER = range(5)
# Scalars. A label, a letter or a class is its number plus 1, and 0 where there is none.
LAST_PART, STEM, ENTRY, _SHAPE, _OWN_SHAPE, _LENGTH, _CLASS, _UNCLASSIFIED = range(8)
_TAIL_LABEL, _KIN_LABEL, _KIN_COARSE, _KIN_ENDING, _LISTED = range(8, 13)
_EDIT, _PARADIGM, _OWN_PARADIGM, _TAG, _CAPITAL, _RELATIVE, _RELATIVE_COARSE = range(13, 20)
_SISTER_EDIT, _UNLISTED, _ADDED, _CUT, _CUT_EDIT, _CUT_PARADIGM = range(20, 26)
_LIST_LACKS, _LETTERS = 26, 27
_FRONT_LETTERS = _LETTERS + LETTERS
TERMS = Terms(
    groups=("word", "entry", "sister", "longer", "longer_sister"),
    scalars=(
        *("last_part", "stem", "entry", "shape", "own_shape", "length", "class", "unclassified"),
        *("tail_label", "kin_label", "kin_coarse", "kin_ending", "listed"),
        *("edit", "paradigm", "own_paradigm", "tag", "capital", "relative", "relative_coarse"),
        *("sister", "unlisted", "added", "cut", "cut_edit", "cut_paradigm", "list_lacks"),
        *(f"last{n + 1}" for n in range(LETTERS)),
        *(f"first{n + 1}" for n in range(FRONT_LETTERS)),
    ),
)


class WordEvidence(NamedTuple):
    program: Program
    shapes: np.ndarray  # int32 [shape class]: itself, or with its casing hidden if it was never met
    ids: HashTable
    commonest: np.ndarray  # as in `Counts`
    word_class: np.ndarray
    coarse: np.ndarray  # int32 [label]
    # From a listed lemma's key, and from a stem's, to its two commonest words in the treebank.
    # There are two so that a word is never its own evidence.
    by_lemma: HashTable
    by_stem: HashTable
    # int32 [ending, LONGEST_LEMMA_ENDING], padded with 0: what a lemma may add to one of its forms.
    lemma_endings: np.ndarray
    word_list: WordList
    no_table: np.ndarray  # these templates read no table of tokens


def most_features(templates: TemplateSet) -> int:
    """The size that `word_features` needs `keys` to have, for its result and as scratch."""
    per_entry = templates.count("entry") + MOST_SISTERS * templates.count("sister")
    per_lemma = templates.count("longer") + MOST_SISTERS * templates.count("longer_sister")
    most = templates.count("word") + MOST_ENTRIES * per_entry + 2 * MOST_LEMMA_ENDINGS * per_lemma
    return max(most, LONGEST_ENDING + 2 + LONGEST)


@inline
def word_features(
    evidence: WordEvidence,
    spelling: Spelling,
    form: int,
    word: int,
    casing: int,
    values: np.ndarray,  # the program's scratch; LAST_PART, STEM and ENTRY are left in it
    keys: np.ndarray,  # int64, with room for `most_features`
) -> int:
    """Write the keys of a word's features, and return their number."""
    codes, first, stop = spelling.codes, spelling.first[form], spelling.first[form + 1]
    words, commonest, length = evidence.word_list, evidence.commonest, stop - first
    values[:_LETTERS] = 0
    values[_OWN_SHAPE] = shape = shape_class(spelling.shape[form], casing)
    values[_SHAPE], values[_LENGTH] = evidence.shapes[shape], length if length < 12 else 12
    if word < len(evidence.word_class):
        values[_CLASS] = evidence.word_class[word] + 1
    values[_UNCLASSIFIED] = values[_CLASS] == 0
    for at in range(LETTERS):
        # The word's edge counts as one more letter.
        values[_LETTERS + at] = codes[stop - 1 - at] + 1 if at < length else at == length
        if at < FRONT_LETTERS:
            values[_FRONT_LETTERS + at] = codes[first + at] + 1 if at < length else 0

    # The keys of its stems and of its final parts, whose slots are all asked for at once.
    endings = keys[LONGEST_ENDING + 1 :]
    hash_endings(codes, first, stop, endings)
    for ending in range(LONGEST_ENDING + 1):
        keys[ending] = stem = hash_codes(codes, first, stop - ending)
        prefetch_key(evidence.ids, stem)
        prefetch_key(evidence.by_stem, stem & STEM_KEY_MASK)
    for size in range(1, length + 1):
        prefetch_key(evidence.ids, endings[size])

    # The longest listed word that it ends in, as a compound does, and the longest known one.
    size, first_entry, stop_entry = longest_ending(words, endings, length)
    start = stop - size
    for size in range(length - 2, _SHORTEST_PART - 1, -1):
        tail = lookup(evidence.ids, endings[size])
        if tail != EMPTY and commonest[tail] != EMPTY:
            values[LAST_PART] = 4 * commonest[tail] + (size - 2 if size < 5 else 3)
            values[_TAIL_LABEL] = commonest[tail] + 1
            break

    # The longest known word that it adds an ending to, and one with the longest stem in common.
    for ending in range(LONGEST_ENDING, -1, -1):
        if length - ending >= SHORTEST_STEM - 1:
            stem = lookup(evidence.ids, keys[ending]) if ending else EMPTY
            if stem != EMPTY and commonest[stem] != EMPTY:
                values[STEM] = 4 * commonest[stem] + ending
            kin = _other_word(evidence.by_stem, keys[ending] & STEM_KEY_MASK, word)
            if kin != EMPTY and commonest[kin] != EMPTY:
                values[_KIN_LABEL], values[_KIN_ENDING] = commonest[kin] + 1, ending
                values[_KIN_COARSE] = evidence.coarse[commonest[kin]] + 1

    if first_entry < stop_entry:
        values[_LISTED] = 1 if start == first else 2 if stop - start > 4 else 3
    values[_UNLISTED] = values[_LISTED] != 1
    values[_LIST_LACKS] = values[_UNLISTED] > 0 and len(words.entries) > 0
    if values[_LIST_LACKS]:
        _describe_listed_stem(words, keys, length, values)
    program, table = evidence.program, evidence.no_table
    size = evaluate(program, _WORD, table, values, KEY_MASK, keys, 0)
    for entry in range(first_entry, stop_entry):
        if entry - first_entry == MOST_ENTRIES:
            break
        analysis = words.analyses[analysis_of(words, entry)]
        paradigm, own, tag = analysis[PARADIGM], analysis[OWN_PARADIGM], analysis[TAG]
        values[_EDIT], values[_CAPITAL] = words.edit_hashes[analysis[EDIT]], analysis[CAPITAL]
        values[_PARADIGM] = words.paradigm_hashes[paradigm]
        values[_OWN_PARADIGM] = 0 if own < 0 or own == paradigm else words.paradigm_hashes[own]
        values[_TAG] = 0 if tag == NONE else words.tag_hashes[tag]
        values[ENTRY] = mix(mix(values[ENTRY] + values[_TAG], values[_EDIT]), values[_PARADIGM])
        key = lemma_key(words, analysis[EDIT], codes, start, stop)
        relative = _other_word(evidence.by_lemma, key & STEM_KEY_MASK, word)
        label = EMPTY if relative == EMPTY else commonest[relative]
        values[_RELATIVE] = label + 1
        values[_RELATIVE_COARSE] = 0 if label == EMPTY else evidence.coarse[label] + 1
        size = evaluate(program, _ENTRY, table, values, KEY_MASK, keys, size)
        size = _sister_features(evidence, _SISTER, paradigm, values, keys, size)
    if length > 1:
        size = _longer_features(evidence, codes[first:stop], word, values, keys, size)
    return size


@inline
def _describe_listed_stem(
    words: WordList, stems: np.ndarray, length: int, values: np.ndarray
) -> None:
    """Set the values about the longest listed word that an unlisted one adds an ending to.

    stems[n] is the key of the word without its last n letters. A lemma outranks another form.
    """
    for ending in range(1, LONGEST_ENDING + 1):
        if length - ending >= SHORTEST_STEM:
            entry, stop = find_entries(words, stems[ending])
            if entry < stop:
                analysis = words.analyses[analysis_of(words, entry)]
                if analysis[OWN_PARADIGM] != NONE:
                    values[_CUT], values[_CUT_EDIT] = ending, 0
                    values[_CUT_PARADIGM] = words.paradigm_hashes[analysis[OWN_PARADIGM]]
                    return
                if not values[_CUT]:
                    values[_CUT], values[_CUT_EDIT] = ending, words.edit_hashes[analysis[EDIT]]


@inline
def _longer_features(
    evidence: WordEvidence,
    codes: np.ndarray,
    word: int,
    values: np.ndarray,
    keys: np.ndarray,
    size: int,
) -> int:
    """Append the features of each known lemma that is the word with an ending added.

    The word's last letter may be doubled before the ending.
    """
    words, endings = evidence.word_list, evidence.lemma_endings
    for way in range(2 * len(endings)):
        key = 0
        for at in range(LONGEST_LEMMA_ENDING - 1, -1, -1):
            key = mix(key, endings[way >> 1, at]) if endings[way >> 1, at] else key
        for at in range(len(codes) - 1 + (way & 1), -1, -1):
            key = mix(key, codes[at if at < len(codes) else at - 1])
        entry, stop = find_entries(words, key)
        paradigm = words.analyses[analysis_of(words, entry), OWN_PARADIGM] if entry < stop else NONE
        relative = lookup(evidence.ids, key)
        if relative == EMPTY or evidence.commonest[relative] == EMPTY:
            relative = _other_word(evidence.by_lemma, key & STEM_KEY_MASK, word)
        label = EMPTY if relative == EMPTY else evidence.commonest[relative]
        if paradigm != NONE or label != EMPTY:
            values[_ADDED], values[_RELATIVE] = way >> 1, label + 1
            values[_RELATIVE_COARSE] = 0 if label == EMPTY else evidence.coarse[label] + 1
            values[_PARADIGM] = 0 if paradigm == NONE else words.paradigm_hashes[paradigm]
            table = evidence.no_table
            size = evaluate(evidence.program, _LONGER, table, values, KEY_MASK, keys, size)
            if paradigm != NONE:
                size = _sister_features(evidence, _LONGER_SISTER, paradigm, values, keys, size)
    return size


@inline
def _sister_features(
    evidence: WordEvidence,
    group: int,
    paradigm: int,
    values: np.ndarray,
    keys: np.ndarray,
    size: int,
) -> int:
    """Append a group's features for each form in a listed paradigm."""
    words, table = evidence.word_list, evidence.no_table
    first = words.paradigm_starts[paradigm]
    for at in range(first, words.paradigm_starts[paradigm + 1]):
        if at - first < MOST_SISTERS:
            values[_SISTER_EDIT] = words.edit_hashes[words.paradigm_edits[at]]
            size = evaluate(evidence.program, group, table, values, KEY_MASK, keys, size)
    return size


@inline
def _other_word(table: HashTable, key: int, word: int) -> int:
    """A word that `by_lemma` or `by_stem` has under `key`, other than `word`, or else EMPTY."""
    # A value holds one word in its high half, and 1 + another or 0 in its low half.
    both = lookup(table, key)
    return (both & 0xFFFFFFFF) - 1 if both >> 32 == word else both >> 32
