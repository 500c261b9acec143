"""The estimate that `--text` prints before its long work."""

import os

import spacy

from spacy_infctx.cli.texts import STDIN
from spacy_infctx.cli.train.data import Reading
from spacy_infctx.cli.train.teaching.options import Teaching
from spacy_infctx.cli.train.teaching.plan import count_words, describe_plan
from spacy_infctx.teacher.settings import TeacherSettings


def times(to_train=None, words=3_000_000, **options):
    steps = describe_plan(82_500, words, Teaching(**options), to_train).splitlines()[1:-1]
    return [step.rpartition(": ")[2] for step in steps[1:]]


def test_the_times_follow_the_documented_rates(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    assert times(TeacherSettings()) == ["30 minutes", "50 minutes", "12 minutes"]
    assert times(TeacherSettings(epochs=32))[0] == "2.0 hours"
    assert times() == ["50 minutes", "12 minutes"]
    assert times(jobs=2) == times(jobs=64) == ["25 minutes", "12 minutes"]
    spacy.blank("xx").to_disk(tmp_path)
    assert times(teacher=str(tmp_path)) == ["5 minutes", "12 minutes"]


def test_a_pipe_is_not_read_for_its_size():
    assert count_words([STDIN], Reading(None, None, None, None, False)) is None
    assert "each million words with the kept teacher" in describe_plan(9, None, Teaching(), None)
