import json
import shutil

import pytest
import spacy

from spacy_infctx.factories import make_treebank_reader


def conllu(*sentences):
    """Sentences of word/UPOS/XPOS, where a word that ends in + has no space after it."""
    lines = []
    for sentence in sentences:
        for number, token in enumerate(sentence.split(), 1):
            word, upos, xpos = token.split("/")
            misc = "SpaceAfter=No" if word.endswith("+") else "_"
            lines.append(f"{number}\t{word.rstrip('+')}\t_\t{upos}\t{xpos}\t_\t_\t_\t_\t{misc}")
        lines.append("")
    return "\n".join(lines) + "\n"


@pytest.fixture
def toy(infctx, toy_file, tmp_path):
    infctx("train", toy_file, tmp_path / "toy", "--lang", "da")
    return tmp_path / "toy"


def test_scores_match_a_count_on_paper(infctx, toy, tmp_path):
    gold = [
        "en/_/D hund/_/N sover/_/V ./_/P",
        "en/_/D kat/_/V spiser/_/V ./_/P",  # one known word wrong
        "en/_/D gris/_/N sover/_/V ./_/P",  # an unknown word right
        "en/_/D ko/_/V sover/_/_ ./_/P",  # an unknown word wrong, and one with no tag
    ]
    (file := tmp_path / "gold.conllu").write_text(conllu(*gold))
    assert infctx.scores(toy, file) == {
        "n_sentences": 4,
        "n_words": 16,
        "n_unknown": 2,
        "sents_p": 1,
        "sents_r": 1,
        "sents_f": 1,
        "tag_acc": pytest.approx(13 / 15),
        "pos_acc": None,
        "tag_acc_sent": 2 / 4,
        "tag_acc_known": 12 / 13,
        "tag_acc_unknown": 1 / 2,
        "confusions": [{"gold": "V", "predicted": "N", "count": 2}],
    }
    tables = " ".join(infctx("evaluate", toy, file).stdout.split())
    assert (
        "Tag accuracy 86.67 known words 92.31 unknown words 50.00 whole sentences 50.00" in tables
    )
    assert tables.endswith("V N 2")


def test_raw_goes_through_the_tokenizer(infctx, toy, tmp_path):
    gold = conllu("en/_/D hund/_/N sover+/_/V ./_/P", "en+/_/D hund/_/N sover/_/V ./_/P")
    (file := tmp_path / "gold.conllu").write_text(gold)
    assert infctx.scores(toy, file)["tag_acc"] == 1
    scores = infctx.scores(toy, file, "--raw")
    assert (scores["token_p"], scores["token_r"]) == pytest.approx((6 / 7, 6 / 8))
    assert scores["tag_acc_known"] == 6 / 8
    assert {row["predicted"] for row in scores["confusions"]} == {"(other tokens)"}


@pytest.mark.parametrize(("column", "other"), [("upos", "xpos"), ("xpos", "upos")])
def test_the_column_is_the_models_unless_told(infctx, tmp_path, column, other):
    file = tmp_path / "gold.conllu"
    file.write_text(conllu(*["en/DET/D hund/NOUN/N sover/VERB/V"] * 10))
    infctx("train", file, tmp_path / "out", "--lang", "da", "--tags", column)
    result = infctx("evaluate", tmp_path / "out", file, "--json")
    assert json.loads(result.stdout)["tag_acc"] == 1
    assert "Warning" not in result.stderr
    result = infctx("evaluate", tmp_path / "out", file, "--json", "--tags", other)
    assert json.loads(result.stdout)["tag_acc"] == 0
    assert "different tag set" in result.stderr


def test_fine_tags_are_found_when_they_include_the_coarse_ones(infctx, tmp_path):
    sentences = ["en/D/D hund/N/N sover/V/V", "to/D/D hunde/N/NS sov/V/VD"] * 10
    (file := tmp_path / "gold.conll").write_text(conllu(*sentences))
    infctx("train", file, tmp_path / "out", "--lang", "da")
    file.write_text(conllu(*sentences, "en/D/D hund/N/NEW sover/V/V"))
    assert infctx.scores(tmp_path / "out", file)["tag_acc"] == pytest.approx(62 / 63)


@pytest.mark.parametrize(("model", "key"), [("parser", "tree_f"), ("lm", "perplexity")])
def test_scores_are_those_of_spacys_own_evaluation(infctx, dev_file, request, model, key):
    path = request.getfixturevalue(model)
    nlp = spacy.load(path)
    examples = list(make_treebank_reader(dev_file)(nlp))
    expected = nlp.evaluate(examples)[key]
    assert infctx.scores(path, dev_file)[key] == pytest.approx(expected)
    shown = 100 * expected if key == "tree_f" else expected
    assert f"{shown:,.2f}" in infctx("evaluate", path, dev_file).stdout


def test_a_language_model_is_scored_on_raw_text(infctx, lm, text_file, dev_file):
    seen, unseen = infctx.scores(lm, text_file), infctx.scores(lm, dev_file)
    assert 1 < seen["perplexity"] < unseen["perplexity"]


def test_output_saves_the_json(infctx, tagger, dev_file, tmp_path):
    infctx("evaluate", tagger, dev_file, "--output", tmp_path / "new" / "scores.json")
    saved = json.loads((tmp_path / "new" / "scores.json").read_text("utf-8"))
    assert saved == infctx.scores(tagger, dev_file)


@pytest.mark.parametrize(
    "name", ["config.cfg", "meta.json", "tokenizer", "vocab/strings.json", "infctx_tagger/model"]
)
def test_a_damaged_pipeline_is_refused_by_name(infctx, tagger, dev_file, tmp_path, name):
    file = shutil.copytree(tagger, tmp_path / "damaged") / name
    file.write_bytes(file.read_bytes()[:40])
    assert "damaged" in infctx.error("evaluate", tmp_path / "damaged", dev_file)


def test_what_is_not_a_model(infctx, dev_file, tmp_path):
    assert "neither a pipeline" in infctx.error("evaluate", dev_file, dev_file)
    assert "neither a pipeline" in infctx.error("evaluate", "numpy", dev_file)
    spacy.blank("da").to_disk(tmp_path / "model-best")
    assert "Did you mean" in infctx.error("evaluate", tmp_path, dev_file)
    assert "no spacy-infctx" in infctx.error("evaluate", tmp_path / "model-best", dev_file)
