"""Copies of clauses with their object first."""

from dataclasses import replace

import numpy as np
import pytest

from spacy_infctx.parser.dependencies.fronting import fronted_copies
from spacy_infctx.parser.dependencies.gold import GoldArcs
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import Origin


def sentence(text):
    words, pos, heads, deps = map(list, zip(*(x.split("/") for x in text.split()), strict=True))
    return Sentence(words, pos, pos, heads=list(map(int, heads)), deps=deps)


INVERTED = sentence("Fisk/NOUN/2/obj spiser/VERB/0/root vi/PRON/2/nsubj")
NOT_INVERTED = sentence("Fisk/NOUN/3/obj vi/PRON/3/nsubj spiser/VERB/0/root")
PLAIN = sentence(
    "Vi/PRON/3/nsubj har/AUX/3/aux malet/VERB/0/root et/DET/5/det hus/NOUN/3/obj "
    "nu/ADV/3/advmod ./PUNCT/3/punct"
)


def test_the_object_and_the_subject_change_places():
    ((at, (copy, source)),) = fronted_copies([*[INVERTED] * 10, PLAIN], 0).items()
    assert (at, source) == (10, [3, 4, 1, 0, 2, 5, 6])
    assert copy.words == ["Et", "hus", "har", "vi", "malet", "nu", "."]
    assert copy.heads == [2, 5, 5, 5, 0, 5, 5]
    assert copy.deps == ["det", "obj", "aux", "nsubj", "root", "advmod", "punct"]


@pytest.mark.parametrize(
    "others",
    [
        [INVERTED] * 3,
        [NOT_INVERTED] * 10,
        [INVERTED, NOT_INVERTED] * 10,
        [replace(INVERTED, origin=Origin.SILVER)] * 10,
    ],
)
def test_the_treebank_must_show_that_order(others):
    assert not fronted_copies([*others, PLAIN], 0)


@pytest.mark.parametrize("subject, is_copied", [("Vi/PRON", True), ("Katten/NOUN", False)])
def test_a_copy_cannot_be_read_with_its_subject_first(subject, is_copied):
    one = sentence(f"{subject}/2/nsubj så/VERB/0/root hunden/NOUN/2/obj")
    assert bool(fronted_copies([*[INVERTED] * 10, one], 0)) == is_copied


def test_a_copy_stays_in_the_fold_of_its_original():
    gold = GoldArcs.of([INVERTED] * 6, np.arange(0, 19, 3), [], copies=[1, 3])
    assert gold.folds(4).tolist() == [0, 0, 1, 1, 2, 3]
