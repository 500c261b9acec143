from dataclasses import replace

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training.converters import conllu_to_docs
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.factories import make_treebank_reader
from spacy_infctx.pipeline.corpus import doc_to_sentences, load_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence, Tree


def save(path, sentences, user_data=True):
    vocab = Vocab()
    docs = [sentence_to_doc(vocab, sentence) for sentence in sentences]
    DocBin(docs=docs, store_user_data=user_data).to_disk(path)
    return path


def test_sentences_survive_a_docbin_of_any_name(sentences, tmp_path):
    save(tmp_path / "train.txt", sentences)
    (tmp_path / "README.md").write_text("About this corpus.")
    assert load_sentences(tmp_path) == sentences


def test_heads_in_a_docbin_are_projected(sentences, tmp_path):
    path = save(tmp_path / "a.spacy", sentences, user_data=False)
    assert not any(sentence.tree for sentence in load_sentences(path))
    assert load_sentences(path, trees=True) == sentences


def test_awkward_sentences_survive(tmp_path):
    words, tags = ["a", ".", "10 000", ")"], ["A", ".", "N", "-RRB-"]
    forest = Tree.from_brackets(words, tags, [("ROOT", 0, 4), ("X", 0, 2), ("Y", 2, 3)])
    awkward = [
        Sentence(words, tags, tree=forest),
        Sentence(words, tags, heads=[0, 1, 0, 3]),
        Sentence(words, ["A", "", "", "B"], ["", "PUNCT", "", ""], [False, True, True, False]),
    ]
    assert load_sentences(save(tmp_path / "a.spacy", awkward)) == awkward


def test_choosing_a_column_of_a_docbin(tmp_path):
    both = Sentence(["Ja"], ["I="], ["INTJ"])
    path = save(tmp_path / "a.spacy", [both])
    assert load_sentences(path)[0].tags == load_sentences(path, tags="xpos")[0].tags == ["I="]
    assert load_sentences(path, tags="upos")[0].tags == ["INTJ"]
    assert load_sentences(save(path, [replace(both, tags=[""])]))[0].tags == ["INTJ"]
    with pytest.raises(TreebankError, match="no XPOS"):
        load_sentences(path, tags="xpos")
    with pytest.raises(TreebankError, match="no UPOS"):
        load_sentences(save(path, [replace(both, pos=None)]), tags="upos")


def test_unusable_docbins_are_named(tmp_path):
    path = save(tmp_path / "a.spacy", [Sentence([f"w{n}"], ["X"]) for n in range(500)])
    with pytest.raises(TreebankError, match=r"a\.spacy: no sentence.*store_user_data"):
        load_sentences(path, trees=True)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(TreebankError, match=r"a\.spacy is a damaged"):
        load_sentences(path)
    with pytest.raises(TreebankError, match="no sentences"):
        load_sentences(save(path, []))
    (tmp_path / "a.conllu").write_text("Ja\tINTJ\n")
    with pytest.raises(TreebankError, match=r"both.*a\.conllu"):
        load_sentences(tmp_path)


def test_spacy_convert_of_a_file_without_heads():
    rows = [f"{n}\t{word}\t_\tX\t_\t_\t_\t_\t_\t_" for n, word in enumerate(["a", "b", "."], 1)]
    (doc,) = conllu_to_docs("\n\n".join(["\n".join(rows)] * 2), n_sents=2, no_print=True)
    assert [(s.words, s.heads) for s in doc_to_sentences(doc)] == [(["a", "b", "."], None)] * 2


def test_whitespace_is_dropped_and_heads_follow():
    words = ["a", "\n", "b"]
    doc = Doc(Vocab(), words, [False] * 3, heads=[2, 0, 2], deps=["nsubj", "dep", "ROOT"])
    expected = Sentence(["a", "b"], ["", ""], None, [True, False], [2, 0], deps=["nsubj", "root"])
    assert doc_to_sentences(doc) == [expected]
    doc[0].head = doc[1]
    doc[1].head = doc[2]
    assert doc_to_sentences(doc) == [expected]


def test_predicted_docs(tagger, parser):
    text = "Katten\nsover. Vi spiste. "
    assert [s.tree for s in doc_to_sentences(tagger(text))] == [None, None]
    doc = parser(text)
    assert [s.tree.children[0] for s in doc_to_sentences(doc)] == doc._.tree.children
    assert doc_to_sentences(parser("")) == doc_to_sentences(parser(" ")) == []


def test_the_reader_gives_away_only_tokens_and_boundaries(starter, sentences):
    nlp = spacy.blank("da")
    examples = list(make_treebank_reader(starter / "train.conllu", trees=True)(nlp))
    assert [doc_to_sentences(example.reference)[0] for example in examples] == sentences
    for example, sentence in zip(examples, sentences, strict=True):
        bare = Sentence(sentence.words, [""] * len(sentence.words), spaces=sentence.spaces)
        assert doc_to_sentences(example.predicted) == [bare]
    with pytest.raises(InfctxError, match=r"paths\.train"):
        list(make_treebank_reader(None)(nlp))
