"""`infctx package`, whose wheels pip installs here without an index."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution, version
from zipfile import Path as ZipPath

import numpy as np
import pytest
import spacy
from spacy.training import Example

from spacy_infctx.cli.package import run
from spacy_infctx.cli.package.card import card

SOURCES = [
    {"name": "open", "role": "treebank", "license": "CC BY 4.0"},
    {"name": "silent", "license": "not stated"},
    "bare",
]
# Ends with status 3 at the first kernel that would be compiled.
LOAD = """
import os, sys, spacy, spacy_infctx
from spacy_infctx.kernels.cache import before_compiling
before_compiling.append(lambda: os._exit(3))
nlp = spacy.load(sys.argv[1], config={"components.infctx_tagger.decoder": "astar"})
doc = nlp("Hun sover. hund")
assert nlp.get_pipe("infctx_compounds")(doc)[-1]._.parts == ("hund",)
print(spacy_infctx.__file__, *nlp.pipe_names, doc[-1].vector.sum(), doc[0].pos_)
"""
REPACKAGE = """
from spacy_infctx.cli import main
from spacy_infctx.kernels import processor
processor.portable_targets = lambda: processor.targets()[:1]
main()
"""


@pytest.fixture
def mixed(tagger, tmp_path):
    """A pipeline with spaCy's entity recognizer and vectors too."""
    nlp = spacy.load(tagger)
    ner = nlp.add_pipe("ner")
    ner.add_label("PER")
    ner.initialize(lambda: [Example.from_dict(nlp.make_doc("Bo"), {"entities": ["U-PER"]})])
    nlp.vocab.set_vector("hund", np.ones(4, "f"))
    nlp.meta.update(sources=SOURCES, performance={"tag_acc": 0.9123, "speed": 1e5})
    nlp.to_disk(tmp_path / "mixed")
    return tmp_path / "mixed"


def metadata(wheel):
    [info] = [each for each in ZipPath(wheel).iterdir() if each.name.endswith(".dist-info")]
    return PathDistribution(info).metadata


@pytest.mark.usefixtures("one_level")
def test_a_package_installs_and_brings_its_kernels(infctx, mixed, lm, tmp_path):
    wheels, site = tmp_path / "new/wheels", tmp_path / "site"
    said = infctx("package", mixed, wheels, "--name", "news_sm", "--version", "v1.2").stderr
    assert [name for name in ("open", "silent", "bare") if f"{name} states no" in said] == [
        "silent",
        "bare",
    ]
    infctx("package", lm, wheels, "--name", "da_words")
    ours = version("spacy-infctx")
    names = ["da_news_sm-1.2", "da_words-0.0.0", f"spacy_infctx-{ours}"]
    assert sorted(os.listdir(wheels)) == [f"{name}-py3-none-any.whl" for name in names]
    described = metadata(wheels / "da_news_sm-1.2-py3-none-any.whl")
    assert described.get_all("Requires-Dist")[0] == f"spacy-infctx>={ours}"
    assert "91.23" in described["Description"]
    assert "| open | treebank | CC BY 4.0 |" in described["Description"]

    def python(*arguments):
        empty = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"], str(tmp_path))
        env = os.environ | empty | {"PYTHONPATH": str(site)}
        command = [sys.executable, *arguments]
        return subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)

    options = ["--no-index", "--no-deps", "--find-links", wheels, "--target", site]
    done = python("-m", "pip", "install", *options, "da_news_sm", "spacy-infctx")
    assert done.returncode == 0, done.stderr
    done = python("-c", LOAD, "da_news_sm")
    assert done.stdout.startswith(str(site)), done.stderr
    assert done.stdout.split()[-3:] == ["ner", "4.0", "PRON"]

    copy = shutil.copytree(site / "da_news_sm", tmp_path / "copied") / "da_news_sm-1.2"
    shutil.copytree(site / "da_news_sm/kernels", copy / "kernels")
    assert python("-c", LOAD, copy).returncode == 3

    # From an installed pipeline, by a spacy-infctx that was installed from a wheel.
    done = python("-c", REPACKAGE, "package", "da_news_sm", "again", "--name", "other")
    assert done.returncode == 0, done.stderr
    assert "compiling" not in done.stderr
    own = f"{names[-1]}-py3-none-any.whl"
    assert (tmp_path / "again" / own).read_bytes() == (wheels / own).read_bytes()
    assert metadata(tmp_path / "again/da_other-1.2-py3-none-any.whl")["Name"] == "da_other"


def test_a_card_says_what_was_not_recorded(lm):
    text = card(json.loads((lm / "meta.json").read_bytes()) | {"sources": [], "performance": {}})
    assert "No scores were recorded" in text and "None were recorded" in text


def test_bad_arguments_are_refused_before_the_work(infctx, lm, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "load_pipeline", None)
    out, file = tmp_path / "out", tmp_path / "file"
    file.touch()
    for name in "", "a-b", "Big", "æble", "a__b", "a_", "../a":
        assert "cannot name a package" in infctx.error("package", lm, out, "--name", name)
    assert "not a version" in infctx.error("package", lm, out, "--name", "a", "--version", "new")
    assert "is a file" in infctx.error("package", lm, file, "--name", "a")
    assert "Cannot write" in infctx.error("package", lm, file / "out", "--name", "a")
    assert "part of the pipeline" in infctx.error("package", lm, lm / "out", "--name", "a")
    assert "not a saved" in infctx.error("package", out, tmp_path, "--name", "a")
    assert not out.exists()
