"""`infctx compile` leaves no kernel for later, and commands compile on all cores."""

import subprocess
import sys
from unittest.mock import Mock

import pytest

from spacy_infctx.cli import ahead
from spacy_infctx.kernels import folders, processor
from spacy_infctx.kernels.cache import before_compiling

# A new process, since a kernel is asked for only once in each.
SCRIPT = """
import sys
import spacy
from spacy_infctx.kernels.cache import before_compiling

before_compiling.append(lambda: sys.exit("a kernel was not compiled"))
for model in sys.argv[1:]:
    spacy.load(model)("Hun sover.")
"""


@pytest.mark.usefixtures("one_level")
@pytest.mark.parametrize("with_model", [True, False])
def test_nothing_is_left_to_compile(infctx, tagger, parser, phrase_parser, lm, with_model):
    infctx("compile", *[parser] * with_model)
    models = [parser] if with_model else [tagger, parser, phrase_parser, lm]
    command = [sys.executable, "-c", SCRIPT, *models]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_each_level_is_compiled_unless_the_user_chose_a_processor(infctx, lm, monkeypatch):
    def compiled_for():
        monkeypatch.setattr(subprocess, "call", call := Mock(return_value=0))
        infctx("compile", lm)
        return [each.kwargs["env"]["NUMBA_CPU_NAME"] for each in call.call_args_list]

    assert compiled_for() == [target.name for target in processor.portable_targets()]
    monkeypatch.setattr(processor, "_CONFIG", Mock(CPU_NAME="generic", CPU_FEATURES=""))
    assert compiled_for() == ["generic"]
    monkeypatch.setattr(subprocess, "call", Mock(return_value=1))
    assert "Compiling for generic failed" in infctx.error("compile", lm)


def test_compiling_in_vain_is_an_error(infctx, tagger, monkeypatch):
    assert "needs a MODEL" in infctx.error("compile", "--set", "decoder=astar")
    monkeypatch.setattr(folders, "writable_folder", lambda chosen: None)
    assert "NUMBA_CACHE_DIR" in infctx.error("compile", tagger)


def test_other_cores_start_to_compile_only_once_a_kernel_is_missing(monkeypatch):
    start = Mock()
    monkeypatch.setattr(ahead.subprocess, "Popen", start)
    monkeypatch.setattr(ahead, "_cores", lambda: 3)
    with ahead.compiling_ahead(["a", "b", "c"]):
        pass
    assert not start.called and not before_compiling
    with ahead.compiling_ahead(["a", "b", "c"]):
        before_compiling.pop()()
        assert [call.args[0][4:] for call in start.call_args_list] == [["a", "c"], ["b"]]
    assert start.return_value.kill.call_count == 2


def test_every_part_that_is_compiled_ahead_runs(parser, tmp_path):
    """A command does not hear from its workers, so one that failed would only make it slower."""
    parts = [*ahead.parts_for("parse"), f"model={parser}"]
    command = [sys.executable, "-m", ahead.__name__, tmp_path, *parts]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
