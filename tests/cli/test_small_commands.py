import errno
import subprocess
import sys

import numpy as np
import pytest
import spacy
from spacy.tokens import DocBin

from spacy_infctx.cli.running import plain_errors
from spacy_infctx.pipeline.corpus import load_sentences


def test_demo(infctx):
    output = infctx("demo").stdout
    assert "model-labelled and for demonstration only" in output
    for expected in ("Hun/PRON", "æbler/NOUN", "(PRON Hun)", "Hon/PRON", "(PRON Hon)"):
        assert expected in output
    rows = [line.split() for line in output.splitlines()]
    assert ["Hun", "hun", "PRON", "nsubj", "købte"] in [row[:5] for row in rows]
    assert any(row[:2] == ["købte", "købe"] and "Tense=Past" in row[-1] for row in rows)


def test_help_needs_neither_spacy_nor_numba():
    script = "import sys, spacy_infctx.cli; print({'spacy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("task", ["tag", "parse"])
def test_convert_keeps_everything(infctx, dev_file, tmp_path, task):
    out = tmp_path / "new" / "dev.spacy"
    infctx("convert", dev_file, out, "--lang", "da", "--task", task)
    expected = load_sentences(dev_file, trees=task == "parse")
    assert len(DocBin().from_disk(out)) == len(expected)
    assert load_sentences(out) == expected


def test_convert_overwrites_no_treebank(infctx, dev_file, toy_file):
    before = toy_file.read_bytes()
    assert ".spacy" in infctx.error("convert", dev_file, toy_file, "--lang", "da")
    assert "also the input" in infctx.error("convert", toy_file, toy_file, "--lang", "da")
    assert toy_file.read_bytes() == before


def read_classes(path):
    return dict(line.split("\t") for line in path.read_text("utf-8").splitlines())


def test_induced_classes_serve_the_tagger(infctx, text_file, dev_file, tmp_path):
    file = tmp_path / "classes.tsv"
    infctx("induce", text_file, file, "--lang", "da", "--types", 100)
    classes = read_classes(file)
    assert {"og", "ikke", "."} <= classes.keys()
    assert 1 < len(set(classes.values())) < len(classes) == 100
    infctx("train", dev_file, tmp_path / "out", "--lang", "da", "--classes", file)
    assert infctx.scores(tmp_path / "out", dev_file)["tag_acc"] > 0.95


def test_induce_writes_each_word_as_a_tagger_reads_it(infctx, tmp_path):
    line = "Hun \ufeff læste \ufeffhun læs\xadte \u200b ``` #\n"
    (text := tmp_path / "text").write_text(line * 5, "utf-8")
    infctx("induce", text, tmp_path / "classes.tsv", "--lang", "da")
    assert read_classes(tmp_path / "classes.tsv").keys() == {"hun", "læste", "`", "#"}


def test_induce_with_a_pipelines_vectors(infctx, tagger, tmp_path):
    random = np.random.default_rng(0)
    words = [a + b for a in "bcdfgh" for b in "aeiouyæøåx"]
    sides = dict(zip(words, random.integers(2, size=len(words)).tolist(), strict=True))
    nlp = spacy.blank("xx")
    for word, side in sides.items():
        nlp.vocab.set_vector(word, (10 * np.eye(4)[side] + random.normal(0, 0.1, 4)).astype("f"))
    nlp.to_disk(tmp_path / "vectors")
    (text := tmp_path / "text").write_text(f"{' '.join(words)}\n" * 5, "utf-8")
    command = ("induce", text, tmp_path / "classes.tsv", "--lang", "xx", "--vectors")
    assert "no word vectors" in infctx.error(*command, tagger)
    infctx(*command, tmp_path / "vectors")
    classes = read_classes(tmp_path / "classes.tsv")
    left, right = ({classes[word] for word in words if sides[word] == side} for side in (0, 1))
    assert not left & right
    assert len(left | right) < 10


def test_induce_needs_words(infctx, tmp_path):
    (text := tmp_path / "text").write_text("\n")
    assert "no words" in infctx.error("induce", text, tmp_path / "classes.tsv", "--lang", "da")
    assert not (tmp_path / "classes.tsv").exists()


def test_a_closed_pipe_on_windows(monkeypatch):
    def exit_code(error):
        with pytest.raises(SystemExit) as stop, plain_errors():
            raise error
        return stop.value.code

    assert exit_code(OSError(errno.EINVAL, "Invalid argument")) == 1
    monkeypatch.setattr(sys, "platform", "win32")
    assert exit_code(OSError(errno.EINVAL, "Invalid argument")) == 0
    assert exit_code(OSError(errno.EINVAL, "Invalid argument", "a?b.txt")) == 1
