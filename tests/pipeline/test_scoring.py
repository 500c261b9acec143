import math

import pytest
import spacy
from spacy.cli.evaluate import evaluate
from spacy.cli.train import train
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_infctx import InfctxError
from spacy_infctx.factories import make_treebank_reader
from spacy_infctx.pipeline.scoring import score_tags, score_tags_and_trees
from spacy_infctx.treebank import BracketScore

DOGS = "(S (NP (NNS Dogs)) (VP (VBP bark)) (. .))"
CATS = "(S (NP (NNS Cats)) (VP (VBP like) (NP (NN ice-cream))) (. .))"


def tree_scores(predicted, reference, suffix=""):
    scores = score_tags_and_trees([Example(predicted, reference)])
    return pytest.approx([scores[f"tree_{name}{suffix}"] for name in ("p", "r", "exact")])


def test_punctuation_is_ignored_as_the_gold_tree_has_it(gold):
    predicted = gold("(S (NP (NNS Dogs)) (VP (VBP bark) (X (NN .))))")
    assert tree_scores(predicted, gold(DOGS)) == [1, 1, 1]


def test_joined_sentences(gold):
    assert tree_scores(gold(f"(S {DOGS} {CATS})"), gold(DOGS, CATS)) == [7 / 8, 1, 1 / 2]


def test_a_split_sentence(gold):
    predicted = gold("(NP (NNS Dogs))", "(VP (VBP bark) (. .))")
    assert tree_scores(predicted, gold(DOGS)) == [1, 2 / 3, 0]


def test_punctuation_on_the_wrong_side_of_a_boundary(gold):
    predicted = gold(DOGS.replace(" (. .)", ""), CATS.replace("(S ", "(S (. .) "))
    assert tree_scores(predicted, gold(DOGS, CATS)) == [1, 1, 1]


def test_split_and_joined_tokens(gold):
    split = CATS.replace("(NN ice-cream)", "(NP (NN ice)) (HYPH -) (NN cream)")
    assert tree_scores(gold(split), gold(CATS)) == [4 / 5, 1, 0]
    assert tree_scores(gold(CATS), gold(split)) == [1, 4 / 5, 0]
    assert tree_scores(gold("(S (NP (NNS Dogs)) (VP (VBP bark.)))"), gold(DOGS)) == [1, 1, 1]


def test_the_short_scores_stop_at_forty_words(gold):
    def flat(label, size):
        return f"({label} {'(NN a) ' * (size - 1)} (. .))"

    predicted, reference = gold(flat("S", 40), flat("X", 41)), gold(flat("S", 40), flat("S", 41))
    assert tree_scores(predicted, reference) == [1 / 2, 1 / 2, 1 / 2]
    assert tree_scores(predicted, reference, "_40") == [1, 1, 1]


def test_an_unparsed_sentence_counts_and_another_text_is_refused(gold):
    reference = gold(DOGS)
    assert tree_scores(Doc(reference.vocab, ["Dogs", "\n", "bark", "."]), reference) == [0, 0, 0]
    with pytest.raises(InfctxError, match="Cannot align"):
        tree_scores(gold(CATS), reference)


def test_gold_trees_that_were_dropped_are_reported(gold):
    with pytest.warns(UserWarning, match="1 of 1 gold sentences"):
        scores = score_tags_and_trees([Example(gold(DOGS), gold(DOGS)[:].as_doc())])
    assert (scores["tree_f"], scores["tag_acc"]) == (None, 1)


def test_whitespace_is_not_scored(gold):
    vocab, words = gold(DOGS).vocab, ["a", "\n", "b"]
    predicted, reference = (Doc(vocab, words, tags=["A", "_SP", last]) for last in "BC")
    assert score_tags([Example(predicted, reference)]) == {
        "tag_acc": 0.5,
        "pos_acc": None,
        "morph_acc": None,
    }


def test_another_tag_set_warns(nlp, gold):
    with pytest.warns(UserWarning, match="different tag set.*NNS"):
        nlp.evaluate([Example(nlp.make_doc("Dogs bark."), gold(DOGS))])


@pytest.mark.filterwarnings("error::UserWarning")
def test_scores_agree_with_counting_directly(everything, starter):
    examples = list(make_treebank_reader(starter / "dev.conllu", trees=True)(everything))
    scores = everything.evaluate(examples)
    brackets, right, bits = BracketScore(), [], 0
    for example in examples:
        doc = everything(example.predicted)
        brackets.add(example.reference._.tree, doc._.tree)
        right += [a.tag_ == b.tag_ for a, b in zip(doc, example.reference, strict=True)]
        bits += math.log2(doc._.perplexity) * (len(doc) + 1)
    expected = {
        "tag_acc": sum(right) / len(right),
        "tree_f": brackets.f1,
        "tree_exact": brackets.exact,
        "perplexity": 2 ** (bits / (len(right) + len(examples))),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_spacy_train_and_evaluate(starter, tmp_path, capsys):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_parser", config={"rescore": False})
    nlp.add_pipe("infctx_lm")
    reader = {"@readers": "infctx.Treebank.v1", "path": str(starter / "dev.conllu")}
    config = nlp.config
    config["corpora"] = {"train": reader, "dev": reader}
    config["training"]["max_steps"] = 1
    config.to_disk(tmp_path / "config.cfg")
    train(tmp_path / "config.cfg", tmp_path)
    assert {"TAG_ACC", "TREE_F", "TREE_F_40", "PERPLEXITY"} <= set(capsys.readouterr().out.split())

    docs = [example.reference for example in make_treebank_reader(reader["path"], trees=True)(nlp)]
    joined = Doc.from_docs(docs)
    DocBin(docs=[joined], store_user_data=True).to_disk(tmp_path / "dev.spacy")
    scores = evaluate(tmp_path / "model-best", tmp_path / "dev.spacy", per_component=True)
    performance = spacy.util.load_meta(tmp_path / "model-best" / "meta.json")["performance"]
    assert performance["tree_f"] > 0.5
    assert scores["infctx_parser"]["tree_f"] == pytest.approx(performance["tree_f"], abs=0.05)
    assert scores["infctx_lm"]["perplexity"] > 1
