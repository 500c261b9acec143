"""Text as people really have it."""

import math
import unicodedata

import nltk
import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_infctx.pipeline.corpus import load_sentences

CLEAN = "Vi spiste fem små pandekager på gården."


def words(doc):
    return [token for token in doc if not token.is_space]


def check_covered(doc):
    texts = [word.text for word in words(doc)]
    tree = doc._.tree
    assert tree.label == "ROOT"
    assert tree.leaves() == texts
    assert tree.tags() == [word.tag_ for word in words(doc)]
    assert [child.leaves() for child in tree.children] == [
        [word.text for word in words(sent)] for sent in doc.sents if words(sent)
    ]
    assert len(nltk.Tree.fromstring(str(tree)).leaves()) == len(texts)
    assert all(token.tag_ and 0 <= token._.tag_prob <= 1 for token in doc)
    assert all((token.tag_ == "_SP") == token.is_space for token in doc)


@pytest.mark.parametrize("text", ["", " ", "\n\n\t \xa0"])
def test_a_doc_without_words_has_an_empty_tree(everything, text):
    for doc in (everything(text), list(everything.pipe([CLEAN, text, CLEAN]))[1]):
        assert str(doc._.tree) == "(ROOT)"
        assert doc._.perplexity is None
        assert all((token.tag_, token.pos_) == ("_SP", "SPACE") for token in doc)


@pytest.mark.parametrize("space", ["\n", "\t", "\xa0", "  ", "\r\n", " \n ", "\u2028"])
def test_whitespace_changes_nothing_for_the_words(everything, space):
    clean, doc = everything(CLEAN), everything(space + CLEAN.replace(" ", space) + space)
    assert doc._.tree == clean._.tree
    assert doc._.perplexity == clean._.perplexity
    assert [(w._.tag_prob, w._.surprisal) for w in words(doc)] == [
        (w._.tag_prob, w._.surprisal) for w in clean
    ]
    spaces = {(t.tag_, t.pos_, t._.surprisal) for t in doc if t.is_space}
    assert spaces == {("_SP", "SPACE", 0)}


@pytest.mark.parametrize(
    "text",
    [
        "Tak 😀👍🏽 :) for Acme(r) \\",
        "Se https://example.org/a?b=(1)&c=2 nu.",
        "Москва 東京 القاهرة। ελληνικά。 ok",
        "nul\0byte \u200b \ufeff",
        ". . . ! ?",
    ],
)
def test_odd_text_is_covered(nlp, text):
    check_covered(nlp(text))


def test_a_huge_token_and_spaces_inside_a_token(everything):
    doc = everything(Doc(everything.vocab, ["Hun", "så", "a" * 100_000, "10 000", "."]))
    check_covered(doc)
    assert all(0 < token._.surprisal < math.inf for token in doc)
    assert doc._.perplexity > 1


@pytest.mark.parametrize(
    "respell", [str.upper, str.lower, lambda text: unicodedata.normalize("NFD", text)]
)
def test_case_and_decomposed_accents_keep_the_tags(nlp, respell):
    text = "Vi spiste fem små pandekager."
    assert [t.tag_ for t in nlp(respell(text))] == ["PRON", "VERB", "NUM", "ADJ", "NOUN", "PUNCT"]


@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser"])
@pytest.mark.parametrize(("left", "right"), [("``", "''"), ('"', '"')])
def test_real_quotes_and_parentheses_find_the_treebanks_forms(tmp_path, factory, left, right):
    (tmp_path / "a.mrg").write_text(
        f"(S (N We) (V said) (`` {left}) (N no) ('' {right}) (. .))\n"
        "(S (N We) (V said) (-LRB- -LRB-) (N no) (-RRB- -RRB-) (. .))\n"
        "(S (N We) (V said) (A very) (N little) (A today) (. .))\n" * 6
    )
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config={"rescore": False}).fit(load_sentences(tmp_path))
    expected = dict.fromkeys(['""', "“”", "»«", "„“", "«»", "””"], ("``", "''"))
    for (opening, closing), tags in (expected | {"()": ("-LRB-", "-RRB-")}).items():
        doc = nlp(Doc(nlp.vocab, ["We", "said", opening, "no", closing, "."]))
        assert (doc[2].tag_, doc[4].tag_) == tags, doc


PIECES = st.sampled_from([" ", " ", ".", "?", "\n", '"', "(", ")", "-", "hun", "Katten", "\xa0"])
TEXTS = st.lists(PIECES | st.text(max_size=4), max_size=25).map("".join)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.lists(TEXTS, max_size=3))
def test_any_text_gets_a_covering_tree(tagger, parser, texts):
    for nlp in (tagger, parser):
        for doc in nlp.pipe(texts):
            check_covered(doc)
            assert nlp(doc.text)._.tree == doc._.tree


def test_a_long_run_is_cut_and_says_so(parser):
    doc = parser("Katten sover. " + "vi spiste fem små pandekager og " * 100)
    check_covered(doc)
    short, long = doc.sents
    assert short._.tree_repairs == ()
    assert "cut" in long._.tree_repairs
    assert "cut" in doc[:]._.tree_repairs


@pytest.mark.parametrize(
    "expected",
    [
        ["Hun kom.", "Han gik!?", "Hvorfor"],
        ["hun kom.", "han gik."],
        ['Hun sagde "nej."', '"Hvorfor?" spurgte han.'],
        ["Hun kom.", "(Han gik.)", "»Nå«, sagde vi."],
        ['"Nej!", sagde Bo.', "- Jo, sagde hun."],
        ["Hun kom ... og gik."],
    ],
)
def test_sentences_are_split(tagger, expected):
    doc = tagger(" ".join(expected))
    assert [sent.text for sent in doc.sents] == expected
    assert doc.has_annotation("SENT_START", require_complete=True)


def test_plain_text_is_split_as_the_sentencizer_would(tagger, sentences):
    plain = [s.words for s in sentences if all(w.isalnum() or w in ".,?!" for w in s.words)]
    tokens = [word for sentence in plain for word in sentence]
    theirs = spacy.blank("da").add_pipe("sentencizer")(Doc(tagger.vocab, tokens))
    ours = tagger(Doc(tagger.vocab, tokens))
    assert len(list(ours.sents)) > 50
    assert [t.is_sent_start for t in ours] == [t.is_sent_start for t in theirs]


def test_whitespace_stays_with_the_sentence_before_it(tagger):
    doc = tagger("\nHun kom.\n\nHan gik.\n")
    assert [sent.text for sent in doc.sents] == ["\nHun kom.\n\n", "Han gik.\n"]


@pytest.mark.parametrize(
    ("marks", "sizes"),
    [
        ([True, False, False, False, False, False], [6]),
        ([True, None, None, None, True, None], [4, 2]),
        ([True, None, None, None, None, None], [3, 3]),
    ],
)
def test_boundaries_that_exist_are_respected(nlp, marks, sizes):
    doc = Doc(nlp.vocab, ["Hun", "kom", ".", "Han", "gik", "."], sent_starts=marks)
    _, doc, _ = nlp.pipe(["Ja. Nej.", doc, "Ja. Nej."])
    assert [len(sent) for sent in doc.sents] == sizes
    check_covered(doc)


def test_a_sentence_hook_is_respected(nlp):
    doc = nlp.make_doc("Hun kom. Han gik.")
    doc.user_hooks["sents"] = lambda doc: iter([doc[:2], doc[2:]])
    assert [len(child.leaves()) for child in nlp(doc)._.tree.children] == [2, 4]


def test_a_sentence_of_whitespace_has_no_tree(nlp):
    doc = nlp(Doc(nlp.vocab, ["\n", "Ja", "\n", "Nej", "\n"], sent_starts=[True] * 5))
    check_covered(doc)
    assert [sent._.tree is None for sent in doc.sents] == [True, False, True, False, True]
