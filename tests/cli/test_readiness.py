"""A pipeline that has loaded asks for no further kernel, and is as it was saved."""

import pickle
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
import spacy

from spacy_infctx.cli.loading import load_pipeline
from spacy_infctx.pipeline import component, readiness
from spacy_infctx.storage.envelope import FORMAT

FIXTURES = Path(__file__).parents[1] / "fixtures"
# A new process for each model, since one would load the kernels that another has missed.
SCRIPT = r"""
import sys
from dataclasses import replace
from pathlib import Path
import spacy
from spacy_infctx.kernels.cache import KernelCache

def refuse(cache, signature, context):
    sys.exit(f"{cache._file_name(signature)} was not ready")

text, model = map(Path, sys.argv[1:])
if (model / "config.cfg").exists():
    nlp = spacy.load(model)
else:
    nlp = spacy.blank("xx")
    config = {"dependencies": True} if model.name == "dependencies" else {}
    nlp.add_pipe("infctx_parser" if config else model.name, config=config).from_disk(model)
KernelCache.load_overload = refuse

lines = text.read_text("utf-8").splitlines()[:12]
odd = "<p>Koeb <b>aebler</b> paa “cafe” www.a.dk ☺\n\n- ha\u00adven [3]"
texts = [*lines, " ".join(lines[:3]).upper(), odd, "", " ", "x", ") og , i ( " * 30]

def ask():
    list(nlp.pipe(texts))
    for name, value in ("pos_", "VERB"), ("tag_", "ADV"), ("dep_", "obj"), ("lemma_", "x"):
        doc = nlp.make_doc("Hun så en and.")
        setattr(doc[1], name, value)
        nlp(doc)

ask()
list(map(nlp, [*texts, "og " * 999]))
for _, pipe in nlp.pipeline:
    if hasattr(pipe, "k_best"):
        pipe.k_best(nlp.make_doc("Hun sover"), 5)
        usual = replace(pipe.decoding, samples=2, beam=4)
        for decoder in "marginal", "astar", "mcmc", "pcfg":
            other = {"effort": "fast", "heuristic": "full", "proposal": "pcfg", "rescore": False}
            for settings in {"n_threads": 2}, other:
                pipe.decoding = replace(usual, decoder=decoder, **settings)
                ask()
"""


def assert_is_ready(model, text_file):
    command = [sys.executable, "-c", SCRIPT, text_file, model]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["tagger", "parser", "phrase_parser", "lm"])
def test_no_request_needs_another_kernel(name, text_file, request):
    assert_is_ready(request.getfixturevalue(name), text_file)


@pytest.mark.parametrize(
    "model", ["1/infctx_parser", "2/dependencies", f"{FORMAT}/infctx_lemmatizer"]
)
def test_nor_does_it_with_an_old_model_or_a_lone_component(model, text_file):
    assert_is_ready(FIXTURES / f"format-{model}", text_file)


def test_getting_ready_leaves_no_trace(parser):
    def state(nlp):
        before = nlp.to_bytes(), sorted(nlp.vocab.strings), len(nlp.vocab)
        return before, nlp("Hun <b>sover</b>.\nHan læser").to_json()

    with readiness.loading_lazily():
        lazy = spacy.load(parser)
    assert state(spacy.load(parser)) == state(lazy)


def test_bytes_and_pickles_get_ready_too(lm, monkeypatch):
    [(_, pipe)] = [each for each in spacy.load(lm).pipeline if each[0] == "infctx_lm"]
    monkeypatch.setattr(component, "make_ready", ready := Mock())
    loaded = [pipe.from_bytes(pipe.to_bytes()), pickle.loads(pickle.dumps(pipe))]
    assert [call.args[0] for call in ready.call_args_list] == loaded


def test_a_command_loads_only_the_kernels_that_it_uses(tagger, monkeypatch):
    monkeypatch.setattr(readiness, "_run_every_decoder", run := Mock())
    load_pipeline(str(tagger), {})
    assert not run.called
    spacy.load(tagger)
    assert run.called
