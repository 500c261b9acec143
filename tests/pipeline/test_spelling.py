"""Text as people type it."""

from dataclasses import replace

import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx.lexicon.plain import plain_forms
from spacy_infctx.lexicon.variants import symbol_kind
from spacy_infctx.treebank import Sentence, read_treebank


def annotate(nlp, text, **given):
    words = text.split(" ")
    return nlp(Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1), **given))


def read(nlp, text):
    return [(t.tag_, str(t.morph), t._.tag_prob) for t in annotate(nlp, text)]


def pos(nlp, text):
    return [token.pos_ for token in annotate(nlp, text)]


def trained_on(lines, **options):
    nlp = spacy.blank("da")
    pairs = [zip(*(pair.rsplit("/", 1) for pair in line.split()), strict=True) for line in lines]
    sentences = [Sentence(list(words), list(tags)) for words, tags in pairs]
    nlp.add_pipe("infctx_tagger").fit(sentences, **options)
    return nlp


@pytest.mark.parametrize(
    "typed, plain",
    [
        ("\ufeffHun kom \u200bikke , og\u200b han gik .\u200e", "Hun kom ikke , og han gik ."),
        ("Kat\xadten so\xadver i sko\xadle\u200dgår\u2060den .", "Katten sover i skolegården ."),
        ("Han maa ogsaa gaa paa arbejde .", "Han må også gå på arbejde ."),
        ("Boernene koeber AEBLER .", "Børnene køber ÆBLER ."),
        ("Aaret har en graaspætteøgle .", "Året har en gråspætteøgle ."),
        ("Katten sover pa bordet .", "Katten sover på bordet ."),
    ],
)
def test_spellings_that_change_nothing(nlp, typed, plain):
    assert read(nlp, typed) == read(nlp, plain)


def test_an_invisible_token_changes_no_tag(tagger):
    found = read(tagger, "\u200b Hun kom \xad ikke .")
    assert [found[n] for n in (1, 2, 4, 5)] == read(tagger, "Hun kom ikke .")
    assert found[0][0] == found[3][0] == read(tagger, "\u200b")[0][0] == "PUNCT"


def test_joiners_that_show_are_kept():
    forms = ["می\u200cروم", "👩\u200d🚒"]
    assert plain_forms([*forms, "a\u200cb", "a\u030a"]) == [*forms, "ab", "å"]


def test_a_word_that_is_known_or_listed_as_typed_stays(tmp_path):
    path = tmp_path / "words.tsv"
    path.write_text("koen\tko\nkøerne\tko\n", encoding="utf-8")
    nlp = trained_on(["køn/A søn/N", "boer/N bør/V"] * 3, lexicon=path)
    assert read(nlp, "soen boer") == read(nlp, "søn boer") != read(nlp, "søn bør")
    assert read(nlp, "koen søn") != read(nlp, "køn søn")
    assert read(nlp, "køn koeerne") == read(nlp, "køn køerne")


def test_title_case(nlp):
    for text in "Min søster vil købe et hus", "Vi spiser fisk":
        assert pos(nlp, text.title()) == pos(nlp, text)
    assert pos(nlp, "Min Søster Vil Købe et Hus") == pos(nlp, "Min søster vil købe et hus")


def test_a_run_of_names_is_not_title_case(tagger):
    assert pos(tagger, "Hos Svend Tveskæg Gormsen")[1:] == ["PROPN"] * 3


@pytest.mark.parametrize(
    "token, fitting",
    [
        *((emoji, "SYM PUNCT") for emoji in ["😂", "🙏🏽", "❤️", "👩\u200d🚒", "🇩🇰", "→", "€"]),
        *((mark, "PUNCT") for mark in ["•", "‽", "·", ":-)", "?!", "---"]),
        *((address, "PROPN") for address in ["www.example.dk", "bo@example.org", "@bo"]),
        ("½", "NUM"),
    ],
)
def test_a_new_symbol_or_address_gets_a_tag_that_fits(nlp, token, fitting):
    for text, at in (f"Se {token} for mere .", 1), (f"{token} Vi ses .", 0), (token, 0):
        assert pos(nlp, text)[at] in fitting.split()


def test_such_tags_are_learned_in_any_tag_set_and_yield_to_given_ones():
    nlp = trained_on(["se/v Bo/name ./stop", "se/v =/sign $/money 3/number ./stop"] * 3)
    doc = annotate(nlp, "se 😂 € • ½ a.example.org/b")
    assert [token.tag_ for token in doc] == ["v", "sign", "money", "stop", "number", "name"]
    assert annotate(nlp, "se 😂", tags=["", "v"])[1].tag_ == "v"


def test_an_abbreviation_is_no_address():
    assert [symbol_kind(form) for form in ["f.eks", "t.ex", "cand.mag.", "ph.d"]] == [None] * 4


def test_one_word_alone_gets_its_usual_tag():
    headings = [f"{letter}ing/N" for letter in "bcdfghjklmnp"]
    nlp = trained_on(["vi/P må/V gå/V"] * 3 + ["et/D må/N"] + headings * 3)
    [(tag, _, prob)] = read(nlp, "må")
    assert tag == "V" and 0.5 < prob < 0.95
    assert [read(nlp, word)[0][0] for word in ("Vi", "et")] == ["P", "D"]


@pytest.mark.parametrize("word, usual", [("og", "CCONJ"), ("kan", "AUX"), ("på", "ADP")])
def test_one_word_alone_in_danish(nlp, word, usual):
    assert pos(nlp, word) == [usual]


def test_lemmas_in_title_case(trained):
    nlp = trained("infctx_tagger", "infctx_lemmatizer")
    doc = nlp("Min Søster Kø\xadber Et Hus")
    assert [token.lemma_ for token in doc] == ["min", "søster", "købe", "en", "hus"]


def test_real_danish(corpora):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_tagger").fit(read_treebank(corpora / "da_ud/train.conllu"))
    dev = read_treebank(corpora / "da_ud/dev.conllu")

    def accuracy(change):
        changed = [replace(s, words=list(map(change, s.words))) for s in dev]
        both = [
            pair for s in changed for pair in zip(pos(nlp, " ".join(s.words)), s.pos, strict=True)
        ]
        return 100 * sum(found == gold for found, gold in both) / len(both)

    usual = accuracy(str)
    assert accuracy(lambda word: f"\u200b{word[:3]}\xad{word[3:]}") == usual
    digraphs = str.maketrans({"å": "aa", "æ": "ae", "ø": "oe", "Å": "Aa", "Æ": "Ae", "Ø": "Oe"})
    assert accuracy(lambda word: word.translate(digraphs)) > usual - 0.5
    assert accuracy(lambda word: word[:1].upper() + word[1:]) > usual - 2
    heading = "Regeringen Vil Sænke Skatten Næste År"
    assert " ".join(pos(nlp, heading)) == "NOUN AUX VERB NOUN ADJ NOUN"
    assert pos(nlp, "Det var sjovt ! 😂")[-1] == "SYM"
