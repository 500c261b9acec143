import itertools

import pytest

from spacy_infctx.dictionary.entries import Entry
from spacy_infctx.dictionary.inflections import learn_inflections
from spacy_infctx.dictionary.model import Dictionary
from spacy_infctx.lexicon.spelling import spell

BASE, DEFINITE, PLURAL = "Gender=Neut", "Definite=Def|Gender=Neut", "Gender=Neut|Number=Plur"
NOUNS = {
    DEFINITE: "hus:huset bord:bordet tag:taget land:landet net:nettet glas:glasset pc:pc'et "
    "tv:tv'et teater:teatret center:centret æble:æblet møde:mødet",
    PLURAL: "hus:husene bord:bordene tag:tagene barn:børn bank:bankene",
}
PAIRS = [(*pair.split(":"), morph) for morph, own in NOUNS.items() for pair in own.split()]
WORDS = [(form, lemma, "NOUN", morph) for lemma, form, morph in PAIRS]
WORDS += [(lemma, lemma, "NOUN", BASE) for lemma, _, _ in PAIRS]
WORDS += [(f"{name}s", name, "PROPN", "Case=Gen") for name in ("Bo", "Per", "Ida")]


def dictionary_of(*entries):
    dictionary = Dictionary(learn_inflections(WORDS))
    dictionary.add(Entry(*entry, *[""] * (4 - len(entry))) for entry in entries)
    return dictionary


def suggested(dictionary, text):
    return [one for hint in dictionary.hints_for(text) for one in hint.suggestions]


@pytest.mark.parametrize(
    ("lemma", "form", "morphs"),
    [
        ("headset", "headset", BASE),
        ("modem", "modemet", DEFINITE),
        ("headset", "headsettet", DEFINITE),
        ("headset", "headsettene", PLURAL),  # the treebank doubles only before "et"
        ("filter", "filtret", DEFINITE),
        ("cv", "cv’ene", PLURAL),
        ("tema-møde", "Tema-mødet", DEFINITE),
    ],
)
def test_an_entry_covers_its_forms(lemma, form, morphs):
    [one] = suggested(dictionary_of((lemma, "NOUN")), form)
    assert (one.lemma, one.morphs) == (lemma, morphs)


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        (("kor", "NOUN"), "kort"),  # "t" follows only "e"
        (("garn", "NOUN"), "gørn"),  # one word is no pattern
        (("modem", "VERB"), "modemet"),
        (("modem", "NOUN"), "modemmet"),  # no "m" is doubled
        (("huse", "NOUN"), "huset"),  # the treebank has it as another noun's
        (("Klarna", "PROPN"), "klarna"),
        (("Klarna", "PROPN"), "Klarnaet"),
        (("SAS", "PROPN"), "Sas"),
        (("Danske Bank", "PROPN"), "Danske bank"),
    ],
)
def test_look_alikes_are_no_forms(entry, text):
    assert suggested(dictionary_of(entry), text) == []


def test_a_form_inherits_only_the_features_that_never_inflect():
    dictionary = dictionary_of(("modem", "NOUN", "", "Gender=Neut|Number=Sing"))
    assert suggested(dictionary, "modem")[0].morph == "Gender=Neut|Number=Sing"
    assert suggested(dictionary, "modemene")[0].morph == "Gender=Neut"


def test_the_word_itself_outranks_another_entrys_form():
    dictionary = dictionary_of(("Net", "PROPN"), ("Nets", "PROPN"), ("nets", "NOUN"))
    assert [one[:2] for one in suggested(dictionary, "Nets")] == [
        ("PROPN", "Nets"),
        ("NOUN", "nets"),
    ]


def test_an_entry_is_firm_unless_the_treebank_has_the_form_in_another_class():
    dictionary = dictionary_of(("Huset", "PROPN"), ("Klarna", "PROPN"), ("modem", "NOUN"))
    strengths = [dictionary.hints_for(x)[0].strength for x in ("Huset", "Klarnas", "modemet")]
    assert strengths == ["likely", "firm", "possible"]


def test_the_filter_passes_every_form_and_little_else():
    words = {"net": "NOUN", "eter": "NOUN", "tee": "NOUN", "Ren": "PROPN", "e't": "NOUN"}
    dictionary = dictionary_of(*words.items())
    texts = ["".join(x) for n in range(1, 7) for x in itertools.product("netr's", repeat=n)]
    texts += [text.title() for text in texts if len(text) < 5]
    forms = {at for at, text in enumerate(texts) if dictionary.hints_for(text)}
    passed = set(dictionary.filter(spell(texts)))
    assert len(forms) > 20
    assert forms <= passed
    assert len(passed) < 3 * len(forms)
