from itertools import product

from spacy_infctx.lexicon.wordlist.homographs import RARER, restore_homographs


def rows():
    """Nouns with three forms, of which "kage" has lost one to "kag"."""
    nouns = ["".join(letters) + "e" for letters in product("bdfgh", "aiouy", "l")]
    listed = {noun + ending: noun for noun in [*nouns, "kage"] for ending in ("n", "r", "rne")}
    return listed | {"kagen": "kag"}, nouns


def restored(listed):
    forms, lemmas, tags = list(listed), list(listed.values()), [""] * len(listed)
    restore_homographs(forms, lemmas, tags)
    assert len(forms) == len(listed) + 1
    return {
        lemma: tag for form, lemma, tag in zip(forms, lemmas, tags, strict=True) if form == "kagen"
    }


def test_a_lemma_gets_back_the_form_that_another_took():
    assert restored(rows()[0]) == {"kag": "", "kage": RARER}


def test_the_lemma_with_more_compounds_is_the_likelier():
    listed, nouns = rows()
    listed |= {f"{noun}rkage": f"{noun}rkage" for noun in nouns[:3]}
    assert restored(listed) == {"kag": RARER, "kage": ""}
