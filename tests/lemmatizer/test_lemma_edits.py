import pytest

from spacy_infctx.lemmatizer.edits import KEEP, NO_EDIT, TO_LOWER, TO_TITLE, Edit, align, rewrite


def test_a_front_edit_needs_two_lemmas():
    pairs = {
        ("gemacht", "machen"): (Edit("ge", ""), Edit("t", "en")),
        ("gesagt", "sagen"): (Edit("ge", ""), Edit("t", "en")),
        ("zumal", "mal"): (NO_EDIT, Edit("zumal", "mal")),
        ("megvan", "meg+van"): (Edit("meg", "meg+"), NO_EDIT),
        ("megírta", "meg+ír"): (Edit("meg", "meg+"), Edit("ta", "")),
        ("bøger", "bog"): (NO_EDIT, Edit("øger", "og")),
        ("e-mails", "e-mail"): (NO_EDIT, Edit("s", "")),
    }
    assert align(*zip(*pairs, strict=True)) == list(pairs.values())


@pytest.mark.parametrize(
    "arguments, lemma",
    [
        (("EF-lande", 0, "", 1, "", KEEP), "EF-land"),
        (("BØGER", 0, "", 4, "og", KEEP), "BOG"),
        (("BØGER", 0, "", 4, "og", TO_LOWER), "bog"),
        (("AARHUS'", 0, "", 1, "", TO_TITLE), "Aarhus"),
        (("Gesagt", 2, "", 1, "en", TO_LOWER), "sagen"),
        (("İyiler", 0, "", 3, "", TO_LOWER), "iyi"),
        (("δρόμου", 0, "", 1, "σ", KEEP), "δρόμος"),
    ],
)
def test_rewrite(arguments, lemma):
    assert rewrite(*arguments) == lemma
