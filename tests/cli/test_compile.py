"""After `infctx compile`, using the pipeline asks for no further kernel."""

import subprocess
import sys

import pytest

from spacy_infctx.kernels import folders

# A new process, since a kernel is asked for only once in each.
SCRIPT = """
import sys
import spacy
from spacy_infctx.cli import app
from spacy_infctx.kernels.cache import KernelCache

def refuse(cache, signature, context):
    sys.exit(f"{cache._file_name(signature)} was not compiled")

text, argument, *models = sys.argv[1:]
app(["compile", *filter(None, [argument])], standalone_mode=False)
KernelCache.load_overload = refuse
lines = open(text, encoding="utf-8").read().splitlines()[:40]
for model in models:
    nlp = spacy.load(model)
    list(nlp.pipe([*lines, " ".join(lines).upper(), "", " ", "Aeble-Groed 12.", "og " * 999]))
    for _, component in nlp.pipeline:
        if hasattr(component, "k_best"):
            component.k_best(nlp.make_doc("Hun sover"), 5)
"""


@pytest.mark.parametrize("with_model", [True, False])
def test_nothing_is_left_to_compile(text_file, tagger, parser, phrase_parser, lm, with_model):
    arguments = [parser, parser] if with_model else ["", tagger, parser, phrase_parser, lm]
    command = [sys.executable, "-c", SCRIPT, text_file, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_compiling_in_vain_is_an_error(infctx, tagger, monkeypatch):
    assert "needs a MODEL" in infctx.error("compile", "--set", "decoder=astar")
    monkeypatch.setattr(folders, "writable_folder", lambda chosen: None)
    assert "NUMBA_CACHE_DIR" in infctx.error("compile", tagger)
