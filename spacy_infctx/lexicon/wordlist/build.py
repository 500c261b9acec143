"""Build a `WordList` from rows of form, lemma and tag."""

import os
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.kernels.hashing import mix, pairs, sorted_set, unpair
from spacy_infctx.kernels.jit import inline, kernel
from spacy_infctx.lexicon.spelling import LONGEST, Spelling, spell
from spacy_infctx.lexicon.wordlist.file import read_word_list
from spacy_infctx.lexicon.wordlist.homographs import restore_homographs
from spacy_infctx.lexicon.wordlist.lookups import read_lookups
from spacy_infctx.lexicon.wordlist.model import NONE, WordList
from spacy_infctx.storage.schema.wordlist import ENTRY_BITS, MOST_ANALYSIS_BITS

_CERTAINTY_BITS = 13  # one unlisted key in two to this power finds an entry
_SHORTEST_STEM = 3  # fewer letters inside a form match the start of its lemma by accident
_ZERO = ord("0")

Rows = tuple[list[str], list[str], list[str]]


class _Edits(NamedTuple):
    """How each of some forms becomes its lemma."""

    front: np.ndarray  # int32: the letters dropped from the form's front
    stem: np.ndarray  # int32: the letters then kept, with which the lemma starts
    hashes: np.ndarray  # int64: of the letters dropped and added, or NONE if any is a digit


def load_word_list(lexicon: str | os.PathLike[str] | None, lang: str | None) -> WordList:
    """The list that a `lexicon` setting names: "lookups", "none" or a file.

    The last one is kept, since tagger and lemmatizer ask for the same. Do not write to it.
    """
    source = _source(lexicon, lang)
    return WordList.empty() if source is None else _load(*source)


def read_rows(lexicon: str | os.PathLike[str] | None, lang: str | None) -> Rows:
    """The forms, lemmas and tags of the list that `load_word_list` would build."""
    source = _source(lexicon, lang)
    return ([], [], []) if source is None else _read(*source)


def _source(
    lexicon: str | os.PathLike[str] | None, lang: str | None
) -> tuple[Path | None, object] | None:
    """A cache key for a `lexicon` setting: (file, version), (None, language), or None for none."""
    if lexicon is None or lexicon == "none":
        return None
    if lexicon == "lookups":
        if not lang:
            raise InfctxError("The lexicon 'lookups' needs a language. Give `lang`, as in 'da'.")
        return None, lang
    if not isinstance(lexicon, str | os.PathLike) or not os.path.exists(lexicon):
        raise InfctxError(f"The lexicon must be 'lookups', 'none' or a file, not {str(lexicon)!r}.")
    stat = os.stat(lexicon)
    return Path(lexicon), (stat.st_dev, stat.st_ino, stat.st_size, stat.st_ctime_ns)


def _read(path: Path | None, version: object) -> Rows:
    with collector_paused():
        return read_word_list(path) if path else read_lookups(str(version))


@lru_cache(maxsize=1)
def _load(path: Path | None, version: object) -> WordList:
    with collector_paused():
        rows = _read(path, version)
        restore_homographs(*rows)
        return build_word_list(*rows).interned()


def build_word_list(forms: Sequence[str], lemmas: Sequence[str], tags: Sequence[str]) -> WordList:
    """Build a list from its rows, whose order and repeats do not matter. A tag may be ""."""
    lemma_names, lemma_of = _number(lemmas)
    tag_names, tag_of = _number(["", *tags])
    # Each lemma gets a row as a form of itself, after the list's own rows.
    spelled, spelled_lemmas = spell([*forms, *lemma_names]), spell(lemma_names)
    lemma_of = np.r_[lemma_of, np.arange(len(lemma_names), dtype=np.int32)]
    tag_of = np.r_[tag_of[1:] - 1, np.full(len(lemma_names), NONE, np.int32)]
    found = _Edits(*(np.empty(len(lemma_of), kind) for kind in (np.int32, np.int32, np.int64)))
    _align(spelled, spelled_lemmas, lemma_of, found)

    # Keys do not tell digits apart, nor the middles of the longest words.
    lengths, lemma_lengths = np.diff(spelled.first), np.diff(spelled_lemmas.first)[lemma_of]
    usable = (found.hashes != NONE) & (np.maximum(lengths, lemma_lengths) < LONGEST)
    usable &= np.minimum(lengths, lemma_lengths) > 0
    is_lemma = spelled.key == spelled_lemmas.key[lemma_of]
    usable[len(forms) + lemma_of[: len(forms)][is_lemma[: len(forms)]]] = False
    rows = np.flatnonzero(usable)
    if not len(rows):
        return WordList.empty()
    keys, lemma_of, tag_of = spelled.key[rows], lemma_of[rows], tag_of[rows]

    edit_hashes, examples, edit_of = _distinct(found.hashes[rows])
    front, stem = found.front[rows[examples]], found.stem[rows[examples]]
    added = lemma_lengths[rows[examples]] - stem
    stops = np.cumsum(added)
    edits = np.c_[front, lengths[rows[examples]] - front - stem, stops - added, stops]
    offsets = spelled_lemmas.first[lemma_of[examples] + 1] - stops
    letters = spelled_lemmas.codes[np.arange(stops[-1]) + np.repeat(offsets, added)]

    paradigm_of, paradigm_hashes, starts, members = _paradigms(lemma_of, edit_of, edit_hashes)
    capital = np.array([name[:1].isupper() for name in lemma_names])[lemma_of]
    own = _own_paradigms(keys, np.flatnonzero(is_lemma[rows]), paradigm_of, capital)
    columns = [edit_of, paradigm_of, own, tag_of, capital]
    analysis_of = edit_of
    for column in (pairs(paradigm_of, own + 1), 2 * (tag_of + 1) + capital):
        _, examples, analysis_of = _distinct(pairs(analysis_of, _distinct(column)[2]))
    digests = [blake2b(tag.encode(errors="replace"), digest_size=7) for tag in tag_names[1:]]
    return WordList(
        *_hash_entries(keys, analysis_of),
        np.stack([column[examples] for column in columns], axis=1, dtype=np.int32),
        edits.astype(np.int32),
        letters,
        starts,
        members,
        edit_hashes,
        paradigm_hashes,
        np.array([int(digest.hexdigest(), 16) for digest in digests], np.int64),
    )


def _number(names: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """The distinct names in order, and each name's place among them."""
    distinct = sorted(dict.fromkeys(names))
    places = {name: place for place, name in enumerate(distinct)}
    return distinct, np.fromiter(map(places.__getitem__, names), np.int32, len(names))


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct values, a row that has each, and each row's place among them."""
    distinct, places = np.unique(values, return_inverse=True)
    examples = np.empty(len(distinct), np.int64)
    examples[places] = np.arange(len(values))
    return distinct, examples, places.astype(np.int32)


def _paradigms(
    lemma_of: np.ndarray, edit_of: np.ndarray, edit_hashes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each row's paradigm, then the paradigms' hashes, starts and edits."""
    lemmas, edits = unpair(sorted_set(pairs(lemma_of, edit_of)))
    firsts = np.flatnonzero(np.diff(lemmas, prepend=-1))
    sums = np.add.reduceat(edit_hashes[edits], firsts) & np.iinfo(np.int64).max
    hashes, examples, paradigms = _distinct(sums)
    sizes = np.diff(firsts, append=len(edits))[examples]
    starts = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    members = edits[np.arange(starts[-1]) + np.repeat(firsts[examples] - starts[:-1], sizes)]
    of_lemma = np.zeros(lemmas[-1] + 1, np.int32)
    of_lemma[lemmas[firsts]] = paradigms
    return of_lemma[lemma_of], hashes, starts, members


def _own_paradigms(
    keys: np.ndarray, lemma_rows: np.ndarray, paradigm_of: np.ndarray, capital: np.ndarray
) -> np.ndarray:
    """The paradigm of the lemma with each row's key. A name gives way to a common word."""
    order = np.lexsort((paradigm_of[lemma_rows], capital[lemma_rows], keys[lemma_rows]))
    lemma_keys = np.r_[keys[lemma_rows[order]], NONE]
    paradigms = np.r_[paradigm_of[lemma_rows[order]], NONE]
    places = np.searchsorted(lemma_keys[:-1], keys)
    return np.where(lemma_keys[places] == keys, paradigms[places], NONE).astype(np.int32)


def _hash_entries(keys: np.ndarray, analysis_of: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The buckets, the entries and the bits of an analysis, as `find_entries` reads them."""
    bits = int(analysis_of.max()).bit_length()
    if bits > MOST_ANALYSIS_BITS:
        limit = f"{1 << MOST_ANALYSIS_BITS:,}"
        raise InfctxError(f"The word list has more than the limit of {limit} distinct analyses.")
    per_bucket = 1 << min(max(ENTRY_BITS - bits - _CERTAINTY_BITS, 0), 5)
    count = len(sorted_set(keys)) // per_bucket + 1
    entries = (keys << bits) & ((1 << ENTRY_BITS) - 1) | analysis_of
    placed = sorted_set(pairs((keys >> 31) * count >> 32, entries))
    buckets = np.searchsorted(placed >> ENTRY_BITS, np.arange(count + 1))
    return buckets.astype(np.int32), placed.astype(np.uint32), bits


@inline
def _hash_letters(key: int, codes: np.ndarray, first: int, stop: int) -> int:
    """Mix `codes[first:stop]` and an end mark into `key`. A digit makes the result NONE."""
    for at in range(first, stop):
        key = NONE if key == NONE or codes[at] == _ZERO else mix(key, codes[at])
    return NONE if key == NONE else mix(key, 0)


@kernel
def _align(forms: Spelling, lemmas: Spelling, lemma_of: np.ndarray, edits: _Edits) -> None:
    """Fill `edits` for each form. `lemma_of` (int32 [form]) is its place among the `lemmas`.

    The stem is the longest start of the lemma that stands anywhere in the form.
    """
    for row in range(len(lemma_of)):
        first, stop = forms.first[row], forms.first[row + 1]
        lemma, lemma_stop = lemmas.first[lemma_of[row]], lemmas.first[lemma_of[row] + 1]
        start, stem = first, 0
        for at in range(first, stop):
            size, most = 0, min(stop - at, lemma_stop - lemma)
            while size < most and forms.codes[at + size] == lemmas.codes[lemma + size]:
                size += 1
            if size > stem and (at == first or size >= _SHORTEST_STEM):
                start, stem = at, size
        key = _hash_letters(0, forms.codes, first, start)
        key = _hash_letters(key, forms.codes, start + stem, stop)
        edits.hashes[row] = _hash_letters(key, lemmas.codes, lemma + stem, lemma_stop)
        edits.front[row], edits.stem[row] = start - first, stem
