import random

import numpy as np
import pytest
from spacy.util import registry

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.wordlist import lookups as wordlist_lookups
from spacy_infctx.lexicon.wordlist import model as wordlist
from spacy_infctx.lexicon.wordlist.build import build_word_list, load_word_list
from spacy_infctx.lexicon.wordlist.lookups import has_lookups, read_lookups
from spacy_infctx.lexicon.wordlist.model import (
    CAPITAL,
    EDIT,
    NONE,
    OWN_PARADIGM,
    PARADIGM,
    TAG,
    WordList,
    analysis_of,
    are_listed,
    lemma_key,
    longest_ending,
)

ROWS = [
    ("hunden", "hund", "sb"),
    ("hunde", "hund", "sb"),
    ("hesten", "hest", "sb"),
    ("heste", "hest", "sb"),
    ("så", "se", "vb"),
    ("sår", "så", "vb"),
    ("sår", "sår", "sb"),
    ("Danmarks", "Danmark", ""),
    ("legszebb", "szép", ""),
    ("legjobbkor", "jobbkor", ""),
    ("3d-film", "3d-film", ""),
    ("tredje", "3", ""),
]


@kernel
def _look_up(words, endings, found):
    """The length of the longest listed ending and its number of analyses, which fill `found`."""
    size, first, stop = longest_ending(words, endings, len(endings) - 1)
    for entry in range(first, stop):
        found[entry - first] = analysis_of(words, entry)
    return size, stop - first


@kernel
def _lemma_key(words, edit, codes):
    return lemma_key(words, edit, codes, 0, len(codes))


def build(rows):
    return build_word_list(*zip(*rows, strict=True))


def analyses(words, form):
    """The longest listed ending, and a row of `analyses` for each of its entries."""
    endings = spell([form[len(form) - size :] for size in range(len(form) + 1)]).key
    size, count = _look_up(words, endings, rows := np.empty(len(words.entries), np.int64))
    return form[len(form) - size :], words.analyses[rows[:count]]


def lemma_keys(words, form):
    codes = spell([form]).codes
    edits = analyses(words, form)[1][:, EDIT]
    return {_lemma_key(words, edit, codes) for edit in edits}


def keys(*forms):
    return set(spell(forms).key.tolist())


@pytest.mark.parametrize(
    "form, lemmas",
    [
        ("hunden", ["hund"]),
        ("HUND", ["hund"]),
        ("så", ["se", "så"]),
        ("sår", ["så", "sår"]),
        ("danmarks", ["danmark"]),
        ("legszebb", ["szép"]),
        ("legjobbkor", ["jobbkor"]),
        ("4d-film", ["4d-film"]),
        ("gravhunde", ["gravhund"]),
        ("også", []),
        ("tredje", []),
        ("kat", []),
    ],
)
def test_a_form_leads_to_its_lemmas(form, lemmas):
    assert lemma_keys(build(ROWS), form) == keys(*lemmas)


def test_analyses():
    words = build(ROWS)
    (ending, [dog]), (_, [horse]) = analyses(words, "gravhunden"), analyses(words, "hesten")
    assert ending == "hunden" and dog.tolist() == horse.tolist()
    assert dog[OWN_PARADIGM] == NONE and dog[TAG] != NONE and not dog[CAPITAL]
    first, stop = words.paradigm_starts[dog[PARADIGM] :][:2]
    assert sorted(words.edits[words.paradigm_edits[first:stop], wordlist.BACK]) == [0, 1, 2]
    [lemma] = analyses(words, "hund")[1]
    assert lemma[OWN_PARADIGM] == lemma[PARADIGM] == dog[PARADIGM] and lemma[TAG] == NONE
    assert analyses(words, "Danmarks")[1][:, CAPITAL].tolist() == [1]


def test_hashes_are_the_same_in_every_list():
    def hashes(words, form):
        [row] = analyses(words, form)[1]
        edit, paradigm = words.edit_hashes[row[EDIT]], words.paradigm_hashes[row[PARADIGM]]
        return edit, paradigm, words.tag_hashes[row[TAG]]

    other = build([("bilen", "bil", "sb"), ("bile", "bil", "a")])
    assert hashes(build(ROWS), "hunden") == hashes(other, "bilen")


def test_order_and_repeats_change_nothing():
    for one, other in zip(build(ROWS), build(ROWS[::-1] * 2), strict=True):
        assert np.array_equal(one, other)


def test_every_form_of_a_long_list_is_found_and_few_others():
    rng = random.Random(0)
    stems = ["".join(rng.choices("abcdefghij", k=9)) for _ in range(4000)]
    words = build([(stem + "r", stem + rng.choice("xyz"), "") for stem in stems])
    for ending, least, most in [("r", 4000, 4000), ("q", 0, 4)]:
        assert least <= are_listed(words, spell([s + ending for s in stems]).key).sum() <= most


def test_the_empty_list_has_the_same_types():
    assert lemma_keys(WordList.empty(), "hund") == set()
    for empty, full in zip(load_word_list("none", "da"), build(ROWS), strict=True):
        empty, full = np.asarray(empty), np.asarray(full)
        assert (empty.dtype, empty.shape[1:]) == (full.dtype, full.shape[1:])


def test_a_file_is_built_once_until_it_changes(tmp_path):
    path = tmp_path / "words.tsv"
    path.write_text("hunde\thund\n")
    assert load_word_list(path, "da") is load_word_list(str(path), "da")
    path.write_text("katten\tkat\n")
    assert lemma_keys(load_word_list(path, "da"), "katten") == keys("kat")
    with pytest.raises(InfctxError, match="'lookups', 'none' or a file, not 'lookup'"):
        load_word_list("lookup", "da")


def test_lookups_of_every_layout():
    tables = {
        "lemma_lookup": {"a": "b", "c": ["d", "e"]},
        "lemma_lookup_noun": {"f": "g"},
        "lemma_exc": {"verb": {"h": ["i"]}},
        "lexeme_norm": {"j": "k"},
    }
    registry.lookups.register("x-layouts", func=tables)
    assert has_lookups("x-layouts")
    assert read_lookups("x-layouts") == (list("accfh"), list("bdegi"), ["", "", "", "noun", "verb"])


def test_real_lookups(monkeypatch):
    pytest.importorskip("spacy_lookups_data")
    assert lemma_keys(load_word_list("lookups", "hu"), "legkínosabb") == keys("kínos")
    assert not has_lookups("th") and not has_lookups("fi")
    with pytest.raises(InfctxError, match=r"no word list for the language 'fi', only for .*da"):
        load_word_list("lookups", "fi")
    monkeypatch.setattr(wordlist_lookups, "find_spec", lambda name: None)
    with pytest.raises(InfctxError, match="pip install spacy-lookups-data"):
        load_word_list("lookups", "fi")
