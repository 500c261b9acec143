import gzip

import pytest
import spacy

from spacy_infctx import console
from spacy_infctx.starter import starter_folder

pytestmark = pytest.mark.usefixtures("few_special_cases")

BRACKETS = "( (S (NP (D en) (N hund)) (VP (V sover)) (. .)) )\n" * 12


def tags_of(model, text):
    return [token.tag_ for token in spacy.load(model)(text)]


def test_the_result_is_an_ordinary_pipeline(tagger):
    assert spacy.load(tagger).pipe_names == ["infctx_senter", "infctx_tagger", "infctx_lemmatizer"]
    assert tags_of(tagger, "Hun har en hund.") == ["PRON", "VERB", "DET", "NOUN", "PUNCT"]


def test_brackets_train_a_parser_unless_told(infctx, tmp_path):
    (trees := tmp_path / "trees.txt").write_text(BRACKETS)
    infctx("train", trees, tmp_path / "out", "--lang", "da")
    tree = spacy.load(tmp_path / "out")("en hund sover.")._.tree
    assert str(tree) == "(ROOT (S (NP (D en) (N hund)) (VP (V sover)) (. .)))"
    infctx("train", trees, tmp_path / "out", "--lang", "da", "--task", "tag")
    assert spacy.load(tmp_path / "out").pipe_names == ["infctx_senter", "infctx_tagger"]
    assert not (tmp_path / "out" / "infctx_parser").exists()


def test_settings_are_json_or_bare_strings(infctx, toy_file, tmp_path):
    settings = ["max_context=2", "decoder=astar", 'heuristic="full"', "rescore=false"]
    options = [word for setting in settings for word in ("--set", setting)]
    infctx("train", toy_file, tmp_path / "out", "--lang", "da", *options)
    component = spacy.load(tmp_path / "out").get_pipe("infctx_tagger")
    assert (component.model.training.max_context, component.model.training.rescore) == (2, False)
    assert (component.decoding.decoder, component.decoding.heuristic) == ("astar", "full")


def test_dev_is_scored(infctx, toy_file, tmp_path):
    result = infctx("train", toy_file, tmp_path / "out", "--lang", "da", "--dev", toy_file)
    assert "Tag accuracy 100.00" in " ".join(result.stdout.split())


def test_progress_in_a_log_is_plain_lines(infctx, toy_file, tmp_path, monkeypatch):
    monkeypatch.setattr(console, "_LOG_SECONDS", 0)
    result = infctx("train", toy_file, tmp_path / "out", "--lang", "da")
    assert "100%" in result.stderr
    assert b"\r" not in result.stderr_bytes
    assert result.stdout == ""


def test_encoding(infctx, tmp_path):
    (corpus := tmp_path / "mac.tsv").write_text("røde\tA\næbler\tN\n\n" * 10, "mac-roman")
    infctx("train", corpus, tmp_path / "out", "--lang", "da", "--encoding", "mac-roman")
    assert spacy.load(tmp_path / "out").get_pipe("infctx_tagger").model.knows("æbler")


def test_base_gives_its_language_task_and_words(infctx, parser, tmp_path):
    infctx("train", starter_folder("sv") / "dev.conllu", tmp_path / "out", "--base", parser)
    nlp = spacy.load(tmp_path / "out")
    assert (nlp.lang, nlp.pipe_names) == ("da", spacy.load(parser).pipe_names)
    assert all(map(nlp.get_pipe("infctx_parser").model.knows, ["ikke", "och"]))


def test_classes_decide_an_unknown_word(infctx, tmp_path):
    words = [f"{a}{b}x" for a in "bdfgklmn" for b in "aeiouy"]
    tags = {word: "AB"[(n + n // 6) % 2] for n, word in enumerate(words)}
    (corpus := tmp_path / "train.tsv").write_text("".join(f"{w}\t{t}\n\n" for w, t in tags.items()))
    classes = tags | {"zqx": "A", "wqx": "B"}
    (file := tmp_path / "classes.tsv").write_text(
        "".join(f"{w}\t{c}\n" for w, c in classes.items())
    )
    infctx("train", corpus, tmp_path / "out", "--lang", "da", "--classes", file)
    assert [tags_of(tmp_path / "out", word) for word in ("zqx", "wqx")] == [["A"], ["B"]]


@pytest.mark.parametrize(
    "content",
    [
        "en hund sover.\n",
        "1\ten\t_\tDET\t_\t_\t_\t_\t_\t_\n2\thund\t_\tNOUN\t_\t_\t_\t_\t_\t_\n"
        "3\tsover\t_\tVERB\t_\t_\t_\t_\t_\t_\n4\t.\t_\tPUNCT\t_\t_\t_\t_\t_\t_\n\n",
        "en\tD\nhund\tN\nsover\tV\n.\tP\n\n",
        "en D\nhund N\nsover V\n. P\n\n",
        "en/D hund/N sover/V ./P\n",
        "( (S\n  (NP (D en) (N hund))\n  (VP (V sover))\n  (. .)) )\n",
    ],
)
def test_a_language_model_takes_text_or_any_treebank(infctx, tmp_path, content):
    (corpus := tmp_path / "corpus").write_bytes(gzip.compress(content.encode() * 5))
    result = infctx("train", corpus, tmp_path / "out", "--lang", "da", "--task", "lm")
    assert "on 5 sentences (20 words)" in result.stderr


def test_short_lines_of_text_are_not_taken_for_a_treebank(infctx, tmp_path):
    (corpus := tmp_path / "corpus").write_text("hunden sover\nkatten spiser\n" * 5)
    result = infctx("train", corpus, tmp_path / "out", "--lang", "da", "--task", "lm")
    assert "on 10 sentences (20 words)" in result.stderr


def test_a_broken_treebank_is_not_taken_for_text(infctx, tmp_path):
    (corpus := tmp_path / "corpus").write_text(BRACKETS + "( (S (N hund)\n")
    command = ("train", corpus, tmp_path / "out", "--lang", "da", "--task", "lm")
    assert "line 13" in infctx.error(*command)
    assert "Saved" in infctx(*command, "--read-as", "text").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--lang"),
        (["--lang", "danish"], "no language 'danish'"),
        (["--lang", "../da"], "no language"),
        (["--lang", ""], "no language"),
        (["--lang", "da", "--set", "decoder"], "KEY=VALUE"),
        (["--lang", "da", "--set", "decodr=astar"], "no setting 'decodr'"),
        (["--lang", "da", "--set", "decoder=best"], "marginal"),
        (["--lang", "da", "--set", 'beam="7"'], "beam"),
        (["--lang", "da", "--set", "overwrite=yes"], "true or false"),
        (["--lang", "da", "--task", "parse"], "toy.tsv"),
        (["--lang", "da", "--dev", "nowhere"], "nowhere"),
        (["--lang", "da", "--base", "nowhere"], "nowhere"),
        (["--lang", "da", "--classes", "nowhere"], "nowhere"),
        (["--lang", "da", "--encoding", "klingon"], "klingon"),
        (["--lang", "da", "--task", "lm", "--base", "nowhere"], "not --task lm"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(infctx, toy_file, tmp_path, options, message):
    assert message in infctx.error("train", toy_file, tmp_path / "out", *options)
    assert list(tmp_path.iterdir()) == [toy_file]


def test_the_scores_on_dev_are_kept_in_the_meta(infctx, toy_file, tmp_path):
    infctx("train", toy_file, tmp_path / "out", "--lang", "da", "--dev", toy_file)
    scores = spacy.load(tmp_path / "out").meta["performance"]
    expected = infctx.scores(tmp_path / "out", toy_file, "--running-text")
    assert scores["tag_acc"] == 1 and scores.items() <= expected.items()
