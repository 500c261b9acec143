"""`infctx train ud:NAME`, against git repositories on this machine."""

import json
import os
import shutil
import socket
import subprocess

import pytest
import spacy
from toy_conllu import SENTENCE

from spacy_infctx.cli.train import ud

pytestmark = pytest.mark.usefixtures("few_special_cases")

README = """Some text. License: see below.

=== Machine-readable metadata (DO NOT REMOVE!) ===
License: CC BY-SA 4.0
Contributors: The Toy Project
"""
TOY = {
    "README.md": README,
    "da_toy-ud-train-a.conllu": SENTENCE * 6,
    "da_toy-ud-train-b.conllu": SENTENCE * 6,
    "da_toy-ud-train.txt": "hunden sover.",
    "da_toy-ud-dev.conllu": SENTENCE * 2,
    "da_toy-ud-test.conllu": SENTENCE * 3,
}


def git(folder, *words):
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *words]
    return subprocess.check_output(command, cwd=folder, text=True)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "spacy-infctx" / "ud" / "r2.18"


@pytest.fixture
def publish(tmp_path, cache, monkeypatch):
    (source := tmp_path / "my mirror").mkdir()
    monkeypatch.setenv("INFCTX_UD_SOURCE", str(source))

    def publish(name, files, tag="r2.18"):
        (repository := source / f"UD_{name}").mkdir()
        git(repository, "init", "-q")
        git(repository, "commit", "-qm", "earlier", "--allow-empty")
        for file, content in files.items():
            (repository / file).write_text(content, "utf-8")
        for words in "add .", "commit -qm release", f"tag {tag}", "rm -qr .", "commit -qm later":
            git(repository, *words.split())
        return repository

    return publish


@pytest.fixture
def refusal(infctx, cache, tmp_path):
    def refusal(name):
        message = infctx.error("train", f"ud:{name}", tmp_path / "out")
        assert not (tmp_path / "out").exists()
        assert not list(cache.glob("*"))
        return message

    return refusal


def test_one_command_then_again_without_git(infctx, publish, cache, tmp_path, monkeypatch):
    repository = publish("Danish-Toy", TOY)
    result = infctx("train", "ud:Danish-Toy", tmp_path / "out")
    assert "CC BY-SA 4.0" in result.stderr
    assert "on 12 sentences" in result.stderr
    assert result.stdout.startswith("2 sentences")
    assert f"spacy.load({json.dumps((tmp_path / 'out').as_posix())})" in result.stderr
    assert git(cache / "UD_Danish-Toy", "rev-list", "--count", "HEAD") == "1\n"
    nlp = spacy.load(tmp_path / "out")
    assert (nlp.lang, nlp.meta["license"]) == ("da", "CC BY-SA 4.0")
    credit = {
        "name": "UD_Danish-Toy",
        "url": repository.as_uri(),
        "release": "r2.18",
        "license": "CC BY-SA 4.0",
        "author": "The Toy Project",
    }
    assert nlp.meta["sources"][0] == credit

    shutil.rmtree(repository)
    monkeypatch.setenv("PATH", "")
    infctx("train", "ud:UD_Danish-Toy", tmp_path / "parser", "--task", "parse")
    assert "infctx_parser" in spacy.load(tmp_path / "parser").pipe_names

    dev = cache / "UD_Danish-Toy" / "da_toy-ud-dev.conllu"
    infctx("train", dev, tmp_path / "adapted", "--base", tmp_path / "out")
    assert spacy.load(tmp_path / "adapted").meta["sources"] == nlp.meta["sources"]


def test_an_unknown_language_no_dev_and_no_readme(infctx, publish, tmp_path):
    files = {"qqq_toy-ud-train.conllu": SENTENCE * 9, "qqq_toy-ud-test.conllu": SENTENCE}
    publish("Old_Toy-Toy", files | {"LICENSE.txt": "Free for\nall.\n\nDetails follow."})
    result = infctx("train", "ud:Old_Toy-Toy", tmp_path / "out")
    assert "no dev part" in result.stderr
    assert result.stdout == ""
    nlp = spacy.load(tmp_path / "out")
    assert (nlp.lang, nlp.meta["license"]) == ("xx", "Free for all.")


def test_a_treebank_without_its_text(infctx, publish, tmp_path):
    blanked = SENTENCE.replace("hunden", "_").replace("sover", "_")
    publish("Danish-Blank", {"da_blank-ud-train.conllu": blanked * 9})
    assert "without their text" in infctx.error("train", "ud:Danish-Blank", tmp_path / "out")


def test_treebanks_that_cannot_be_had(publish, refusal):
    publish("Danish-Test", {"da_test-ud-test.conllu": SENTENCE})
    publish("Danish-New", TOY, tag="r2.19")
    assert "no train part" in refusal("Danish-Test")
    assert "not part of release r2.18" in refusal("Danish-New")
    assert "spelling" in refusal("Danish-Tset")


def test_each_release_is_cached_and_credited_as_itself(publish, cache):
    repository = publish("Danish-Toy", TOY | {"da_toy-ud-dev.conllu": SENTENCE}, tag="r2.9")
    git(repository, "checkout", "-q", "r2.9")
    git(repository, "rm", "-q", "da_toy-ud-dev.conllu")
    git(repository, "commit", "-qm", "no dev")
    git(repository, "tag", "r2.18")
    old, new = ud.fetch_treebank("ud:Danish-Toy@2.9"), ud.fetch_treebank("ud:Danish-Toy")
    assert (old.credit()["release"], len(old.files("dev"))) == ("r2.9", 1)
    assert (new.credit()["release"], len(new.files("dev"))) == ("r2.18", 0)
    shutil.rmtree(repository)
    assert ud.fetch_treebank("ud:Danish-Toy@r2.9") == old
    assert ud.fetch_treebank("ud:Danish-Toy@2.18") == new


@pytest.mark.parametrize("release", ["", "2", "master", "../2.18", "2.18@2.18", "2.18\n", "--x"])
def test_a_release_is_a_number(refusal, release):
    assert "not a release of UD" in refusal(f"Danish-Toy@{release}")


@pytest.mark.parametrize("name", ["", "--help", "-x", "../UD_Toy", "Toy/", "/tmp", "a b", "Toy\n"])
def test_a_name_is_neither_an_option_nor_a_path(refusal, name):
    assert "not a UD treebank's name" in refusal(name)


def test_no_git(refusal, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "needs git" in refusal("Danish-Toy")


def test_no_network(refusal, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("INFCTX_UD_SOURCE", f"http://me:secret@{address}/")
        for variable in "no_proxy", "NO_PROXY":
            monkeypatch.setenv(variable, "127.0.0.1")
        message = refusal("Danish-Toy")
    assert f"Cannot fetch http://{address}/UD_Danish-Toy. Check the network" in message
    assert "secret" not in message


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for git is a shell script")
def test_a_clone_that_is_killed(refusal, tmp_path, monkeypatch):
    script = '#!/bin/sh\nfor last; do :; done\nmkdir "$last"\n: > "$last/da-ud-train.conllu"\n'
    (tmp_path / "git").write_text(script + "kill -9 $$\n")
    (tmp_path / "git").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert "interrupted" in refusal("Danish-Toy")


def test_ctrl_c_in_a_clone(infctx, publish, cache, tmp_path, monkeypatch):
    publish("Danish-Toy", TOY)
    clone = ud._clone

    def interrupted(*arguments):
        clone(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(ud, "_clone", interrupted)
    infctx("train", "ud:Danish-Toy", tmp_path / "out", code=130)
    assert not list(cache.glob("*"))


@pytest.mark.parametrize("name, lang", [("Norwegian-Bokmaal", "nb"), ("Norwegian-Nynorsk", "nn")])
def test_uds_code_for_norwegian_is_not_spacys(tmp_path, name, lang):
    (tmp_path / "no_toy-ud-train.conllu").write_text(SENTENCE, "utf-8")
    assert ud.Treebank(f"UD_{name}", tmp_path).language() == lang


def test_text_that_rules_cannot_cut_is_scored_as_it_is_and_warned_of(infctx, publish, tmp_path):
    rows = [
        f"{n}\t{word}\t_\tNOUN\t_\t_\t_\t_\t_\tSpaceAfter=No\n"
        for n, word in enumerate("犬が走る", 1)
    ]
    many = "".join("".join(rows).replace("犬", chr(0x4E00 + n)) + "\n" for n in range(12))
    parts = {"qqq_toy-ud-train.conllu": many, "qqq_toy-ud-dev.conllu": "".join(rows) + "\n"}
    publish("Unspaced-Toy", parts)
    result = infctx("train", "ud:Unspaced-Toy", tmp_path / "out")
    assert "running text" in result.stdout
    assert "F1 of only 0" in result.stderr and "segmenter" in result.stderr
