"""Trees on Docs: extensions, serialisation and retokenising."""

import json
import math
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_infctx import InfctxError, register_extensions
from spacy_infctx.pipeline.corpus import sentence_to_doc
from spacy_infctx.pipeline.token_values import chosen_tag_prob
from spacy_infctx.treebank import Sentence, Tree

FIRST = "(S (NP (PRP She)) (VP (VBD left) (NP (NNP New) (NNP York))) (. .))"
SECOND = "(S (VP (VB Go) (ADVP (RB home))))"
TEXT = "Katten sover i vindueskarmen.  Vi spiste\nfem små pandekager."


@pytest.fixture
def doc(gold):
    return gold(FIRST, SECOND)


def texts(spans):
    return [span.text for span in spans]


def merge(doc, start, end):
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[start:end])


def test_trees_of_docs_sentences_and_phrases(doc):
    assert str(doc._.tree) == f"(ROOT {FIRST} {SECOND})"
    assert [str(sent._.tree) for sent in doc.sents] == [FIRST, SECOND]
    assert [child.span for child in doc._.tree.children] == list(doc.sents)
    assert str(doc[2:4]._.tree) == "(NP (NNP New) (NNP York))"
    assert doc[2:4]._.tree.children[1].span == doc[3:4]
    assert str(doc[1:2]._.tree) == "(VBD left)"
    assert doc[0:2]._.tree is None
    assert doc[4:6]._.tree is None
    assert doc[:]._.tree == doc._.tree


def test_benepars_extensions(doc):
    first, second = doc.sents
    assert (first._.labels, second._.labels) == (("S",), ("S", "VP"))
    assert (doc[0]._.labels, doc[1]._.labels) == (("NP",), ())
    assert first._.parse_string == FIRST
    assert doc[0]._.parse_string == "(NP (PRP She))"
    assert texts(first._.children) == ["She", "left New York", "."]
    assert texts(second._.children) == ["Go", "home"]
    assert texts(doc[0:1]._.children) == []
    below = ["She", "left New York", "left", "New York", "New", "York", "."]
    assert texts(first._.constituents) == [first.text, *below]
    for span in [*first._.constituents, *second._.constituents]:
        assert all(child._.parent == span for child in span._.children)
    assert doc[3]._.parent == doc[2:4]
    assert first._.parent is None
    with pytest.raises(InfctxError, match="not a constituent"):
        _ = doc[0:2]._.labels


def test_whitespace_at_a_spans_edge_is_passed_over(parser):
    doc = parser("\nKatten sover.\n")
    (sent,) = doc.sents
    assert sent._.parse_string == str(doc._.tree.children[0])
    assert (doc[0]._.labels, doc[0]._.parent, doc[0]._.parse_string) == ((), None, "")


def test_a_doc_that_was_not_annotated(doc):
    bare = Doc(doc.vocab, ["Hello", "there"])
    assert {bare._.tree, bare[:]._.tree, bare[0]._.tag_prob, bare[0]._.surprisal} == {None}
    with pytest.raises(InfctxError, match="no trees"):
        _ = bare[0]._.labels
    with pytest.raises(InfctxError, match="Only part"):
        _ = Doc.from_docs([bare, doc])._.tree


def test_the_tagger_alone_gives_flat_sentences(tagger):
    flat = "(S (NOUN Katten) (VERB sover) (PUNCT .))"
    assert str(tagger("Katten sover. Katten sover.")._.tree) == f"(ROOT {flat} {flat})"


def through_docbin(doc):
    data = DocBin(docs=[doc], store_user_data=True).to_bytes()
    return next(DocBin().from_bytes(data).get_docs(Vocab()))


@pytest.mark.parametrize(
    "copy",
    [
        through_docbin,
        lambda doc: Doc(Vocab()).from_bytes(doc.to_bytes()),
        lambda doc: pickle.loads(pickle.dumps(doc)),
        Doc.copy,
        lambda doc: Doc.from_docs([sent.as_doc(copy_user_data=True) for sent in doc.sents]),
    ],
)
def test_annotations_survive(everything, annotations, copy):
    doc = everything(TEXT)
    assert annotations(copy(doc)) == annotations(doc)


@pytest.mark.filterwarnings("error")
def test_from_docs_joins_the_trees(everything):
    docs = list(everything.pipe([TEXT, "", " Ja", "Hvor bor din søster nu?"]))
    joined = Doc.from_docs(docs)
    assert joined._.tree.children == [tree for doc in docs for tree in doc._.tree.children]
    assert [t._.surprisal for t in joined] == [t._.surprisal for doc in docs for t in doc]


def test_as_doc_keeps_what_it_can(doc):
    parts = [sent.as_doc(copy_user_data=True) for sent in doc.sents]
    assert str(parts[1]._.tree) == f"(ROOT {SECOND})"
    assert str(Doc.from_docs(parts[::-1])._.tree) == f"(ROOT {SECOND} {FIRST})"
    phrase = doc[1:4].as_doc(copy_user_data=True)
    assert str(phrase._.tree) == "(ROOT (VP (VBD left) (NP (NNP New) (NNP York))))"
    assert phrase[:]._.parent is None
    with pytest.raises(InfctxError, match="not a constituent"):
        _ = doc[0:2].as_doc(copy_user_data=True)._.tree


def test_another_sentences_record_never_describes_new_text(doc):
    first = doc[:5].as_doc(copy_user_data=True)
    joined = Doc.from_docs([first, Doc(doc.vocab, ["No", "rain"])])
    assert joined[5:]._.tree is None
    assert joined[5]._.tag_prob is None


def test_a_merge_inside_a_phrase_keeps_the_tree(doc):
    assert len(doc[2:4]._.tree.children) == 2
    merge(doc, 2, 4)
    assert str(doc[2:3]._.tree) == "(NP (NNP New_York))"
    assert doc._.tree.leaves() == [token.text for token in doc]
    assert doc[2]._.tag_prob is None
    merge(doc, 1, 3)
    assert doc[1]._.labels == ("VP",)
    assert str(doc._.tree.children[1]) == SECOND


@pytest.mark.parametrize(("start", "end"), list(combinations(range(6), 2)))
def test_any_merge_inside_a_sentence_leaves_a_tree(doc, start, end):
    assert doc._.tree.children
    merge(doc, start, end)
    first, second = doc._.tree.children
    assert first.label == "S" and first.leaves() == [token.text for token in doc[:-2]]
    assert str(second) == SECOND


def test_a_merge_across_sentences_raises(doc):
    assert doc._.tree.children
    merge(doc, 4, 6)
    with pytest.raises(InfctxError, match="merged across"):
        _ = doc._.tree
    with pytest.raises(InfctxError, match=r"merged across|not a constituent"):
        _ = next(doc.sents)._.parse_string


def test_split_tokens_become_sisters(doc):
    with doc.retokenize() as retokenizer:
        heads = [(doc[6], 0), (doc[6], 0)]
        retokenizer.split(doc[6], ["ho", "me"], heads, {"TAG": ["X", "Y"]})
    assert str(doc[6:8]._.tree) == "(ADVP (X ho) (Y me))"
    assert doc[6]._.tag_prob is None


def test_annotating_again_mends_a_merge(everything):
    doc = everything("Katten sover. Vi spiste.")
    assert doc[2]._.tag_prob is not None
    merge(doc, 2, 4)
    everything(doc)
    assert doc._.tree.leaves() == ["Katten", "sover", ". Vi", "spiste", "."]
    assert None not in [value for t in doc for value in (t._.tag_prob, t._.surprisal)]


def test_a_merged_token_has_the_surprisal_of_its_parts(lm):
    doc = lm("Vi spiste fem små pandekager.")
    bits, perplexity = doc[2]._.surprisal + doc[3]._.surprisal, doc._.perplexity
    merge(doc, 2, 4)
    assert (doc[2]._.surprisal, doc._.perplexity) == pytest.approx((bits, perplexity))


def test_a_changed_tag_shows_in_the_tree_and_loses_its_probability(nlp):
    doc = nlp("Katten sover.")
    doc[0].tag_ = "CAT"
    assert doc._.tree.tags()[0] == "CAT"
    assert doc[0]._.tag_prob is None


def test_a_very_deep_tree():
    register_extensions()
    size = 3000
    words, tags = ["a"] * size, ["X"] * size
    brackets = [("ROOT", 0, size), *(("P", start, size) for start in range(size - 1))]
    tree = Tree.from_brackets(words, tags, brackets)
    doc = sentence_to_doc(Vocab(), Sentence(words, tags, tree=tree))
    assert doc._.tree == tree
    assert len(list(doc[:]._.constituents)) == 2 * size - 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda data: b"\3" + data[1:], "format 3"), (lambda data: data[:40], "damaged")],
)
def test_an_unreadable_record_is_refused(doc, damage, message):
    doc.user_data = {key: damage(data) for key, data in doc.user_data.items()}
    with pytest.raises(InfctxError, match=message):
        _ = doc._.tree


def test_docs_saved_in_format_1_still_read():
    register_extensions()
    saved = DocBin().from_disk(Path(__file__).with_name("format-1.spacy"))
    parsed, tagged = saved.get_docs(Vocab())
    assert str(parsed._.tree) == (
        "(ROOT (S (NP (NOUN Bjørnen)) (VERB sover) (PUNCT .)) (S (VP (VERB Løb) (PUNCT !))))"
    )
    assert [t._.tag_prob for t in parsed] == [0.5, 0.75, 1, 1, 0.25, 1]
    assert [sent._.tree_repairs for sent in parsed.sents] == [(), ("fragments", "cut")]
    assert [t._.surprisal for t in parsed] == [9, 4, 1, 0, 7, 2]
    assert math.log2(parsed._.perplexity) == pytest.approx((23 + 0.5 + 1.5) / 7)
    assert str(tagged._.tree) == "(ROOT (S (INTJ Ja) (PUNCT .)))"


def test_parse_string_escapes_every_bracket_as_benepar_does(gold):
    tree = "(S (-LRB- -LSB-) (X -LCB-a/b-RCB-) (-RRB- -RSB-))"
    assert gold(tree)[:]._.parse_string == tree


def test_tag_probs_agree_with_each_token_through_every_change(nlp):
    def check(doc):
        by_characters = [1.0 if t.is_space and t.tag else chosen_tag_prob(t) for t in doc]
        assert [token._.tag_prob for token in doc] == by_characters
        assert doc._.tag_probs.dtype == np.float32
        np.testing.assert_array_equal(doc._.tag_probs, np.array(by_characters, np.float32))
        return by_characters

    doc = nlp.make_doc(TEXT)
    assert set(check(doc)) == {None}
    assert None not in check(nlp(doc))
    assert None not in check(nlp("Hun sover."))
    assert check(nlp("")) == []
    first, second = doc.sents
    check(Doc.from_docs([nlp.make_doc(first.text), second.as_doc(copy_user_data=True)]))
    check(second.as_doc(copy_user_data=True))
    doc[1].tag_ = "NEW"
    assert check(doc).count(None) == 1
    doc.user_data = nlp(TEXT.replace("Katten", "Glorpe")).user_data
    assert check(doc)[:5] == [None] * 5
    doc = nlp(TEXT)
    check(doc)
    merge(doc, 2, 4)
    assert check(doc).count(None) == 1


def test_the_documented_way_to_json(nlp):
    doc = nlp(TEXT)
    record = doc.to_json() | {"tree": str(doc._.tree), "tag_probs": [t._.tag_prob for t in doc]}
    assert json.loads(json.dumps(record)) == record
