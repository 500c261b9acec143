"""The rules and the senter. In each text, ¦ stands before each sentence but the first."""

import pickle
import random
from dataclasses import replace
from functools import cache
from importlib.resources import files

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example

from spacy_infctx.cli.scoring import score
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.pipeline.tokenizer import fit_tokenizer
from spacy_infctx.prepare.words import Words
from spacy_infctx.segmenter.templates import LAYOUT
from spacy_infctx.treebank import Sentence, read_treebank

BY_RULE = [
    ("da", "Ny bro åbner i Vejle\n\n¦Borgmesteren klipper snoren på fredag."),
    ("da", "Ny bro\r\n \r\n¦snoren klippes\u2029¦i dag\n\u200b\n¦slut"),
    ("sv", "1. Koka vattnet.\n¦2. Lägg i pastan."),
    ("sv", "Gör så här\n¦1. koka vattnet\n¦2. lägg i pastan\n¦3. vänta"),
    ("sv", "Välj\n¦a) mjölk\n¦b) saft"),
    ("sv", "Delar av boken\n¦iii. början\n¦iv. slutet"),
    ("da", "• Fast løn\n¦• Gode kolleger"),
    ("da", "Vi tilbyder:\n¦- fast løn\n  ¦* gode kolleger"),
    ("da", "Hun fejrede sin 40. fødselsdag i lørdags."),
    ("da", "Hun fejrede sin\n40. fødselsdag med\nPeter og\r\nhans ven den\n1. maj."),
    ("da", "Husk\n¦1. mel\n¦a) groft\n¦b) fint\n¦2. smør"),
    ("da", "Køb ind\n¦- mælk"),
    ("da", "Her er alt det som vi skal købe\n¦- mælk til alle de små og store børn\n¦- brød"),
    ("da", "Hun kom hjem sent i går aftes\n- og gik i seng."),
    ("da", "Det sagde den tidligere formand\nH. Hansen, som selv stod og frøs ved\n-5 grader."),
    ("da", "Hun er ph.d. og adm. direktør i firmaet."),
    ("sv", "Tåget ställdes in pga. snö, enl. uppgift."),
    ("sv", "Jag vet inte… ¦Kanske kommer han i morgon."),
    ("da", "- Kommer du? spurgte hun. ¦- Ja! svarede han."),
    ("da", "Hun kom hjem. \u200b ¦Han gik."),
    ("da", "Det sagde han. ¦- og så gik vi."),
    ("da", "Det var sjovt! 😂 ¦Vi ses."),
    ("da", "hun kom hjem. ¦han gik."),
    ("da", "HUN KOM HJEM. ¦HAN GIK."),
    ("da", "Regeringen Vil Sænke Skatten Næste År"),
    ("da", 'Hun sagde "nej." ¦"Hvorfor?" spurgte han. ¦(Han gik.) ¦Vi blev.'),
    ("da", "\n\nHun kom.\n\n¦Han gik.\n\n"),
]
BY_CONTEXT = [
    ("da", "Min datter er 7. ¦Hun går i skole."),
    ("da", "Min datter er\n7. ¦Hun går i skole."),
    ("sv", "De bor på en ö. ¦Den är liten."),
    ("da", "Billetten koster 250 kr. ¦Den kan købes online."),
    ("sv", "Vi köpte mjöl, ägg, smör m.m. ¦Sedan bakade vi en kaka."),
    ("da", "Vi spurgte bl.a. Nielsen om det."),
    ("da", "Hun kom hjem.\u200b ¦Han gik."),
]


def with_senter(lang, sentences, **options):
    nlp = spacy.blank(lang)
    nlp.add_pipe("infctx_senter").fit(sentences, **options)
    return nlp


def by_rule(doc):
    words = Words([doc])
    assert len(words.starts) > 1
    words.write()
    return doc


def shown(doc):
    assert doc.has_annotation("SENT_START", require_complete=True)
    return "¦".join(sentence.text_with_ws for sentence in doc.sents)


def check(nlp, marked):
    assert shown(nlp(marked.replace("¦", ""))) == marked


@pytest.fixture(scope="module")
def pipeline(starter):
    @cache
    def make(lang):
        nlp = with_senter(lang, starter(lang))
        fit_tokenizer(nlp, starter(lang))
        return nlp

    return make


@pytest.fixture(scope="module")
def plain():
    return cache(spacy.blank)


@pytest.mark.parametrize(("lang", "marked"), BY_RULE)
def test_rules(plain, lang, marked):
    check(lambda text: by_rule(plain(lang)(text)), marked)


@pytest.mark.parametrize(("lang", "marked"), BY_RULE + BY_CONTEXT)
def test_senter(pipeline, lang, marked):
    check(pipeline(lang), marked)


def test_a_line_break_is_described_by_whether_the_lines_near_it_were_full(plain):
    doc = plain("da")("Hej\nen to tre fire\nfem seks syv\notte ni\nti")
    lines = Words([doc]).candidates(reads_lines=True).lines
    sides, full = (lines[lines[:, 0] > 0, LAYOUT.index(name)] for name in ("sides", "full"))
    # Only the second and the third line had no room for the next word.
    assert [divmod(each, 3) for each in sides.tolist()] == [(0, 2), (1, 2), (2, 1), (2, 0)]
    assert full.tolist() == [2, 1, 1, 2]


def test_quotes_are_paired_where_spacing_does_not_tell(plain):
    marked = "Hun gik . ¦\" Nej . \" ¦`` Jo . '' ¦Vi kom . "
    assert shown(by_rule(Doc(plain("da").vocab, marked.replace("¦", "").split()))) == marked


@pytest.mark.parametrize(
    ("marks", "marked"),
    [
        ({3: True}, "Hun kom ... ¦Han gik. ¦Vi sover."),
        ({1: True}, "Hun ¦kom hjem. ¦Han gik."),
        ({3: False}, "Hun kom. Han gik. ¦Vi sover."),
        ({3: False}, "Ny bro\n\nHan gik. ¦Vi sover."),
        ({3: True}, "Hun kom.¦\n\nHan gik. ¦Vi sover."),
        ({3: True}, 'Hun kom.¦" Han gik.'),
    ],
)
def test_boundaries_that_were_set_stay_and_the_rest_are_decided(pipeline, marks, marked):
    doc = pipeline("da").make_doc(marked.replace("¦", ""))
    for token, value in marks.items():
        doc[token].is_sent_start = value
    assert shown(pipeline("da")(doc)) == marked


def test_a_parsed_doc_keeps_its_parse_and_its_sentences(pipeline):
    nlp, heads = pipeline("da"), [1, 1, 1, 4, 1, 1, 7, 7]
    words, deps = ["Hun", "kom", ".", "Han", "gik", ".", "Vi", "sov"], ["dep"] * 8
    docs = nlp.pipe([Doc(nlp.vocab, words, heads=heads, deps=deps), "Hun kom. Han gik."])
    parsed, other = docs
    assert [token.head.i for token in parsed] == heads
    assert (shown(parsed), shown(other)) == ("Hun kom . Han gik . ¦Vi sov ", "Hun kom. ¦Han gik.")


PIECES = st.sampled_from(
    [*' .?\n"()-•\u200b', " ", ". ", "\n\n", "hun ", "Han ", "Katten ", "1. ", "2. ", "kr. "]
) | st.just("(be-\nsked")


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.lists(PIECES | st.text(max_size=2), max_size=12).map("".join), max_size=4))
def test_any_text_is_split_the_same_alone_and_in_a_batch(pipeline, texts):
    nlp = pipeline("da")
    for text, doc in zip(texts, nlp.pipe(texts), strict=True):
        assert shown(doc) == shown(nlp(text)) if text else not len(doc)


def with_headings(sentences):
    return [
        each
        for sentence in sentences
        for each in (Sentence(["Kort", "nyt"], ["ADJ", "NOUN"]), sentence)
    ]


HEADING = "Kort nyt ¦Hun kom hjem. ¦Han gik."


def test_headings_are_learned_and_a_base_passes_them_on(starter, pipeline, tmp_path):
    assert shown(pipeline("da")(HEADING.replace("¦", ""))) != HEADING
    nlp = with_senter("da", with_headings(starter("da")[:60]))
    nlp.to_disk(tmp_path / "base")
    adapted = with_senter("da", starter("da")[60:70], base=tmp_path / "base")
    for each in (nlp, spacy.load(tmp_path / "base"), pickle.loads(pickle.dumps(nlp)), adapted):
        check(each, HEADING)
    spacy.blank("da").to_disk(tmp_path / "none")
    check(with_senter("da", starter("da")[:5], base=tmp_path / "none"), "Hun kom. ¦Han gik.")


def test_blank_lines_make_other_headings_less_likely(starter):
    nlp = with_senter("da", with_headings(starter("da")[:60]))
    senter = nlp.get_pipe("infctx_senter")
    assert senter.model.paragraph_odds > 0
    senter.model = senter.model._replace(paragraph_odds=100.0)
    check(nlp, "Kort nyt ¦Hun kom.\n\n¦Kort nyt Hun kom. ¦Han gik.")


def test_it_trains_on_examples_with_only_words_and_boundaries(starter):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_senter")
    bare = [Sentence(one.words, [""] * len(one.words)) for one in starter("da")[:60]]
    docs = [sentence_to_doc(nlp.vocab, sentence) for sentence in with_headings(bare)]
    nlp.initialize(lambda: [Example(nlp.make_doc(doc.text), doc) for doc in docs])
    check(nlp, HEADING)
    gold = Example.from_dict(
        nlp.make_doc("Hun kom. Han gik."), {"sent_starts": [1, -1, -1, 1, -1, -1]}
    )
    assert nlp.evaluate([gold])["sents_f"] == 1


ODD = {
    "one word": lambda ones: [Sentence(["Hej"], ["INTJ"])],
    "one sentence": lambda ones: ones[:1],
    "ten sentences": lambda ones: ones[:10],
    "repeated": lambda ones: ones[:2] * 50,
    "sorted": lambda ones: sorted(ones, key=lambda one: one.words),
    "by length": lambda ones: sorted(ones, key=lambda one: len(one.words)),
    "shuffled": lambda ones: random.Random(0).sample(ones, len(ones)),
    "no spacing": lambda ones: [replace(one, spaces=None) for one in ones],
    "all paragraphs": lambda ones: [replace(one, new_paragraph=True) for one in ones],
    "lower case": lambda ones: [replace(x, words=[w.lower() for w in x.words]) for x in ones],
    "no stops": lambda ones: [Sentence(one.words[:-1], one.tags[:-1]) for one in ones],
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_treebank_does_not_make_it_worse_than_the_rules(starter, plain, name):
    dev = read_treebank(files("spacy_infctx.starter") / "da" / "dev.conllu")
    rules = score(plain("da"), dev, running_text=True)["sents_f"]
    nlp = with_senter("da", ODD[name](starter("da")))
    assert score(nlp, dev, running_text=True)["sents_f"] >= rules > 0.9
