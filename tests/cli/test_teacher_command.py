"""`--task teacher`, and `--text` with a teacher that it trains. Both need torch."""

import errno
import os
import shutil
import socket
import subprocess
import sys
from types import SimpleNamespace

import conllu
import pytest
import spacy
from tiny_encoder import save_encoder
from toy_conllu import SENTENCE

from spacy_infctx.storage import atomic
from spacy_infctx.teacher import train

pytestmark = [pytest.mark.teacher, pytest.mark.usefixtures("few_special_cases")]


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    (path := tmp_path_factory.mktemp("toy") / "toy.conllu").write_text(SENTENCE * 12)
    return path


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    encoder = save_encoder(tmp_path_factory.mktemp("encoder") / "tiny")
    return "--lang", "da", "--encoder", encoder, "--set", "epochs=15"


@pytest.fixture(scope="module")
def teacher(infctx, toy, options, tmp_path_factory):
    out = tmp_path_factory.mktemp("teacher") / "model"
    infctx("train", toy, out, "--task", "teacher", *options)
    return out


def test_a_teacher_is_an_ordinary_pipeline(infctx, teacher, toy):
    nlp = spacy.load(teacher)
    assert nlp.pipe_names == ["infctx_senter", "infctx_teacher", "infctx_lemmatizer"]
    assert os.listdir(teacher.parent) == ["model"]  # the checkpoint is gone
    assert nlp.meta["sources"][-1] == {"name": "tiny", "role": "encoder", "license": "apache-2.0"}
    assert nlp.meta["license"] == "not stated and apache-2.0"
    scores = infctx.scores(teacher, toy, "--raw")
    assert [scores[key] for key in ("tag_acc", "morph_acc", "lemma_acc", "dep_las")] == [1] * 4
    assert "compiled" in infctx("compile", teacher).stderr


def test_annotate_writes_how_sure_it_is(infctx, teacher):
    text = "hunden  sover. Katten sover.\nhunden sover.\n"
    found = conllu.parse(infctx("annotate", teacher, stdin=text).stdout)
    words = [word for sentence in found for word in sentence]
    assert [word["head"] for word in found[-1]] == [2, 0, 2]
    # Each tag has one label here, so the two probabilities are the same.
    records = infctx.records(teacher, stdin=text)
    probs = [p for record in records for one in record["sentences"] for p in one["tag_probs"]]
    assert [float(word["misc"]["TagProb"]) for word in words] == pytest.approx(probs, abs=0.006)
    assert all(0.5 < float(word["misc"]["HeadProb"]) <= 1 for word in found[-1])
    assert found[-1][1]["misc"]["SpaceAfter"] == "No"
    assert "no --k-best" in infctx.error("annotate", teacher, "--k-best", 2, stdin=text)


def test_a_sentencepiece_file_alone_is_found_before_any_training(
    infctx, toy, tmp_path, monkeypatch
):
    encoder = save_encoder(tmp_path / "encoder", "xlm-roberta")
    for file in encoder.glob("tokenizer*"):
        file.unlink()
    (encoder / "sentencepiece.bpe.model").write_bytes(b"\n\x0e\n\x05<unk>")
    (text := tmp_path / "text.txt").write_text("katten sover.\n")
    monkeypatch.setattr("spacy_infctx.teacher.encoder.find_spec", lambda name: None)
    for options in ("--text", text), ("--task", "teacher"):
        command = "train", toy, tmp_path / "out", "--lang", "da", "--encoder", encoder, *options
        said = infctx(*command, code=1).stderr
        assert "pip install sentencepiece protobuf" in said
        assert "tiktoken" not in said and "Training" not in said


def test_an_unreachable_hub(toy, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # and never listens
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}", "no_proxy": "*"}
        # The client would wait and try again.
        script = "import time; time.sleep = id; from spacy_infctx.cli import main; main()"
        done = subprocess.run(
            [sys.executable, "-c", script, "train", toy, "out", "--lang=xx", "--task=teacher"],
            env=os.environ | hub | {"HF_HUB_OFFLINE": "0", "HF_HOME": str(tmp_path / "cache")},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 1 and "Hub cannot be reached" in done.stderr
    assert "Traceback" not in done.stderr and not list(tmp_path.glob("out*"))


def test_too_little_disk_is_found_before_training(infctx, toy, options, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    monkeypatch.delattr(train._Trainer, "_step")
    error = infctx.error("train", toy, tmp_path / "out", "--task", "teacher", *options)
    assert "not enough disk space for the teacher" in error and os.listdir(tmp_path) == []


def test_a_disk_that_fills_up_loses_no_training(
    infctx, teacher, toy, options, tmp_path, monkeypatch
):
    def sync(draft):
        if draft.is_dir():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    command = "train", toy, tmp_path / "out", "--task", "teacher", *options
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_sync", sync)
        assert "No space left" in infctx.error(*command)
    monkeypatch.delattr(train._Trainer, "_step")
    assert "Resuming" in infctx(*command).stderr
    file = "infctx_teacher/model.safetensors"
    assert (tmp_path / "out" / file).read_bytes() == (teacher / file).read_bytes()


def test_text_alone_trains_a_teacher_once_and_keeps_it(infctx, teacher, toy, options, tmp_path):
    (text := tmp_path / "text.txt").write_text("katten sover.\nmusen spiser.\n")
    command = "train", toy, tmp_path / "out", "--text", text, *options
    kept, file = tmp_path / "out-teaching" / "teacher", "infctx_teacher/model.safetensors"
    assert f"Saved the teacher to {kept}" in infctx(*command, "--jobs", 2).stderr
    assert (kept / file).read_bytes() == (teacher / file).read_bytes()
    assert kept.with_name("silver.conllu").read_text().count("HeadProb=") == 6
    nlp = spacy.load(tmp_path / "out")
    assert nlp.pipe_names == ["infctx_senter", "infctx_tagger", "infctx_lemmatizer"]
    assert {"out-teaching/teacher", "tiny"} < {each["name"] for each in nlp.meta["sources"]}
    assert "apache-2.0" in nlp.meta["license"]

    said = infctx(*command).stderr
    assert "Fine-tuning" not in said and "1 are already there" in said
    assert "with the kept teacher" in said and "Train a teacher" not in said
    assert "left alone" in infctx.error(*command, "--set", "layers=1")
