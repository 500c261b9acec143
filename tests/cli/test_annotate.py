import gzip
import os
import subprocess
import sys

import conllu
import nltk
import pytest
import spacy

from spacy_infctx.cli.annotate import annotator
from spacy_infctx.cli.annotate.annotator import Options
from spacy_infctx.cli.loading import load_pipeline
from spacy_infctx.cli.texts import Text

TEXT = "Hun købte tre røde æbler. Han sover.\n\nVi bor på en ø.\n"
AWKWARD = (
    "a\tb\xa0c  d\x0be\x85f\u2028g :) (x) 😀 https://a.dk/?b=c|d # _\n \t\n#tag\n" + "x" * 5000
)


def test_conllu_says_what_the_pipeline_says(infctx, tagger):
    sentences = conllu.parse(infctx("annotate", tagger, stdin=TEXT).stdout)
    assert [sentence.metadata for sentence in sentences] == [
        {"sent_id": "1-1-1", "text": "Hun købte tre røde æbler."},
        {"sent_id": "1-1-2", "text": "Han sover."},
        {"sent_id": "1-3-1", "text": "Vi bor på en ø."},
    ]
    docs = spacy.load(tagger).pipe(TEXT.splitlines())
    assert [(w["form"], w["upos"], w["xpos"]) for sentence in sentences for w in sentence] == [
        (token.text, token.pos_, None) for doc in docs for token in doc
    ]
    assert [word["misc"] for word in sentences[1]] == [None, {"SpaceAfter": "No"}, None]


@pytest.mark.parametrize("model", ["tagger", "parser"])
def test_awkward_text_reads_back_in_every_format(infctx, request, model):
    path = request.getfixturevalue(model)
    sentences = [s for record in infctx.records(path, stdin=AWKWARD) for s in record["sentences"]]
    words = [sentence["words"] for sentence in sentences]
    assert "".join(word for one in words for word in one) == "".join(AWKWARD.split())
    blocks = conllu.parse(infctx("annotate", path, stdin=AWKWARD).stdout)
    assert [[word["form"] for word in block] for block in blocks] == words
    lines = infctx("annotate", path, "--format", "brackets", stdin=AWKWARD).stdout.splitlines()
    assert [len(nltk.Tree.fromstring(line).leaves()) for line in lines] == list(map(len, words))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hun købte <b>tre</b> æbler.", ["Hun", "købte", "<b>", "tre", "</b>", "æbler", "."]),
        ("<b>Hej</b> du\xad", ["<b>", "Hej", "</b>", "du\xad"]),
        ("Det var i 2019.Han  sover", ["Det", "var", "i", "2019", ".", "Han", "sover"]),
    ],
)
def test_no_token_is_invented_beside_markup(infctx, tagger, text, words):
    (record,) = infctx.records(tagger, stdin=text)
    assert [word for sentence in record["sentences"] for word in sentence["words"]] == words


def test_its_conllu_is_a_treebank(infctx, parser, text_file, tmp_path):
    (file := tmp_path / "out").write_bytes(infctx("annotate", parser, text_file).stdout_bytes)
    assert infctx.scores(parser, file)["tag_acc"] == 1


def test_trees_and_probabilities(infctx, parser):
    doc = spacy.load(parser)("Han sover.")
    tree = str(doc._.tree)
    assert infctx("annotate", parser, "--format", "brackets", stdin=doc.text).stdout == tree + "\n"
    assert f"# tree = {tree}\n" in infctx("annotate", parser, stdin=doc.text).stdout
    (sentence,) = infctx.records(parser, stdin=doc.text)[0]["sentences"]
    assert sentence["tree"] == tree
    assert sentence["tag_probs"] == pytest.approx([token._.tag_prob for token in doc], rel=1e-5)


def test_surprisal(infctx, lm):
    doc = spacy.load(lm)("Han sover.")
    bits = [token._.surprisal for token in doc]
    (sentence,) = infctx.records(lm, stdin=doc.text)[0]["sentences"]
    assert sentence["surprisal"] == pytest.approx(bits, rel=1e-5)
    assert sentence["perplexity"] == pytest.approx(doc._.perplexity, rel=1e-5)
    (block,) = conllu.parse(infctx("annotate", lm, stdin=doc.text).stdout)
    assert [float(word["misc"]["Surprisal"]) for word in block] == pytest.approx(bits, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "name"), [("tagger", "infctx_tagger"), ("phrase_parser", "infctx_parser")]
)
def test_k_best(infctx, request, model, name):
    path, text = request.getfixturevalue(model), "Den glorpe snurker frabt."
    nlp = spacy.load(path)
    expected = nlp.get_pipe(name).k_best(nlp.make_doc(text), 3)
    assert len(expected) == 3
    (sentence,) = infctx.records(path, "--k-best", 3, stdin=text)[0]["sentences"]
    assert [(one["prob"], one["tags"]) for one in sentence["k_best"]] == [
        (pytest.approx(prob, rel=1e-5), tree.tags()) for prob, tree in expected
    ]
    lines = infctx("annotate", path, "--k-best", 3, "--format", "brackets", stdin=text).stdout
    assert lines == "".join(f"{prob:.6g}\t{tree}\n" for prob, tree in expected) + "\n"
    blocks = conllu.parse(infctx("annotate", path, "--k-best", 3, stdin=text).stdout)
    assert [[word["upos"] for word in block] for block in blocks] == [t.tags() for _, t in expected]


def test_paragraphs_join_wrapped_lines(infctx, tagger):
    records = infctx.records(tagger, "--paragraphs", stdin="\nHun købte\n tre æbler.\n \nJa.")
    assert [(r["line"], r["text"]) for r in records] == [(2, "Hun købte tre æbler."), (5, "Ja.")]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", " \t\r").rstrip().encode(),
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("købte", "\x1b[01;31m\x1b[Kkøbte\x1b[m\x1b[K").encode(),
        TEXT.replace("sover.", "sover.\0").encode() + b"\x1a",
    ],
    ids=["bom", "utf-16", "cp1252", "crlf", "cr", "gzip", "colours", "padding"],
)
def test_text_as_people_save_it(infctx, tagger, tmp_path, data):
    (file := tmp_path / "my text").write_bytes(data)
    expected = infctx("annotate", tagger, stdin=TEXT).stdout
    assert infctx("annotate", tagger, file).stdout == expected
    assert infctx("annotate", tagger, "-", stdin=data).stdout == expected


def test_empty_input_gives_empty_output(infctx, tagger):
    assert infctx("annotate", tagger, stdin="").output == ""
    assert infctx("annotate", tagger, stdin=" \n\n").output == ""


def test_mistakes(infctx, tagger, lm, text_file):
    result = infctx("annotate", tagger, text_file, "nowhere.txt", "--shard-size", 1, code=1)
    assert (result.stdout, result.stderr) == ("", "Error: nowhere.txt does not exist.\n")
    assert "needs a tagger" in infctx.error("annotate", lm, text_file, "--k-best", 2)
    assert "needs a tagger" in infctx.error("annotate", lm, text_file, "--format", "brackets")
    assert "no setting" in infctx.error("annotate", lm, text_file, "--set", "decoder=astar")
    assert "train again" in infctx.error("annotate", tagger, text_file, "--set", "max_context=1")


def test_settings_reach_the_component(tagger):
    component = load_pipeline(str(tagger), {"decoder": "mcmc", "samples": 7}).pipeline[1][1]
    assert (component.decoding.decoder, component.decoding.samples) == ("mcmc", 7)


def test_new_words_are_forgotten_and_change_nothing(tagger, monkeypatch):
    shards = [[Text(1, n, f"Den ting{n}x{i} er ny.") for i in range(50)] for n in range(10)]
    expected = list(
        map(annotator.Annotator(load_pipeline(str(tagger), {}), Options("jsonl")), shards)
    )
    monkeypatch.setattr(annotator, "_KEPT_STRINGS", 10)
    annotate = annotator.Annotator(load_pipeline(str(tagger), {}), Options("jsonl"))
    assert annotate(shards[0]) == expected[0]
    size = len(annotate.nlp.vocab.strings)
    assert list(map(annotate, shards)) == expected
    assert len(annotate.nlp.vocab.strings) == size


def test_it_streams_and_ends_quietly_on_a_closed_pipe(tagger):
    command = [sys.executable, "-m", "spacy_infctx", "annotate", tagger, "--shard-size", "1"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | {"LC_ALL": "C"}, **pipes) as process:
        process.stdin.write("Én ø.\n".encode())
        process.stdin.flush()
        assert process.stdout.readline() == b"# sent_id = 1-1-1\n"
        assert process.stdout.readline().decode() == "# text = Én ø.\n"
        process.stdout.close()
        process.stdin.write(b"Mere tekst.\n")
        process.stdin.close()
        assert process.wait(60) == 0
        complaints = process.stderr.read().decode()
    assert "Error" not in complaints
    assert "pipe" not in complaints
