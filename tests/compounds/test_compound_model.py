"""The compound model's mathematics, and what it learns of a language that is made up for it."""

import itertools
import math
import random

import numpy as np
import pytest

from spacy_infctx.compounds.edits import UNCHANGED, Edits, apply, find_edits
from spacy_infctx.compounds.letters import Letters, fit_letters, spell
from spacy_infctx.compounds.restaurant import CONCENTRATION, DISCOUNT, Restaurant
from spacy_infctx.compounds.roles import FIRST, LAST, fit_together
from spacy_infctx.compounds.search import FURTHER
from spacy_infctx.compounds.train import train_splitter
from spacy_infctx.compounds.vocabulary import gather
from spacy_infctx.treebank import Sentence

LINK, SUFFIX, PARTICLE = "j", "qu", "xo"


def learned(gold, silver=(), rows=((), ())):
    return train_splitter(gather(gold, silver, rows))


def sentence(words, pos="NOUN", has_lemmas=True):
    lemmas = list(words) if has_lemmas else None
    return Sentence(list(words), [pos] * len(words), [pos] * len(words), lemmas=lemmas)


@pytest.fixture(scope="module")
def roots():
    rng = random.Random(0)
    letters = ["bdfgklmnprst", "aeiou", "lmnr", "bdgkpt", "aeiou", "fs"]
    return sorted({"".join(map(rng.choice, letters)) for _ in range(120)})


def linked(root):
    return root + LINK * root.endswith("f")


@pytest.fixture(scope="module")
def treebank(roots):
    """A root in f takes the link. No word in the data is marked as a compound."""
    rng = random.Random(1)
    compounds = [linked(rng.choice(roots)) + rng.choice(roots) for _ in range(600)]
    derived = [*(root + SUFFIX for root in roots[::2]), *(PARTICLE + root for root in roots[::3])]
    return [sentence([*roots * 5, *compounds, *derived]), sentence([PARTICLE] * 50, "ADP")]


@pytest.fixture(scope="module")
def splitter(treebank):
    return learned(treebank)


def test_a_restaurant_has_the_expected_counts_of_every_possible_seating():
    dishes, presence = np.array([0, 0, 1, 0, 2, 1]), np.array([0.9, 0.3, 1.0, 0.5, 0.2, 0.6])
    base = np.array([0.1, 0.2, 0.3, 0.4])

    def predictive(present):
        customers, tables = np.zeros((2, len(base)))
        for seated in itertools.product([False, True], repeat=len(dishes)):
            prob = np.where(seated, present, 1 - present).prod()
            counts = np.bincount(dishes[list(seated)], minlength=len(base))
            customers += prob * counts
            tables += prob * (counts > 0)
        new = CONCENTRATION + DISCOUNT * tables.sum()
        return (customers - DISCOUNT * tables + new * base) / (customers.sum() + CONCENTRATION)

    restaurant = Restaurant(dishes, presence, len(base))
    found = restaurant.own + restaurant.backoff * base
    assert found == pytest.approx(predictive(presence))
    assert found.sum() == pytest.approx(1)
    without = [predictive(presence * (np.arange(6) != at))[dishes[at]] for at in range(6)]
    assert restaurant.held_out(base) == pytest.approx(without)


def test_spelling_is_a_distribution_and_the_same_for_spans():
    table = fit_letters(spell(["ab", "b", "aab"], "ab"), np.array([20, 30, 0.5]), "ab")
    strings = ["".join(x) for size in range(10) for x in itertools.product("ab?", repeat=size)]
    found = dict(zip(strings, spell(strings, "ab").log_probs(table), strict=True))
    assert sum(map(math.exp, found.values())) == pytest.approx(1, abs=0.01)
    spans = Letters("ab", table).spans(word := "ba?abb")
    for start, end in itertools.combinations(range(len(word) + 1), 2):
        assert spans(start, end) == pytest.approx(found[word[start:end]], abs=1e-5)


def test_undoing_an_edit_finds_just_the_words_that_it_was_applied_to():
    edits = [UNCHANGED, ("", "a"), ("a", ""), ("a", "b"), ("", "=a"), ("=", ""), ("b", "ab")]
    words = ["".join(x) for size in range(1, 7) for x in itertools.product("ab", repeat=size)]
    made = {
        (string, word, number)
        for number, edit in enumerate(edits)
        for string, word in zip(apply(edit, words), words, strict=True)
        if 0 < len(string) < 6
    }
    undo = Edits(edits).undo
    assert {(string, *each) for string in words if len(string) < 6 for each in undo(string)} == made


def test_links_are_found_with_their_doubled_and_dropped_letters():
    words = {"kant", "dorm", "velt", "pila", "runa", "moka", "sep", "lok", "tam"}
    strings = ["kantu", "dormu", "veltu", "pil", "run", "mok", "seppe", "lokke", "tamme", "kantx"]
    assert set(find_edits(strings, words, words, range(3))) == {
        UNCHANGED,
        ("", "u"),
        ("a", ""),
        ("", "=e"),
    }


def test_the_search_finds_the_best_of_all_segmentations(splitter, roots):
    search, rng = splitter.search, random.Random(2)

    def score(pieces):
        total, before, all_known = FURTHER * (len(pieces) - 2), 0, True
        for at, piece in enumerate(pieces, 1):
            role = search.roles[LAST if at == len(pieces) else FIRST]
            own, is_known = role.score(piece, search.letters.log_prob(piece))
            fits = fit_together(all_known, before, is_known, len(piece))
            if before and not (fits and (is_known or at == len(pieces))):
                return -math.inf
            total, before, all_known = total + own, before + len(piece), all_known and is_known
        return total

    for n_parts in [1, 2, 2, 3] * 3:
        pieces = [linked(rng.choice([*roots[:5], "zorb", "wizzle"])) for _ in range(n_parts)]
        word = "".join(pieces).removesuffix(LINK)
        inner = range(2, len(word) - 1)
        every = [
            [word[a:b] for a, b in itertools.pairwise([0, *cuts, len(word)])]
            for n_cuts in (1, 2, 3)
            for cuts in itertools.combinations(inner, n_cuts)
        ]
        best, found = search.best_compound(word)
        assert best == pytest.approx(max(map(score, every)))
        assert not found or score(found) == pytest.approx(best)


def test_parts_links_and_affixes_are_learned_with_no_split_words(splitter, roots):
    rng = random.Random(3)
    for size in [2, 3, 4] * 20:
        *firsts, last = parts = tuple(rng.sample(roots, size))
        assert splitter.parts("".join(map(linked, firsts)) + last) == parts
    for root in roots:
        for word in root, root + SUFFIX, PARTICLE + root:
            assert splitter.parts(word) == (word,)
    assert splitter.parts("wizzle" + roots[0]) == ("wizzle", roots[0])


def test_names_hyphens_and_other_words(splitter, roots):
    first = next(root for root in roots if linked(root) != root)
    last, word = roots[0], linked(first) + roots[0]
    for lemma, pos, parts in [
        (word, "NOUN", (first, last)),
        (word.title(), "NOUN", (first, last)),
        (word[:3] + "\xad" + word[3:], "", (first, last)),
        (f"EU-{word}", "", ("EU", first, last)),
        (f"1990\u2011{last}", "NOUN", ("1990", last)),
        (f"{linked(first)}-{last}", "NOUN", (first, last)),
        (f"({first}-){last}", "NOUN", (first, last)),
        (f"{linked(first)}-", "NOUN", (first,)),
    ]:
        assert splitter.parts(lemma, pos) == parts
    for lemma, pos in [
        *((word, pos) for pos in ("PROPN", "ADV", "X")),
        *((lemma, "") for lemma in (word.title(), "Jean-Luc", "-", "--", "1-2", "", "\ud800a")),
        *((lemma, "NOUN") for lemma in ("a-b.org", "x@a-b", f"{word}2", last.upper(), "a b")),
    ]:
        assert splitter.parts(lemma, pos) == (lemma,)


def test_a_language_that_writes_its_nouns_with_capitals(treebank, roots):
    splitter = learned([sentence([word.title() for word in treebank[0].words])])
    parts = roots[0].title(), roots[1].title()
    assert splitter.parts(linked(roots[0]).title() + roots[1]) == parts


def test_a_word_list_and_silver_text_add_words(treebank, roots):
    rows = ["zorbi", *(root + "i" for root in roots)], ["zorb", *roots]
    splitter = learned(treebank, [sentence(["wizz"] * 3, has_lemmas=False)], rows)
    assert splitter.parts(f"{linked(roots[0])}zorb") == (roots[0], "zorb")
    assert splitter.parts(f"{linked(roots[0])}wizz") == (roots[0], "wizz")
    # With no lemma, the list's inflections lead to one.
    assert splitter.parts(f"zorb{roots[0]}i", is_lemma=False) == ("zorb", roots[0])


def test_a_bases_words_join_those_of_new_data(splitter, roots):
    adapted = train_splitter(gather([sentence(["zorb"])], (), ((), ()), splitter.fields))
    assert adapted.parts(linked(roots[0]) + roots[1]) == (roots[0], roots[1])
    assert adapted.parts(PARTICLE + roots[1]) == (PARTICLE + roots[1],)
    assert "zorb" in adapted.fields["words"]


def test_the_work_for_a_word_is_linear_in_its_length(splitter, roots, monkeypatch):
    calls, role = [], splitter.search.roles[FIRST]
    score = role.score
    monkeypatch.setattr(role, "score", lambda *given: calls.append(given) or score(*given))
    counts = []
    for size in 200, 2000:
        calls.clear()
        assert splitter.parts(linked(roots[0]) * (size - 1) + roots[0]) == (roots[0],) * size
        counts.append(len(calls))
    assert counts[1] < 10.5 * counts[0]


@pytest.mark.parametrize("words", [["."], ["a"], ["ab", "cd"], ["你好", "世界"], ["किताब", "घर"]])
@pytest.mark.parametrize("pos", ["", "NOUN", "PROPN", "ADP"])
def test_any_treebank_gives_a_model(words, pos):
    splitter = learned([sentence(words, pos, has_lemmas=bool(pos))])
    for word in [*words, "unknown"]:
        assert splitter.parts(word) == (word,)
