"""Which sentences of raw text are given to a teacher."""

import gzip

import pytest

from spacy_infctx.cli.texts import Text
from spacy_infctx.cli.train.credits import path_credit
from spacy_infctx.cli.train.teaching.junk import is_junk
from spacy_infctx.cli.train.teaching.reading import read_raw, text_files
from spacy_infctx.cli.train.teaching.selection import select_sentences
from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import Sentence


def read(*paths, paragraphs=False):
    return [text.content for text in read_raw(text_files(paths, None), None, paragraphs)]


def select(lines, train=(), dev=()):
    texts = [Text(1, 1, line, tuple(line.split())) for line in lines]
    parts = ([Sentence(line.split(), []) for line in part] for part in (train, dev))
    return [text.content for text in select_sentences(texts, *parts)]


def test_a_leipzig_corpus_as_it_is_unpacked(tmp_path):
    (tmp_path / "dan_10K-sentences.txt").write_text("1\t20 børn kom.\n2\tTak.\n3\tJa.\n", "utf-8")
    for name in "words.txt", "sources.txt", "co_n.txt", "inv_w.txt", "import.sql":
        (tmp_path / f"dan_10K-{name}").write_text("1\tog\t523\n")
    (tmp_path / "dan_10K-z.txt.gz").write_bytes(gzip.compress(b"1984 var\net langt aar.\n"))
    (tmp_path / "LICENSE").write_text("CC BY 4.0\n\nThe rest.")
    assert read(tmp_path) == ["20 børn kom.", "Tak.", "Ja.", "1984 var", "et langt aar."]
    assert read(tmp_path, paragraphs=True)[2:] == ["Ja.", "1984 var et langt aar."]
    assert path_credit(tmp_path, "raw text")["license"] == "CC BY 4.0"


@pytest.mark.parametrize(
    "text",
    [
        "12 - 14 , 3 kr.",
        "Se <a href='x'> mere om det her",
        "Han sagde &quot; nej tak",
        "Hun kÃ¸bte Ã¦bler",
        "Hun k\ufffdbte den",
        "ord " * 101,
        "a" * 101,
    ],
)
def test_junk(text):
    assert is_junk(text, text.split())


@pytest.mark.parametrize(
    "text", ["Tak !", "Hun købte 3 æbler .", "Tryk på <Enter> .", "मैं हिंदी में", "我 很 好 。"]
)
def test_not_junk(text):
    assert not is_junk(text, text.split())


def test_repeats_differ_in_case_marks_or_numbers_alone():
    lines = ["Se side 12 .", "SE SIDE 7", "Se siden .", "Hun sover !", "Hun sover ikke ."]
    assert select(lines, train=["hun sover ."]) == [lines[0], lines[2], lines[4]]


def test_dev_is_dropped_however_it_was_cut():
    long = "det var en mørk og stormfuld nat i den lille by"
    lines = ["Ja , tak .", f"Nej . {long}", long.removesuffix(" by"), "det var en mørk nat"]
    assert select(lines, dev=["ja tak", long]) == lines[-1:]


def test_other_languages(capsys):
    train = ["hun har en hund og en kat", "en kat og hun har en hund"]
    own, foreign = "hun har en ko og en gris", "she has a cow and a pig"
    assert select([own, foreign, "Godmorgen"], train) == [own, "Godmorgen"]
    assert "1 foreign" in capsys.readouterr().err
    assert select([foreign], train) == [foreign]
    assert "another language?" in capsys.readouterr().err


def test_text_with_nothing_left_says_why():
    with pytest.raises(InfctxError, match=r"no sentences to learn from \(1 junk\)"):
        select(["123"])
