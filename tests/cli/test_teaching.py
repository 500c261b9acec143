"""`--text` and `--silver`, with teachers that need no torch."""

import json
import os
import shutil
import uuid
from pathlib import Path
from types import SimpleNamespace

import conllu
import pytest
import spacy
from spacy.language import Language
from toy_conllu import SENTENCE

from spacy_infctx.cli.annotate.annotator import Annotator
from spacy_infctx.cli.train.credits import silver_credits
from spacy_infctx.cli.train.teaching import labelling
from spacy_infctx.errors import InfctxError
from spacy_infctx.teacher import extra

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "1\tHun har en hund. Vi bor i byen.\n2\tHun har en hund!\n3\t12 % 34\n4\thunden sover.\n"


@pytest.fixture
def toy(tmp_path):
    (path := tmp_path / "toy.conllu").write_text(SENTENCE * 12)
    return path


@pytest.fixture
def text(tmp_path):
    (path := tmp_path / "text.txt").write_text(TEXT)
    return path


@pytest.fixture
def teach(dev_file, text, tmp_path):
    """The start of a command that teaches a student of the small part of the starter data."""
    return "train", dev_file, tmp_path / "out", "--lang", "da", "--text", text


@Language.component("every_word_a_sentence")
def every_word_a_sentence(doc):
    for token in doc:
        token.dep_ = "ROOT"
    return doc


@Language.factory("restless")
class Restless:
    """Like spacy-transformers' component, it never gives the same bytes twice."""

    def __init__(self, nlp, name):
        self.name = name

    def __call__(self, doc):
        return doc

    def to_bytes(self, exclude=()):
        return uuid.uuid4().bytes

    def to_disk(self, path, exclude=()):
        path.mkdir()
        (path / "model").write_bytes(self.to_bytes())


def rule_based(folder, *more, **attributes):
    """A pipeline with nothing of ours, which gives every word these attributes."""
    nlp = spacy.blank("xx")
    nlp.add_pipe("attribute_ruler").add([[{}]], attributes)
    for name in more:
        nlp.add_pipe(name)
    nlp.meta["license"] = "MIT"
    nlp.to_disk(folder)
    return folder


def silver_in(tmp_path):
    return conllu.parse((tmp_path / "out-teaching" / "silver.conllu").read_text("utf-8"))


def test_from_text_to_a_taught_parser(infctx, teach, parser, toy, tmp_path):
    teacher = shutil.copytree(parser, tmp_path / "big")
    meta = json.loads((teacher / "meta.json").read_bytes())
    meta |= {"license": "CC BY-SA 4.0", "sources": ["a treebank"]}
    (teacher / "meta.json").write_text(json.dumps(meta))
    said = infctx(*teach, "--teacher", teacher, "--task", "parse", "--dev", toy).stderr
    silver = tmp_path / "out-teaching" / "silver.conllu"
    assert str(silver) in said and "1 repeated, 1 junk, 1 in dev" in said
    assert [(one.metadata["sent_id"], one.metadata["text"]) for one in silver_in(tmp_path)] == [
        ("1-1-1", "Hun har en hund."),
        ("1-1-2", "Vi bor i byen."),
    ]
    expected = conllu.parse(infctx("annotate", teacher, stdin="Hun har en hund.").stdout)[0]
    for column in "form", "upos", "feats", "head", "deprel":
        assert [w[column] for w in silver_in(tmp_path)[0]] == [w[column] for w in expected]

    meta = spacy.load(tmp_path / "out").meta
    assert [(each["role"], each["name"], each.get("license")) for each in meta["sources"]] == [
        ("treebank", "dev.conllu", "not stated"),
        ("model-labelled silver data", "out-teaching/silver.conllu", "CC BY-SA 4.0 and not stated"),
        ("teacher", "big", "CC BY-SA 4.0"),
        ("raw text", "text.txt", "not stated"),
        ("teacher's source", "a treebank", "not stated"),
    ]
    assert meta["license"] == "not stated and CC BY-SA 4.0"

    again = "train", teach[1], tmp_path / "again", "--lang", "da", "--task", "parse"
    infctx(*again, "--silver", silver)
    assert spacy.load(tmp_path / "again").meta["sources"] == meta["sources"]
    models = [(tmp_path / name / "infctx_parser/model").read_bytes() for name in ("out", "again")]
    assert models[0] == models[1]


def test_silver_teaches_new_words(infctx, toy, tmp_path):
    (silver := tmp_path / "silver.conllu").write_text(SENTENCE.replace("hunden", "løber") * 30)
    command = "train", toy, tmp_path / "out", "--lang", "da", "--silver", silver
    infctx(*command)
    nlp = spacy.load(tmp_path / "out")
    assert nlp.get_pipe("infctx_tagger").model.knows("løber")
    assert nlp.meta["sources"][-1]["name"] == "silver.conllu"
    (tmp_path / "silver.conllu.json").write_text("[")
    assert "silver.conllu.json should be JSON" in infctx.error(*command)


@pytest.mark.parametrize(
    "credits",
    [
        {"sources": [{"name": "news", "licence": "CC0"}]},
        {"Sources": [{"name": "news", "License": "CC0"}]},
        {"sources": ["news"], "licence": "CC0"},
    ],
)
def test_a_silver_files_licence_however_it_is_spelled(tmp_path, credits):
    (tmp_path / "s.json").write_text(json.dumps(credits))
    assert silver_credits(tmp_path / "s") == [{"name": "news", "license": "CC0"}]


@pytest.mark.parametrize(
    ("credits", "message"),
    [
        ({"sources": [{"name": "news", "lisense": "CC0"}]}, 'Did you mean "license"'),
        ({"source": [{"name": "news"}]}, 'Did you mean "sources"'),
        ({"sources": [{"licence": "CC0", "license": "MIT"}]}, "twice"),
        ({"name": "news", "license": "CC0"}, "should be JSON such as"),
    ],
)
def test_credits_that_would_be_lost_are_an_error(tmp_path, credits, message):
    (tmp_path / "s.json").write_text(json.dumps(credits))
    with pytest.raises(InfctxError, match=f"s.json .*{message}"):
        silver_credits(tmp_path / "s")


def test_labelling_resumes(infctx, teach, tagger, text_file, tmp_path, monkeypatch):
    monkeypatch.setattr(labelling, "_SHARD_SIZE", 4000)
    command, annotate = (*teach, "--text", text_file, "--teacher", tagger), Annotator.__call__
    shards = []

    def stop_at_the_third(annotator, shard):
        shards.append(shard)
        if len(shards) == 3:
            raise KeyboardInterrupt
        return annotate(annotator, shard)

    monkeypatch.setattr(Annotator, "__call__", stop_at_the_third)
    infctx(*command, code=130)
    assert not (tmp_path / "out").exists()
    assert "2 are already there" in infctx(*command).stderr
    del shards[2]
    texts = [sentence.content for shard in shards for sentence in shard]
    assert [one.metadata["text"] for one in silver_in(tmp_path)] == texts
    infctx(*teach, "--teacher", tagger)  # other text, which leaves the earlier shards alone
    assert len(list((tmp_path / "out-teaching").glob("shards-*/*"))) == len(shards)


def test_labelling_resumes_though_a_teachers_bytes_vary(infctx, teach, tmp_path):
    teacher = rule_based(tmp_path / "rules", "restless", POS="NOUN", MORPH="Number=Sing")
    infctx(*teach, "--teacher", teacher)
    assert "1 are already there" in infctx(*teach, "--teacher", teacher).stderr
    (teacher / "restless" / "model").write_bytes(b"other weights")
    assert "0 are already there" in infctx(*teach, "--teacher", teacher).stderr


@pytest.mark.parametrize("name, old", [("torch", "2.5.1+cpu"), ("transformers", "4.57.6")])
def test_a_library_that_is_too_old(infctx, teach, monkeypatch, name, old):
    monkeypatch.setattr(extra, "find_spec", lambda name: True)
    monkeypatch.setattr(extra, "version", (extra.OLDEST | {name: old}).get)
    assert f"{name} {extra.OLDEST[name]} or later, and {old} is" in infctx.error(*teach)
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    assert f'"{name}>={extra.OLDEST[name]}"' in project


def test_any_pipeline_can_teach_but_a_weak_one_is_warned_of(infctx, teach, train_file, tmp_path):
    attributes = {"POS": "NOUN", "MORPH": "Number=Sing"}
    teacher = rule_based(tmp_path / "rules", "every_word_a_sentence", **attributes)
    (text := teach[-1]).write_text("Min nabo ejer tre gamle traktorer.\n")
    said = infctx(*teach, "--teacher", teacher, "--dev", train_file).stderr
    assert f"Warning: The teacher {teacher} scores below the untaught student on dev: UPOS" in said
    (sentence,) = silver_in(tmp_path)
    assert [word["upos"] for word in sentence] == ["NOUN"] * 7
    assert sentence.metadata["text"] == text.read_text().strip()


def test_a_better_teacher_is_not_warned_of(infctx, teach, tagger, train_file):
    said = infctx(*teach, "--teacher", tagger, "--dev", train_file).stderr
    assert "against the untaught student" in said and "Warning" not in said


def test_a_teacher_must_set_the_treebanks_columns(infctx, teach, tagger, tmp_path):
    for teacher, task, message in [
        (rule_based(tmp_path / "penn", TAG="NN"), "tag", "such as NN"),
        (rule_based(tmp_path / "bare", POS="NOUN"), "tag", "sets no features"),
        (tagger, "parse", "sets no relations"),
    ]:
        assert message in infctx.error(*teach, "--teacher", teacher, "--task", task)
    assert not list(tmp_path.glob("out*"))


def test_the_student_may_not_replace_its_teacher(infctx, teach, tmp_path):
    teacher = rule_based(tmp_path / "out", POS="NOUN")
    assert "replace its teacher" in infctx.error(*teach, "--teacher", teacher)


def test_too_little_disk_is_found_before_labelling(infctx, teach, tagger, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    assert "disk space for the silver data" in infctx.error(*teach, "--teacher", tagger)
    assert not list(tmp_path.glob("out*"))


def test_mistakes_are_found_before_any_training(infctx, toy, text, tagger, tmp_path, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    (trees := tmp_path / "trees.mrg").write_text("( (S (N dogs) (V sleep)) )\n")
    taught = "--text", text, "--teacher", tagger
    before = os.listdir(tmp_path)
    for treebank, options, message in [
        (toy, ("--task", "teacher"), 'pip install ".[teacher]"'),
        (toy, ("--text", text), 'pip install ".[teacher]"'),
        (toy, ("--task", "teacher", "--base", tagger), "not for --task teacher"),
        (toy, ("--task", "lm", "--silver", toy), "not --task lm"),
        (toy, ("--silver", toy, *taught), "not both"),
        (toy, ("--silver", tmp_path / "gone"), "gone does not exist"),
        (toy, ("--teacher", tagger), "Give --text"),
        (toy, ("--jobs", 2), "Give --text"),
        (toy, ("--encoder", "bert", *taught), "--encoder is for"),
        (toy, ("--set", "epochs=2", *taught), "no setting 'epochs'"),
        (toy, ("--jobs", 2, "--scheduler", "tcp://127.0.0.1:0", *taught), "not both"),
        (toy, ("--text", text, "--teacher", tmp_path / "gone"), "not a saved spaCy pipeline"),
        (toy, ("--text", tmp_path / "gone", *taught), "gone does not exist"),
        (toy, ("--text", toy, *taught), "give --silver"),
        (toy, ("--text", tmp_path, *taught), "lies in the input folder"),
        (trees, taught, "has no heads"),
    ]:
        said = infctx("train", treebank, tmp_path / "out", "--lang", "da", *options, code=1).stderr
        assert message in said and "Training" not in said
    assert os.listdir(tmp_path) == before
