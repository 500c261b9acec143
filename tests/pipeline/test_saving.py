import errno
import os
import pickle
import re

import pytest
import spacy

from spacy_infctx import InfctxError
from spacy_infctx.errors import ModelError

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "Den blorkende zebra sover.\nHvor bor din søster nu?"


@pytest.fixture(scope="module")
def saved(everything, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "a pipeline"
    everything.to_disk(path)
    return path


def load(path, **settings):
    return spacy.load(path, config={"components": {"infctx_tagger": settings}})


def test_round_trips(everything, saved, annotations):
    from_bytes = spacy.util.load_model_from_config(everything.config)
    from_bytes.from_bytes(everything.to_bytes())
    loaded, sourced = spacy.load(saved), spacy.blank("da")
    for name in loaded.pipe_names:
        sourced.add_pipe(name, source=loaded)
    for nlp in (loaded, from_bytes, sourced, pickle.loads(pickle.dumps(everything))):
        assert annotations(nlp(TEXT)) == annotations(everything(TEXT))


def test_run_time_settings_can_be_overridden(saved, tmp_path):
    load(saved, decoder="mcmc", seed=7, rescore=False, overwrite=True).to_disk(tmp_path)
    component = pickle.loads(pickle.dumps(spacy.load(tmp_path).get_pipe("infctx_tagger")))
    decoding = component.decoding
    assert (decoding.decoder, decoding.seed, decoding.rescore) == ("mcmc", 7, False)
    assert component.overwrite


@pytest.mark.parametrize("setting", [{"max_context": 2}, {"seating": "minimal"}])
def test_training_settings_cannot(saved, setting):
    with pytest.raises(InfctxError, match=f"{next(iter(setting))} = .*train again"):
        load(saved, **setting)


def test_a_default_that_differs_from_the_model_warns(sentences):
    nlp = spacy.blank("da")
    bounded = nlp.create_pipe("infctx_tagger", config={"max_context": 1, "rescore": False})
    bounded.fit(sentences[:20])
    with pytest.warns(UserWarning, match="max_context = None.*trained with 1"):
        component = nlp.add_pipe("infctx_tagger").from_bytes(bounded.to_bytes())
    assert component.model.training.max_context == 1


def test_an_untrained_pipeline_stays_untrained(tmp_path):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_parser")
    nlp.to_disk(tmp_path)
    with pytest.raises(InfctxError, match="not trained"):
        spacy.load(tmp_path)(TEXT)


def test_a_bad_model_file_is_refused_by_name(everything, tmp_path):
    tagger = spacy.blank("da").add_pipe("infctx_tagger")
    file = tmp_path / "model"
    whole = everything.get_pipe("infctx_tagger").to_bytes()
    for data in (None, b"", whole[:-9], everything.get_pipe("infctx_lm").to_bytes()):
        if data is not None:
            file.write_bytes(data)
        with pytest.raises(ModelError, match=re.escape(str(file))):
            tagger.from_disk(tmp_path)
    assert tagger.model is None


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file(everything, tmp_path, monkeypatch, fault):
    everything.get_pipe("infctx_tagger").to_disk(tmp_path)
    earlier = (tmp_path / "model").read_bytes()

    def fail(descriptor):
        assert (tmp_path / "model").read_bytes() == earlier  # as a kill here would find it
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        everything.get_pipe("infctx_lm").to_disk(tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"model": earlier}
