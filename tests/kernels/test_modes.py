"""Whole pipelines under numba's bounds checks, and with no compiling at all."""

import json
import os
import subprocess
import sys

import end_to_end
import pytest

SCRIPT = """
import json, pathlib, sys, warnings
from end_to_end import annotate, train
warnings.simplefilter("error", RuntimeWarning)
first, second = map(pathlib.Path, sys.argv[1:])
{}
"""


def run_with(setting, code, *folders):
    env = os.environ | {setting: "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", SCRIPT.format(code), *folders]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def unsampled(found):
    """A difference in a probability's last digit can send a sampler another way."""
    return {key: value for key, value in found.items() if "mcmc" not in key}


def tags_of_the_first_text(found, name):
    return [token["tag"] for token in found[f"{name} marginal"][0][0]]


def test_without_the_jit(tmp_path_factory):
    compiled, interpreted = tmp_path_factory.mktemp("compiled"), tmp_path_factory.mktemp("not")
    end_to_end.train(compiled, 20)
    code = """
train(second, 4, ["tagger", "lm"], rescore=False)
print(json.dumps([annotate(first), annotate(second)]))
"""
    loaded, trained = run_with("NUMBA_DISABLE_JIT", code, compiled, interpreted)
    assert unsampled(loaded) == unsampled(end_to_end.annotate(compiled))
    assert unsampled(trained) == unsampled(end_to_end.annotate(interpreted))
    assert tags_of_the_first_text(trained, "tagger")[-1] == "PUNCT"


@pytest.mark.checked
def test_all_training_without_the_jit(tmp_path):
    code = "train(first, 4); print(json.dumps(annotate(first)))"
    found = run_with("NUMBA_DISABLE_JIT", code, tmp_path, tmp_path)
    assert unsampled(found) == unsampled(end_to_end.annotate(tmp_path))
    for name in "tagger", "phrases", "dependencies":
        assert tags_of_the_first_text(found, name)[-1] == "PUNCT"


@pytest.mark.checked
def test_no_kernel_goes_out_of_bounds(tmp_path):
    code = "train(first, 200); print(json.dumps(annotate(first)))"
    found = run_with("NUMBA_BOUNDSCHECK", code, tmp_path, tmp_path)
    assert unsampled(found) == unsampled(end_to_end.annotate(tmp_path))
    assert tags_of_the_first_text(found, "dependencies") == ["PRON", "VERB", "PUNCT"]
