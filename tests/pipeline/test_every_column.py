"""Nothing is lost between a treebank, its Docs and the components that spaCy trains on them."""

from pathlib import Path

import pytest
import spacy
from spacy.cli.init_config import init_config
from spacy.cli.train import train
from spacy.tokens import Doc, DocBin, Span
from spacy.training.converters import conllu_to_docs
from spacy.vocab import Vocab

from spacy_infctx.factories import make_treebank_reader
from spacy_infctx.pipeline.corpus import load_sentences
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence, format_conllu

FILE = Path(__file__).parents[1] / "treebank" / "every_column.conllu"


def save(path, docs):
    DocBin(docs=docs, store_user_data=True).to_disk(path)
    return path


def as_docs(sentences):
    vocab = Vocab()
    return [sentence_to_doc(vocab, sentence) for sentence in sentences]


@pytest.mark.parametrize("tags", [None, "upos"])
@pytest.mark.parametrize("joined", [False, True])
def test_a_file_survives_docs(tmp_path, tags, joined):
    docs = as_docs(load_sentences(FILE, tags=tags, trees=True))
    path = save(tmp_path / "a.spacy", [Doc.from_docs(docs)] if joined else docs)
    assert "".join(map(format_conllu, load_sentences(path))) == FILE.read_text("utf-8")
    for column in "upos", "xpos":
        assert load_sentences(path, tags=column) == load_sentences(FILE, tags=column, trees=True)


def test_docs_follow_spacys_conventions():
    first, second, _ = as_docs(load_sentences(FILE))
    assert [token.dep_ for token in first] == ["nsubj", "ROOT", "obj", "punct"]
    assert [token.lemma_ for token in second] == ["de", "", '"']
    assert [str(token.morph) for token in first] == load_sentences(FILE)[0].morphs
    assert all(token.has_morph() for token in first)
    (bare,) = as_docs([Sentence(["a"], ["X"])])
    assert not bare[0].has_morph()
    assert not bare.user_data


def test_what_was_kept_beside_a_doc_yields_to_changes():
    _, second, third = as_docs(load_sentences(FILE))
    with second.retokenize() as retokenizer:
        retokenizer.merge(second[:2])
    assert doc_to_sentences(second)[0].multiwords == []
    third[1].tag_, third[1].dep_ = "NEW", "obj"
    (sentence,) = doc_to_sentences(third)
    assert (sentence.xpos, sentence.deps) == (["NN", "NEW"], ["ROOT", "obj"])


def test_a_blank_line_in_a_doc_starts_a_paragraph():
    words = ["a", "\n", "b", "\n\n", "c"]
    doc = Doc(Vocab(), words, sent_starts=[True, False, True, False, True])
    assert [each.new_paragraph for each in doc_to_sentences(doc)] == [False, False, True]


def test_unset_features_are_not_taken_for_none(tmp_path):
    doc = Doc(Vocab(), ["a", "b"], tags=["X", "X"])
    doc[0].set_morph("A=1")
    with pytest.warns(UserWarning, match="1 of 1 sentences some word's morph is unset"):
        assert load_sentences(save(tmp_path / "a.spacy", [doc]))[0].morphs is None
    doc[1].set_morph("")
    assert load_sentences(save(tmp_path / "a.spacy", [doc]))[0].morphs == ["A=1", ""]


def test_the_placeholders_of_spacy_convert_are_not_annotations(tmp_path):
    rows = "\n".join(f"{n}\t{word}\t_\tX\t_\t_\t_\t_\t_\t_" for n, word in enumerate("a_.", 1))
    path = save(tmp_path / "a.spacy", conllu_to_docs(f"{rows}\n\n{rows}", 2, no_print=True))
    assert [(s.lemmas, s.morphs, s.deps) for s in load_sentences(path)] == [(None,) * 3] * 2
    (example,) = make_treebank_reader(path)(spacy.blank("da"))
    assert [sent.text for sent in example.reference.sents] == ["a _ ."] * 2
    assert (example.reference[0].lemma_, example.reference[0].dep_) == ("", "")


def test_the_reader_keeps_docs_whole(tmp_path):
    doc = Doc.from_docs(as_docs(load_sentences(FILE)))
    doc.ents = [Span(doc, 2, 3, "AMOUNT", kb_id="Q1")]
    doc.spans["across"] = [Span(doc, 3, 6, "BOTH")]
    doc.cats = {"trade": 1.0}
    path = save(tmp_path / "a.spacy", [doc])
    (example,) = make_treebank_reader(path)(spacy.blank("da"))
    assert example.reference.to_json() == doc.to_json()
    assert [len(sent) for sent in example.predicted.sents] == [4, 3, 2]
    assert not any(map(example.predicted.has_annotation, ["TAG", "DEP", "ENT_IOB", "LEMMA"]))

    (example,) = make_treebank_reader(path, tags="upos", trees=True)(spacy.blank("da"))
    found = doc_to_sentences(example.reference)
    assert found == load_sentences(FILE, tags="upos", trees=True)
    assert found[2].xpos == ["NN", "POS"]
    assert [ent.label_ for ent in example.reference.ents] == ["AMOUNT"]


def test_spacys_components_train_beside_ours(sentences, tmp_path):
    docs = as_docs([*sentences[:20], *load_sentences(FILE, tags="upos")])
    for doc in docs:
        doc.ents = [Span(doc, token.i, token.i + 1, "WHO") for token in doc if token.pos_ == "PRON"]
    path = str(save(tmp_path / "a.spacy", docs))
    config = init_config(lang="da", pipeline=["morphologizer", "parser", "ner"])
    config["nlp"]["pipeline"].append("infctx_tagger")
    config["components"]["infctx_tagger"] = {"factory": "infctx_tagger", "overwrite": True}
    config["components"]["parser"]["min_action_freq"] = 1
    for part in "train", "dev":
        config["corpora"][part] = {"@readers": "infctx.Treebank.v1", "path": path}
    config["training"]["max_steps"] = 1
    config.to_disk(tmp_path / "config.cfg")
    train(tmp_path / "config.cfg", tmp_path / "out")

    nlp = spacy.load(tmp_path / "out" / "model-last")
    assert {"nsubj", "obj", "nmod:poss", "ROOT"} <= set(nlp.get_pipe("parser").labels)
    assert "POS=VERB|Tense=Past" in nlp.get_pipe("morphologizer").labels
    assert nlp.get_pipe("ner").labels == ("WHO",)
    assert nlp.meta["performance"]["tag_acc"] > 0.9
