from spacy_infctx.lemmatizer.edits import NO_EDIT, Edit
from spacy_infctx.lemmatizer.text_paradigms import find_paradigms

BASE, PLURAL, NOUN, VERB = ("base",), ("plural",), 1, 2
EDITS = [(BASE, NO_EDIT), *[(PLURAL, Edit("er", ""))] * 30, (PLURAL, Edit("r", ""))]


def test_a_paradigm_needs_several_forms_in_one_class_and_usual_edits():
    text = [("bil", BASE, NOUN), ("biler", PLURAL, NOUN), ("bile", BASE, NOUN)]
    text += [("hus", BASE, NOUN), ("huser", PLURAL, VERB)]
    assert find_paradigms(EDITS, text) == [("bil", NOUN)]
