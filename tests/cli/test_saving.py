"""Whatever happens to `infctx train`, what was in its folder before is not lost."""

import errno
import shutil
import signal
import subprocess
import sys

import pytest
import spacy

from spacy_infctx import console
from spacy_infctx.storage import atomic


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def tags_of(model):
    return set(spacy.load(model).get_pipe("infctx_tagger").labels)


@pytest.fixture
def earlier(tagger, tmp_path):
    return shutil.copytree(tagger, tmp_path / "models" / "my model")


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_pipeline_is_replaced_and_other_files_stay(
    infctx, toy_file, earlier, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr(atomic, "_exchange", lambda first, second: False)
    (earlier / "notes").mkdir()
    (earlier / "notes" / "why.txt").write_text("keep me")
    infctx("train", toy_file, earlier, "--lang", "da")
    assert tags_of(earlier) == {"D", "N", "V", "P"}
    assert (earlier / "notes" / "why.txt").read_text() == "keep me"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_link_to_a_pipeline_stays_a_link(infctx, toy_file, earlier, tmp_path):
    (link := tmp_path / "latest").symlink_to(earlier)
    infctx("train", toy_file, link, "--lang", "da")
    assert link.is_symlink()
    assert tags_of(earlier) == {"D", "N", "V", "P"}


@pytest.mark.parametrize("names", [["thesis.tex"], ["config.cfg", "meta.json", "vocab/mine.txt"]])
def test_another_folder_is_refused_before_training(infctx, toy_file, tmp_path, names):
    for name in names:
        (tmp_path / "out" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "out" / name).write_text("{}")
    before = contents(tmp_path)
    result = infctx("train", toy_file, tmp_path / "out", "--lang", "da", code=1)
    assert "not a spaCy pipeline" in result.stderr
    assert "Training" not in result.stderr
    assert contents(tmp_path) == before


def test_places_that_cannot_hold_a_pipeline(infctx, toy_file, earlier, monkeypatch):
    assert "is a file" in infctx.error("train", toy_file, toy_file, "--lang", "da")
    assert "Cannot write" in infctx.error("train", toy_file, toy_file / "out", "--lang", "da")
    monkeypatch.chdir(earlier)
    assert "current folder" in infctx.error("train", toy_file, ".", "--lang", "da")


def test_a_full_disk(infctx, toy_file, earlier, monkeypatch):
    def fill_disk(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(earlier.parent)
    monkeypatch.setattr(atomic.os, "fsync", fill_disk)
    assert "No space left" in infctx.error("train", toy_file, earlier, "--lang", "da")
    assert contents(earlier.parent) == before


@pytest.mark.parametrize("moment", [(console.tqdm, "set_description_str"), (atomic, "_sync")])
def test_ctrl_c_in_training_or_saving(infctx, toy_file, earlier, monkeypatch, moment):
    before = contents(earlier.parent)
    monkeypatch.setattr(*moment, lambda *args, **kwargs: signal.default_int_handler(2, None))
    result = infctx("train", toy_file, earlier, "--lang", "da", code=130)
    assert result.stderr.endswith("Interrupted.\n")
    assert contents(earlier.parent) == before


def test_a_kill_while_saving(earlier):
    script = """
import os, pathlib, sys
from spacy_infctx.storage.atomic import replacing
with replacing(pathlib.Path(sys.argv[1])) as draft:
    draft.mkdir()
    (draft / "config.cfg").write_text("half")
    os._exit(9)
"""
    before = contents(earlier)
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == 9
    assert contents(earlier) == before
