"""A sentence's weight, from the file to what each component learns."""

from dataclasses import replace

import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx import InfctxError
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_to_doc
from spacy_infctx.treebank import Sentence, read_treebank
from spacy_infctx.treebank.formats.write import format_conllu

ROW = "1\tja\tja\tINTJ\t_\t_\t0\troot\t_\t_\n\n"


def read(tmp_path, text):
    (path := tmp_path / "weighted.conllu").write_text(text, "utf-8")
    return read_treebank(path)


def test_a_weight_is_read_written_and_kept_by_a_doc(tmp_path):
    sentences = read(tmp_path, f"# infctx_weight = 0.25\n{ROW}{ROW}#infctx_weight=0\n{ROW}")
    assert [one.weight for one in sentences] == [0.25, 1, 0]
    assert read(tmp_path, "".join(map(format_conllu, sentences))) == sentences
    docs = [sentence_to_doc(spacy.blank("xx").vocab, one) for one in sentences]
    assert [doc_to_sentences(doc)[0].weight for doc in docs] == [0.25, 1, 0]


@pytest.mark.parametrize("value", ["", "much", "-1", "nan", "inf", "1e9", "1\n# infctx_weight = 2"])
def test_a_bad_weight_is_refused_by_its_line(tmp_path, value):
    with pytest.raises(InfctxError, match=r"weighted.conllu, line [34]: .*weight"):
        read(tmp_path, f"{ROW}# infctx_weight = {value}\n{ROW}")


def rivals(first, second):
    """Two analyses of the same words that differ in every column, each with its weight."""
    words = ["han", "ser", "får", "nu"]
    one = Sentence(words, ["PRON", "VERB", "NOUN", "ADV"], heads=[2, 0, 2, 2], weight=first)
    one.lemmas, one.deps = ["han", "se", "får", "nu"], ["nsubj", "root", "obj", "advmod"]
    other = Sentence(words, ["PRON", "VERB", "NOUN", "ADJ"], heads=[2, 0, 2, 3], weight=second)
    other.lemmas, other.deps = ["han", "se", "fåre", "nu"], ["nsubj", "root", "obl", "amod"]
    return [one, other] * 15


def fitted(sentences, *factories, **config):
    nlp = spacy.blank("xx")
    for factory in factories:
        nlp.add_pipe(factory, config=config if factory == "infctx_parser" else {}).fit(sentences)
    return nlp


@pytest.mark.parametrize("weights", [(1, 0.2), (0.2, 1), (4, 1), (1, 4)])
def test_the_heavier_analysis_wins_in_every_column(weights):
    sentences = rivals(*weights)
    heavier = max(sentences, key=lambda one: one.weight)
    nlp = fitted(sentences, "infctx_parser", "infctx_lemmatizer", dependencies=True)
    [found] = doc_to_sentences(nlp("han ser får nu"))
    for column in "tags", "lemmas", "heads", "deps":
        assert getattr(found, column) == getattr(heavier, column)


@pytest.mark.parametrize("weights", [(1, 0.2), (0.2, 1)])
def test_the_heavier_tree_wins(weights):
    sentences = [replace(one, tags=["A", "B", "C", "D"]) for one in rivals(*weights)]
    alone = fitted([max(sentences, key=lambda one: one.weight)] * 5, "infctx_parser")
    text = "han ser får nu"
    assert fitted(sentences, "infctx_parser")(text)._.tree == alone(text)._.tree


def test_the_language_model_expects_the_heavier_word():
    sentences = [
        Sentence(["a", "b"], ["", ""], weight=0.3),
        Sentence(["a", "c"], ["", ""], weight=2),
    ]
    nlp = fitted(sentences * 20, "infctx_lm")
    assert nlp("a b")[1]._.surprisal > nlp("a c")[1]._.surprisal + 2


@pytest.mark.parametrize("splits", [True, False])
def test_the_senter_follows_the_heavier_sentences(splits):
    def sentence(text, weight):
        return Sentence(text.split(), ["X"] * len(text.split()), weight=weight)

    apart, whole = (20, 1) if splits else (1, 20)
    sentences = []
    for n in range(200):
        sentences += [sentence(f"Vi så {n} ting :", apart), sentence("Den var stor .", apart)]
        sentences.append(sentence(f"Vi så {n} ting : Den var stor .", whole))
    nlp = fitted(sentences, "infctx_senter")
    doc = nlp(Doc(nlp.vocab, sentences[2].words))
    assert doc[5].is_sent_start is splits


def test_a_sentence_of_no_weight_leaves_no_trace(sentences):
    ignored = Sentence(["blorp"], ["ODD"], weight=0)
    tagger, other = (
        fitted(each, "infctx_tagger") for each in (sentences[:20], [ignored, *sentences[:20]])
    )
    assert tagger.get_pipe("infctx_tagger").to_bytes() == other.get_pipe("infctx_tagger").to_bytes()
    with pytest.raises(InfctxError, match="'blorp' has the weight -2"):
        fitted([replace(ignored, weight=-2)], "infctx_tagger")
