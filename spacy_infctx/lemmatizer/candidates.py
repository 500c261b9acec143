"""The candidates of each step in choosing a lemma, with the atoms that ranker.py lists."""

import numpy as np

from spacy_infctx.kernels.hashing import mix
from spacy_infctx.kernels.jit import inline, int64
from spacy_infctx.lemmatizer import ranker as atom
from spacy_infctx.lemmatizer.edits import KEEP, N_CASES
from spacy_infctx.lemmatizer.evidence import (
    CLASS_BITS,
    CLASS_FORMS,
    EDIT_SHARES,
    END_EDITS,
    FRONT_EDITS,
    IN_LOWER_CASE,
    LABEL_EDITS,
    LEMMA_ENDS,
    LONGEST_LEMMA_END,
    NAME_CLASSES,
    TEXT_PARADIGMS,
    TEXT_WORDS,
    UNCHANGED,
    WORD_EDITS,
    Evidence,
    entry,
    lemma_bits,
)
from spacy_infctx.lemmatizer.ranker import END_STEP, FRONT_STEP, MOST_CANDIDATES, RankerScratch
from spacy_infctx.lexicon.casing import AT_START
from spacy_infctx.lexicon.spelling import LETTER, OWN_CASING, TITLE, UPPER, hash_endings
from spacy_infctx.lexicon.wordlist import model as wordlist
from spacy_infctx.lexicon.wordlist.model import ADDED_FIRST, ADDED_STOP, BACK, FRONT, NONE, WordList

_SHORTEST_PART = 3  # letters in a stem, or in the last part of a compound
_LONGEST_SUFFIX = 9  # that is stripped for no reason but what it leaves
_LONGEST_STACKED = 2  # letters after a word of the treebank, as in a passive or a genitive
_LONGEST_ACRONYM = 4
_MOST_STEMS, _MOST_FORMS = 2, 12
_LONGEST_MEASURED = 7  # longer matches are as good as this
_VOUCHED = atom.BY_WORD | atom.BY_WORD_IN_CLASS | atom.BY_LIST | atom.BY_MARK
_HYPHEN, _COLON, _APOSTROPHE = map(ord, "-:'")


@inline
def propose(
    evidence: Evidence,
    words: WordList,
    codes: np.ndarray,
    step: int,
    taken: int,
    scratch: RankerScratch,
) -> int:
    """Fill `scratch.candidates` and count them. The first changes nothing.

    `codes` (int32 [letter]) spell the word, and `taken` is the step before's chosen candidate.
    """
    if step == END_STEP:
        count = _propose_ends(evidence, words, codes, scratch)
        return 1 if _is_acronym(scratch.word, len(codes)) else count
    word, lemma = scratch.word, scratch.candidates[taken, atom.KEY]
    if step == FRONT_STEP:
        is_odd = not atom.USUAL_EDIT <= scratch.candidates[taken, atom.SHARE] < atom.UNSEEN_EDIT + 2
        word[atom.IS_OPAQUE] = not taken and is_odd and scratch.candidates[taken, atom.WHOLE] == 1
        count = _propose_fronts(evidence, words, codes, taken, scratch.candidates)
        return count if entry(evidence, LABEL_EDITS, word[atom.LABEL]) == NONE else 1
    word[atom.LEMMA_CASE] = cases = lemma_bits(evidence, lemma) >> CLASS_BITS
    scratch.candidates[KEEP, atom.CHOICE] = KEEP
    if not word[atom.SHAPE] & OWN_CASING and (not cases or cases & IN_LOWER_CASE):
        return 1
    is_name = entry(evidence, NAME_CLASSES, word[atom.CLASS]) != NONE
    is_name |= word[atom.IS_OPAQUE] > 0 and not cases and word[atom.POSITION] == AT_START
    if (is_name and word[atom.SHAPE] & OWN_CASING == TITLE) or _is_acronym(word, len(codes)):
        return 1
    word[atom.LIST_CASE] = _listed(words, lemma)[1]
    word[atom.START] = _hash_on(0, codes, 0, 3 if len(codes) > 3 else len(codes))
    word[atom.FIRST_PART] = 0
    for at in range(len(codes) - 1, 0, -1):
        if codes[at] == _HYPHEN:
            bits = lemma_bits(evidence, _hash_on(0, codes, 0, at))
            word[atom.FIRST_PART] = 1 + (bits >> CLASS_BITS)
    for case in range(N_CASES):
        scratch.candidates[case, atom.CHOICE], scratch.candidates[case, atom.SOURCE] = case, 0
    return N_CASES


@inline
def _is_acronym(word: np.ndarray, size: int) -> bool:
    """Whether a word of `size` letters is a few capitals that spell no known word."""
    is_known = word[atom.LISTED_END] == 1 or word[atom.SEEN_END] >> 3 == 1
    is_short = size <= _LONGEST_ACRONYM and word[atom.SHAPE] == UPPER | LETTER
    return is_short and not is_known


@inline
def _hash_on(key: int, codes: np.ndarray, first: int, stop: int) -> int:
    """The key of `codes[first:stop]` followed by the letters that have `key`."""
    for at in range(stop - 1, first - 1, -1):
        key = mix(key, codes[at])
    return key


@inline
def _hash_added(key: int, evidence: Evidence, edit: int) -> int:
    """The key of the letters that `edit` adds, followed by the letters that have `key`."""
    first, stop = evidence.edits[edit, ADDED_FIRST], evidence.edits[edit, ADDED_STOP]
    return _hash_on(key, evidence.letters, first, stop)


@inline
def _measure(length: int) -> int:
    """A match's length as a feature, capped at `_LONGEST_MEASURED`."""
    return length if length < _LONGEST_MEASURED else _LONGEST_MEASURED


@inline
def _listed(words: WordList, key: int) -> tuple[int, int, int]:
    """What the list says of the form with this key: its own paradigm, cases, and an edit.

    The paradigm is NONE unless it is a lemma, and the edit is NONE if it is unlisted. The cases
    have bit 0 set for a lemma in lower case, and bit 1 for one with a capital.
    """
    own, cases, edit = NONE, 0, NONE
    first, stop = wordlist.find_entries(words, key)
    for at in range(first, stop):
        analysis = wordlist.analysis_of(words, at)
        own, edit = (
            words.analyses[analysis, wordlist.OWN_PARADIGM],
            words.analyses[analysis, wordlist.EDIT],
        )
        cases |= 1 << words.analyses[analysis, wordlist.CAPITAL]
    return own, cases, edit


@inline
def _add(
    evidence: Evidence,
    scratch: RankerScratch,
    count: int,
    size: int,
    edit: int,
    more: int,
    source: int,
) -> tuple[int, int]:
    """Add the candidate that strips `more` letters, then applies `edit`. Returns count and row.

    What leaves no lemma, or finds no room, gets the row after the last, which is never read.
    """
    candidates, strip = scratch.candidates, evidence.edits[edit, BACK] + more
    adds = evidence.edits[edit, ADDED_STOP] > evidence.edits[edit, ADDED_FIRST]
    if strip >= size + adds:
        return count, count
    name, row = _hash_added(mix(scratch.endings[strip], 0), evidence, edit), 0
    while row < count and candidates[row, atom.EDIT] != name:
        row += 1
    if row == count:
        candidates[row, atom.CHOICE], candidates[row, atom.STRIP] = edit, strip
        candidates[row, atom.EDIT] = name
        for column in range(atom.SOURCE, atom.LIST_FRONT + 1):
            candidates[row, column] = 0
        count += count + 1 < MOST_CANDIDATES
    candidates[row, atom.SOURCE] |= source
    return count, row


@inline
def _propose_ends(
    evidence: Evidence, words: WordList, codes: np.ndarray, scratch: RankerScratch
) -> int:
    """Fill the candidates for the end of the word in `codes` (int32 [letter]), and count them."""
    word, endings, size = scratch.word, scratch.endings, len(codes)
    hash_endings(codes, 0, size, endings)
    for length in range(1, atom.N_ENDS + 1):
        word[atom.END1 + length - 1] = endings[length if length < size else size]
    count = _add(evidence, scratch, 0, size, UNCHANGED, 0, 0)[0]
    for stem in range(size - _LONGEST_SUFFIX, size):  # for the stacked suffixes below
        if stem >= _SHORTEST_PART:
            wordlist.prefetch_entries(words, _hash_on(0, codes, 0, stem))

    # The list's edits for the word, or for the last part of a compound.
    listed = len(evidence.edits) - len(words.edits)
    shortest = _SHORTEST_PART if size > _SHORTEST_PART else size
    length, first, stop = wordlist.longest_ending(words, endings, size)
    start = size - length
    word[atom.LISTED_END] = _measure(size - start) if start else 1
    word[atom.ANALYSIS] = word[atom.SEEN_END] = 0
    for at in range(first, stop):
        analysis = words.analyses[wordlist.analysis_of(words, at)]
        edit, tag = analysis[wordlist.EDIT], analysis[wordlist.TAG]
        source = atom.BY_LISTED_END | (0 if start else atom.BY_LIST)
        count, row = _add(evidence, scratch, count, size, listed + edit, 0, source)
        scratch.candidates[row, atom.LIST_TAG] ^= 0 if tag == NONE else words.tag_hashes[tag]
        scratch.candidates[row, atom.LIST_FRONT] = 0 if start else words.edits[edit, FRONT]
        paradigm = words.paradigm_hashes[analysis[wordlist.PARADIGM]]
        word[atom.ANALYSIS] ^= mix(words.edit_hashes[edit], paradigm)

    # The treebank's for the same, in any class and then in the word's own.
    for in_class in range(2):
        word[atom.SEEN_END] <<= 3
        for length in range(size, shortest - 1, -1):
            edit = entry(evidence, WORD_EDITS, endings[length] + in_class * word[atom.CLASS])
            if edit != NONE:
                count = _add(evidence, scratch, count, size, edit, 0, atom.BY_WORD << in_class)[0]
                word[atom.SEEN_END] |= _measure(length) if length < size else 1
                break

    # Those of treebank words with the same last letters.
    for length in range(size, -1, -1):
        at = entry(evidence, END_EDITS, endings[length])
        while at != NONE and evidence.edit_lists[at] != NONE:
            count = _add(evidence, scratch, count, size, evidence.edit_lists[at], 0, 0)[0]
            at += 1

    # Suffixes stack, so a new one may follow a known word, or a mark after an abbreviation.
    stem, most = size - 1 if start or evidence.stacks_suffixes else 0, count + _MOST_STEMS
    while stem > 0 and size - stem <= _LONGEST_SUFFIX and count < most:
        edit, source = NONE, atom.BY_STEM
        if codes[stem] == _HYPHEN or codes[stem] == _COLON or codes[stem] == _APOSTROPHE:
            edit, source = UNCHANGED, atom.BY_MARK
        elif stem >= _SHORTEST_PART:
            key = _hash_on(0, codes, 0, stem)
            edit = UNCHANGED if lemma_bits(evidence, key) else entry(evidence, WORD_EDITS, key)
            if evidence.stacks_suffixes and size - stem <= _LONGEST_STACKED:
                in_class = entry(evidence, WORD_EDITS, key + word[atom.CLASS])
                edit = edit if in_class == NONE else in_class
                source |= 0 if in_class == NONE else atom.BY_SEEN_STEM
            if edit == NONE:
                edit = _listed(words, key)[2]
                edit += listed * (edit != NONE)
        if edit != NONE:
            count = _add(evidence, scratch, count, size, edit, size - stem, source)[0]
        stem -= 1

    if entry(evidence, LABEL_EDITS, word[atom.LABEL]) != NONE:
        count = _propose_label_edits(evidence, scratch, size)
    for atoms in scratch.candidates[:count]:  # the keys that `_describe` will look for
        added, part = _hash_added(0, evidence, atoms[atom.CHOICE]), start if start < size else 0
        wordlist.prefetch_entries(words, _hash_on(added, codes, part, size - atoms[atom.STRIP]))
    is_any_shown = False
    for row in range(count):
        _describe(evidence, words, codes, start, word[atom.CLASS], scratch.candidates[row])
        _find_share(evidence, word[atom.LABEL], endings, scratch.candidates[row])
        is_any_shown |= _is_shown(evidence, word[atom.CLASS], scratch.candidates[row])
    for atoms in scratch.candidates[:count]:
        is_unknown = atoms[atom.ATTESTED] >> 1 == 0 and atoms[atom.KNOWN] >> 4 == 0
        is_odd = atoms[atom.USUAL_END] == 1 < scratch.candidates[0, atom.USUAL_END]
        # A list has most letters as words, which says nothing of one that an edit happens to leave.
        edit = evidence.edits[atoms[atom.CHOICE]]
        is_letter = size - atoms[atom.STRIP] + edit[ADDED_STOP] - edit[ADDED_FIRST] == 1 < size
        is_letter &= not atoms[atom.SOURCE] & _VOUCHED
        atoms[atom.UNSHOWN] = int64(is_unknown and (is_any_shown or is_odd)) + 2 * is_letter
    return count


@inline
def _is_shown(evidence: Evidence, word_class: int, atoms: np.ndarray) -> bool:
    """Whether silver text has a candidate's paradigm in this class, and its edit is possible."""
    if not atoms[atom.ATTESTED] >> 1 or atom.UNSEEN_EDIT <= atoms[atom.SHARE] < atom.STACKED_EDIT:
        return False
    return entry(evidence, TEXT_PARADIGMS, atoms[atom.KEY] + word_class) != NONE


@inline
def _find_share(evidence: Evidence, label: int, endings: np.ndarray, atoms: np.ndarray) -> None:
    """Set a candidate's SHARE: how usual its edit is under `label`, or how surely it is not."""
    key = mix(mix(label, endings[atoms[atom.STRIP]]), _hash_added(0, evidence, atoms[atom.CHOICE]))
    share = entry(evidence, EDIT_SHARES, key)
    if share == NONE:  # which says little of two edits in one, as the first may be irregular
        edit = evidence.edits[atoms[atom.CHOICE]]
        is_double = atoms[atom.STRIP] > _LONGEST_STACKED or edit[ADDED_STOP] > edit[ADDED_FIRST]
        is_stacked = is_double and atoms[atom.SOURCE] & atom.BY_SEEN_STEM > 0
        share = (
            atom.STACKED_EDIT
            if is_stacked
            else atom.UNSEEN_EDIT + entry(evidence, EDIT_SHARES, label)
        )
    atoms[atom.SHARE] = share


@inline
def _propose_label_edits(evidence: Evidence, scratch: RankerScratch, size: int) -> int:
    """Replace the candidates by the edits that an uninflected label allows, and count them."""
    word, endings, count = scratch.word, scratch.endings, 1
    for length in range(1, size):
        edit = entry(evidence, LABEL_EDITS, endings[length] + word[atom.LABEL])
        if edit != NONE:
            count = _add(evidence, scratch, count, size, edit, 0, 0)[0]
    edit = entry(evidence, WORD_EDITS, endings[size] + word[atom.CLASS])
    if edit != NONE:
        count = _add(evidence, scratch, count, size, edit, 0, atom.BY_WORD_IN_CLASS)[0]
    return count


@inline
def _describe(
    evidence: Evidence,
    words: WordList,
    codes: np.ndarray,
    part: int,
    word_class: int,
    atoms: np.ndarray,
) -> None:
    """Fill the `atoms` about a candidate's lemma. The longest listed ending starts at `part`."""
    stem, added = len(codes) - atoms[atom.STRIP], evidence.edits[atoms[atom.CHOICE], ADDED_FIRST]
    size = stem + evidence.edits[atoms[atom.CHOICE], ADDED_STOP] - added
    wanted = 1 << word_class % CLASS_BITS
    key = part_key = known_end = usual_end = 0
    for at in range(size - 1, -1, -1):
        key = mix(key, codes[at] if at < stem else evidence.letters[added + at - stem])
        atoms[atom.LEMMA2] = key if size - at <= 2 else atoms[atom.LEMMA2]
        atoms[atom.LEMMA3] = key if size - at <= 3 else atoms[atom.LEMMA3]
        if part and 1 < size - at <= LONGEST_LEMMA_END:
            is_usual = entry(evidence, LEMMA_ENDS, key + word_class) != NONE
            usual_end = size - at if is_usual else usual_end
        part_key = key if at == part else part_key
        # The last part of a compound tells nothing more of a word that is listed whole.
        if part and at > 1 and size - at >= _SHORTEST_PART and lemma_bits(evidence, key) & wanted:
            known_end = _measure(size - at)
    is_compound = 0 < part < len(codes)
    own, _, edit = _listed(words, part_key if is_compound else key)
    paradigm = words.paradigm_hashes[own] if own != NONE else int64(edit != NONE)
    whole, _, whole_edit = _listed(words, key) if is_compound else (own, 0, edit)
    atoms[atom.WHOLE] = 1 + int64(whole != NONE) + int64(whole_edit != NONE) if part else 0
    atoms[atom.USUAL_END] = 1 + usual_end if atoms[atom.WHOLE] == 1 else 0
    forms = fit = 0
    for at in range(
        words.paradigm_starts[own], words.paradigm_starts[own + 1] if own != NONE else 0
    ):
        if forms < _MOST_FORMS:
            form = words.edit_hashes[words.paradigm_edits[at]]
            forms, fit = forms + 1, fit + (entry(evidence, CLASS_FORMS, form + word_class) != NONE)
    atoms[atom.FORMS], atoms[atom.FIT] = _measure(forms), fit if fit < 3 else 3
    listing = (2 if paradigm > 1 else paradigm) + 3 * is_compound
    bits, is_same = lemma_bits(evidence, key), stem == size == len(codes)
    atoms[atom.KEY], atoms[atom.PARADIGM] = key, paradigm
    atoms[atom.EDIT_PARADIGM] = mix(atoms[atom.EDIT], paradigm)
    junction = stem + 2 if stem + 2 < len(codes) else len(codes)
    atoms[atom.JUNCTION] = _hash_on(0, codes, stem, junction)
    atoms[atom.KNOWN] = (2 if bits & wanted else int64(bits != 0)) << 4 | listing << 1 | is_same
    atoms[atom.KNOWN_END] = (1 if bits & wanted else known_end) << 1 | is_same
    atoms[atom.EVIDENCE] = atoms[atom.KNOWN] << 8 | atoms[atom.SOURCE]
    bits = entry(evidence, TEXT_WORDS, key)
    attested = 0 if bits == NONE else 3 if bits & wanted else 2 if bits > 1 else 1
    atoms[atom.ATTESTED] = attested << 1 | is_same


@inline
def _propose_fronts(
    evidence: Evidence, words: WordList, codes: np.ndarray, taken: int, candidates: np.ndarray
) -> int:
    """Fill `candidates` with the front edits that fit after end edit `taken`, and count them."""
    stem, listed = len(codes) - candidates[taken, atom.STRIP], candidates[taken, atom.LIST_FRONT]
    tail = _hash_added(0, evidence, candidates[taken, atom.CHOICE])
    count = start = strip = 0
    while not strip or (strip < stem and count < MOST_CANDIDATES):
        edit = UNCHANGED if strip in (0, listed) else entry(evidence, FRONT_EDITS, start)
        if edit != NONE:
            rest, atoms = _hash_on(tail, codes, strip, stem), candidates[count]
            atoms[atom.CHOICE], atoms[atom.STRIP], atoms[atom.EDIT] = edit, strip, start
            atoms[atom.KEY] = _hash_added(rest, evidence, edit)
            atoms[atom.SOURCE] = (
                0 if not strip else atom.BY_LIST if strip == listed else atom.BY_STEM
            )
            is_known = lemma_bits(evidence, atoms[atom.KEY]) >> CLASS_BITS != 0
            atoms[atom.KNOWN] = 4 * is_known + 2 * (lemma_bits(evidence, rest) != 0) + (strip > 0)
            atoms[atom.PARADIGM] = int64(_listed(words, rest)[0] != NONE) if strip else NONE
            count += 1
        start = mix(start, codes[strip])
        strip += 1
    return count
