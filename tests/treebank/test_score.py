import pytest

from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import BracketScore, Tree


def tree(tags, *brackets):
    tags = tags.split()
    return Tree.from_brackets(["w"] * len(tags), tags, [("ROOT", 0, len(tags)), *brackets])


def counts(gold, predicted):
    score = BracketScore()
    score.add(gold, predicted)
    return score.matched_brackets, score.gold_brackets, score.predicted_brackets


def test_totals_are_pooled_over_sentences():
    tags = "N V N P N"
    shared = [("S", 0, 5), ("NP", 0, 1), ("VP", 1, 5)]
    high = tree(tags, *shared, ("NP", 2, 3), ("PP", 3, 5))
    low = tree(tags, *shared, ("NP", 2, 5), ("NP", 2, 3), ("ADVP", 3, 5))
    score = BracketScore()
    score.add(high, low)  # 4 right, of 5 wanted and 6 found
    score.add(high, high)
    assert (score.precision, score.recall, score.exact) == (9 / 11, 9 / 10, 1 / 2)
    assert score.f1 == pytest.approx(2 / (11 / 9 + 10 / 9))


@pytest.mark.parametrize("mark", [",", ":", ".", "``", "''"])
def test_punctuation_may_attach_anywhere(mark):
    gold = tree(f"N {mark} V", ("NP", 0, 2), ("VP", 2, 3))
    assert counts(gold, tree("N N V", ("NP", 0, 1), ("VP", 1, 3), ("X", 1, 2))) == (2, 2, 2)


@pytest.mark.parametrize("tag", ["N", "-LRB-", "$", "PUNCT"])
def test_other_gold_tags_count_whatever_was_predicted(tag):
    assert counts(tree(f"N {tag}", ("NP", 0, 2)), tree("N ,", ("NP", 0, 1))) == (0, 1, 1)


def test_a_particle_is_an_adverb_phrase():
    assert counts(tree("V R", ("PRT", 1, 2)), tree("V R", ("ADVP", 1, 2))) == (1, 1, 1)


def test_a_repeated_bracket_matches_once_each():
    once, twice = tree("N", ("NP", 0, 1)), tree("N", ("NP", 0, 1), ("NP", 0, 1))
    assert [counts(twice, once), counts(once, twice)] == [(1, 2, 1), (1, 1, 2)]
    assert counts(twice, twice) == (2, 2, 2)


def test_the_length_limit_counts_punctuation():
    score = BracketScore(max_length=40)
    for words in (39, 40):
        score.add(tree("N " * words + "."), tree("N " * words + "."))
    assert (score.sentences, score.exact) == (1, 1)


def test_nothing_scores_zero():
    score = BracketScore()
    assert (score.precision, score.recall, score.f1, score.exact) == (0, 0, 0, 0)


def test_a_sentence_is_never_dropped_for_its_length():
    with pytest.raises(InfctxError, match="2 words against one of 1"):
        BracketScore().add(tree("N"), tree("N N"))
