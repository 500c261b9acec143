"""Build the tables of `Evidence` from all of a treebank's rows, or from those outside a fold."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from spacy.strings import get_string_id

from spacy_infctx.kernels.hashing import mix_all
from spacy_infctx.lemmatizer.class_tables import Word, class_forms, label_edits, name_classes
from spacy_infctx.lemmatizer.edits import N_CASES, NO_EDIT, Edit, align, rewrite
from spacy_infctx.lemmatizer.evidence import (
    CLASS_BITS,
    IN_LOWER_CASE,
    IN_OTHER_CASE,
    IN_TITLE_CASE,
    LONGEST_LEMMA_END,
    UNCHANGED,
    table_keys,
)
from spacy_infctx.lemmatizer.rows import Rows
from spacy_infctx.lemmatizer.text_paradigms import find_paradigms
from spacy_infctx.lexicon.forms import Forms
from spacy_infctx.lexicon.spelling import LONGEST, OWN_CASING, TITLE, spell
from spacy_infctx.lexicon.wordlist.model import NONE, WordList, are_listed
from spacy_infctx.storage.fields import Fields
from spacy_infctx.storage.schema.lemmatizer import MOST_PARTS
from spacy_infctx.treebank.sentence import Sentence

_PRODUCTIVE = 3  # an edit that follows this many different letters is tried after any
_MOST_PER_ENDING = 8
_SHARES, _LABEL_SIZES = np.array([0.005, 0.02, 0.08, 0.3, 0.8]), np.array([10, 50, 200])
_BASE_FORM_ODDS = 3  # words that are their own lemma, for each that is not


class Tables:
    """A treebank's rows, aligned and hashed once for all folds. Arrays have a value a row."""

    def __init__(
        self, rows: Rows, words: WordList, silver: Sequence[Sentence], base: Fields | None
    ) -> None:
        """Without `silver` sentences, what text shows is as in the fields of any `base`."""
        forms, lemmas, tags, pos, morphs, positions = zip(*rows, strict=True)
        self.counts, self.folds = map(np.array, zip(*rows.values(), strict=True))
        self.positions = np.array(positions)
        self._forms = forms

        # Both are numbered from 1. A detail is a word's features, or else its tag.
        classes = [ud or tag for ud, tag in zip(pos, tags, strict=True)]
        self._class_names = sorted(set(classes) - {""})
        self._detail_names = sorted({*tags, *morphs} - {"", *self._class_names})
        self.classes = _number(classes, self._class_names)
        self.tag_details = _number(tags, self._detail_names)
        features = _number(morphs, self._detail_names)
        self.details = np.where(features, features, self.tag_details)

        self.spelling, spelled_lemmas = spell(forms), spell(lemmas)
        spelled = self.spelling.texts()
        fronts, ends = zip(*align(spelled, spelled_lemmas.texts()), strict=True)
        # Spelled words do not tell digits apart, nor have the middles of the longest. Such rows
        # are only remembered.
        has_digit = ["0" in "".join(front + end) for front, end in zip(fronts, ends, strict=True)]
        lengths = np.maximum(np.diff(self.spelling.first), np.diff(spelled_lemmas.first))
        self.is_regular = ~np.array(has_digit) & (lengths < LONGEST)
        self._edits = list(dict.fromkeys([NO_EDIT, *ends, *fronts]))
        self._fronts, self._ends = _number(fronts, self._edits) - 1, _number(ends, self._edits) - 1

        edited = list(zip(spelled, ends, strict=True))
        self.lemma_keys = spelled_lemmas.key
        # What the edit at the end makes of the form, before that at the front.
        self.stem_keys = spell([form.removesuffix(end.strip) + end.add for form, end in edited]).key
        self._strip_keys = spell([end.strip for end in ends]).key
        self._add_keys = spell([end.add for end in ends]).key
        # [3, row]: its label with features, with only a tag, and with only a class.
        details = np.array([self.details, self.tag_details, 0 * self.details])
        self._label_keys = mix_all(self.classes << 32, details)
        self._context_keys = spell([form[-len(end.strip) - 1 :] for form, end in edited]).key
        self._front_keys = spell([front.strip[::-1] for front in fronts]).key
        self._has_stem = np.array([form != end.strip for form, end in edited])
        self.right_cases = np.array(list(map(_right_cases, forms, lemmas, fronts, ends)))
        self._lemma_cases = np.array([_case_bit(lemma) for lemma in lemmas])
        texts = spelled_lemmas.texts()
        lengths_of_ends = range(2, LONGEST_LEMMA_END + 1)
        self._lemma_ends = np.array([spell([x[-n:] for x in texts]).key for n in lengths_of_ends])
        self.is_listed = are_listed(words, self.spelling.key)
        self.of_text: Fields = (
            {name: base.get(name) for name in ("text_words", "text_paradigms")}
            if base and not silver
            else self._text_tables(rows, spelled, ends, silver)
        )

        self._of_classes = self._class_tables(words)

    def _class_tables(self, words: WordList) -> Fields:
        """The tables about whole classes. No one word sways them, so the folds share them."""
        distinct = {
            Word(*row)
            for labels in self._label_keys
            for row in np.c_[
                self.spelling.key,
                self.classes,
                labels,
                self._ends,
                self._strip_keys,
            ][self.is_regular].tolist()
        }
        is_title = self.spelling.shape & OWN_CASING == TITLE
        keeps = self._lemma_cases[is_title] != IN_LOWER_CASE
        return {
            "label_edits": _table(label_edits(distinct)),
            "name_classes": _table(
                (key, 1) for key in name_classes(self.classes[is_title], keeps).tolist()
            ),
            "class_forms": _table(
                (key, 1) for key in class_forms(words, self.lemma_keys, self.classes)
            ),
        }

    def fields(self, kept: np.ndarray, lemmas: np.ndarray | None = None) -> Fields:
        """The evidence tables of the `kept` rows. Given each row's lemma, `seen` is filled too."""
        rows = np.flatnonzero(kept & self.is_regular)
        classed, prefixed = rows[self.classes[rows] > 0], rows[self._fronts[rows] != UNCHANGED]
        both = np.r_[rows, classed]
        word_keys = self.spelling.key[both] + np.r_[0 * rows, self.classes[classed]]
        ends = (self._lemma_ends[:, rows] + self.classes[rows]).ravel()
        stops = np.cumsum([len(edit.add) for edit in self._edits])
        # An edit's length is read only where it is used at the end.
        strips = [len(edit.strip) for edit in self._edits]
        return {
            "word_edits": _commonest(word_keys, self._ends[both], self.counts[both]),
            "front_edits": _commonest(
                self._front_keys[prefixed], self._fronts[prefixed], self.counts[prefixed]
            ),
            **self._end_edits(rows[(self._ends[rows] != UNCHANGED) & self._has_stem[rows]]),
            "edit_shares": self._edit_shares(rows),
            "known_lemmas": self._known_lemmas(np.flatnonzero(kept)),
            "edits": np.c_[0 * stops, strips, np.r_[0, stops[:-1]], stops].astype(np.int32),
            "letters": np.array([ord(c) for edit in self._edits for c in edit.add], np.int32),
            "lemma_ends": _commonest(ends, *np.ones((2, len(ends)), np.int64)),
            **self.of_text,
            **self._labels(),
            **self._of_classes,
            "seen": self._seen(lemmas),
        }

    def _end_edits(self, rows: np.ndarray) -> Fields:
        """The table from an ending to its edits. For a rare edit, one more letter must match."""
        ends = self._ends[rows]
        distinct = np.unique(mix_all(self._context_keys[rows], ends), return_index=True)[1]
        is_productive = np.bincount(ends[distinct])[ends] >= _PRODUCTIVE
        keys = np.where(is_productive, self._strip_keys[rows], self._context_keys[rows])
        keys, ends = _ranked(keys, ends, np.ones(len(rows)))
        common = np.arange(len(keys)) - np.searchsorted(keys, keys) < _MOST_PER_ENDING
        keys, firsts, groups = np.unique(keys[common], return_index=True, return_inverse=True)
        lists = np.full(len(groups) + len(keys), NONE, np.int32)
        lists[np.arange(len(groups)) + groups] = ends[common]
        starts = (firsts + np.arange(len(keys))).astype(np.int32)
        return {"end_edits": {"keys": keys, "values": starts}, "edit_lists": lists}

    def _edit_shares(self, rows: np.ndarray) -> Fields:
        labels, rows = self._label_keys[:, rows].ravel(), np.tile(rows, len(self._label_keys))
        edits = mix_all(mix_all(labels, self._strip_keys[rows]), self._add_keys[rows])
        distinct = np.unique(mix_all(edits, self.spelling.key[rows]), return_index=True)[1]
        labels, label, sizes = np.unique(labels[distinct], False, True, True)
        edits, examples, counts = np.unique(edits[distinct], True, False, True)
        shares = _SHARES.searchsorted(counts / sizes[label[examples]])
        values = np.r_[shares, _LABEL_SIZES.searchsorted(sizes)]
        return _commonest(np.r_[edits, labels], values, np.ones(len(values)))

    def _known_lemmas(self, rows: np.ndarray) -> Fields:
        """Each lemma's and stem's classes and cases, as bits. Bit 0, for no class, is set too."""
        keys = table_keys(np.r_[self.lemma_keys[rows], self.stem_keys[rows]])
        keys, places = np.unique(keys, return_inverse=True)
        bits = 1 | 1 << self.classes[rows] % CLASS_BITS
        values = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(values, places, np.r_[bits | self._lemma_cases[rows] << CLASS_BITS, bits])
        return {"keys": keys, "values": values.astype(np.int32)}

    def _text_tables(
        self, rows: Rows, spelled: Sequence[str], ends: Sequence[Edit], silver: Sequence[Sentence]
    ) -> Fields:
        """The silver text's paradigms, and its words with the classes in which each is a base form.

        A base form has a label under which the treebank's words are mostly their own lemmas.
        """
        votes: Counter[tuple] = Counter()
        for row in rows:
            votes[row[2:5]] += 1 if row.form.lower() == row.lemma.lower() else -_BASE_FORM_ODDS
        classes = dict(zip((row[2:5] for row in rows), self.classes.tolist(), strict=True))
        seen = list(
            {
                row
                for one in silver
                for blank in [[""] * len(one.words)]
                for row in zip(
                    one.words, one.tags, one.pos or blank, one.morphs or blank, strict=True
                )
            }
        )
        bits = [1 | (votes[row[1:]] > 0) << classes.get(row[1:], 0) % CLASS_BITS for row in seen]
        spelling = Forms([row[0] for row in seen]).spelling
        keys, places = np.unique(table_keys(spelling.key), return_inverse=True)
        values = np.zeros(len(keys), np.int32)
        np.bitwise_or.at(values, places, np.array(bits, np.int32))
        distinct = set(zip(spelled, (row[2:5] for row in rows), ends, strict=True))
        text = zip(spelling.texts(), (row[1:] for row in seen), strict=True)
        found = find_paradigms(
            (each[1:] for each in distinct),
            ((word, label, classes[label]) for word, label in text if label in classes),
        )
        lemmas = spell([lemma for lemma, _ in found]).key.tolist()
        paradigms = zip(lemmas, found, strict=True)
        return {
            "text_words": {"keys": keys, "values": values},
            "text_paradigms": _table((key + own, 1) for key, (_, own) in paradigms),
        }

    def _labels(self) -> Fields:
        classes, details = self._class_names, self._detail_names
        parts = np.zeros((len(details) + 1, MOST_PARTS), np.int64)
        for row, detail in enumerate(details, 1):
            ids = _ids(detail.split("|")[:MOST_PARTS])
            parts[row, : len(ids)] = table_keys(ids)
        # A class's own name stands for it, and any other tag for the class that it mostly has.
        tagged = np.flatnonzero(self.tag_details)
        ids = np.r_[_ids(classes), _ids(details)[self.tag_details[tagged] - 1]]
        numbers = np.r_[1 : len(classes) + 1, self.classes[tagged]]
        return {
            "classes": _commonest(ids, numbers, np.r_[[1] * len(classes), self.counts[tagged]]),
            "details": _commonest(
                _ids(details), np.arange(len(details)) + 1, np.ones(len(details))
            ),
            "parts": parts,
        }

    def _seen(self, lemmas: np.ndarray | None) -> Fields:
        if lemmas is None:
            return {"keys": np.zeros(0, np.int64), "values": np.zeros(0, np.int32)}
        labels = mix_all(self.classes << 32, self.details)
        return _commonest(mix_all(labels, _ids(self._forms)), lemmas, self.counts)


def _number(values: Iterable, names: Sequence) -> np.ndarray:
    """Each value's place among the names, counted from 1, or 0."""
    places = {name: place for place, name in enumerate(names, 1)}
    return np.array([places.get(value, 0) for value in values], np.int64)


def _ids(names: Iterable[str]) -> np.ndarray:
    return np.array(list(map(get_string_id, names)), np.uint64).view(np.int64)


def _right_cases(form: str, lemma: str, front: Edit, end: Edit) -> int:
    """The cases that give the lemma, as bits."""
    edits = len(front.strip), front.add, len(end.strip), end.add
    return sum((rewrite(form, *edits, case) == lemma) << case for case in range(N_CASES))


def _case_bit(lemma: str) -> int:
    if lemma == lemma.lower():
        return IN_LOWER_CASE
    return IN_TITLE_CASE if lemma[1:] == lemma[1:].lower() else IN_OTHER_CASE


def _ranked(
    keys: np.ndarray, values: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs of key and value, sorted by saved key, and then the commonest first."""
    keys = table_keys(keys)
    _, firsts, pairs = np.unique(mix_all(keys, values), return_index=True, return_inverse=True)
    order = firsts[np.lexsort((values[firsts], -np.bincount(pairs, counts), keys[firsts]))]
    return keys[order], values[order].astype(np.int32)


def _table(items: Iterable[tuple[int, int]]) -> Fields:
    keys, values = np.array(list(items), np.uint64).reshape(-1, 2).view(np.int64).T
    return _commonest(keys, values, np.ones(len(keys)))


def _commonest(keys: np.ndarray, values: np.ndarray, counts: np.ndarray) -> Fields:
    keys, values = _ranked(keys, values, counts)
    firsts = np.diff(keys, prepend=-1) != 0
    return {"keys": keys[firsts], "values": values[firsts]}
