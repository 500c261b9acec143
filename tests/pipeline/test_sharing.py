"""What a pipeline's components share: the analysis of a batch, and the word list."""

import pickle
import shutil

import pytest
import spacy

from spacy_infctx.cli.train.saving import save_pipeline
from spacy_infctx.errors import ModelError
from spacy_infctx.lexicon import forms
from spacy_infctx.storage.shared_list import WORD_LISTS

TEXT = "Hun købte tre røde æbler. Katten sover."
FACTORIES = "infctx_senter", "infctx_parser", "infctx_lemmatizer"


def columns(doc):
    return [(t.is_sent_start, t.tag_, t.lemma_, t.dep_) for t in doc]


def word_lists(nlp):
    parser, lemmatizer = (nlp.get_pipe(name).model for name in FACTORIES[1:])
    return parser.tagger.sequence.lexicon.sources.word_list, lemmatizer.words


@pytest.fixture(scope="module")
def nlp(sentences, tmp_path_factory):
    words = tmp_path_factory.mktemp("list") / "words.tsv"
    words.write_text(
        "".join(f"ord{chr(97 + n % 26)}{chr(97 + n // 26)}en\tord\n" for n in range(500))
    )
    nlp = spacy.blank("xx")
    nlp.add_pipe("infctx_senter").fit(sentences[:40])
    nlp.add_pipe("infctx_parser", config={"dependencies": True}).fit(sentences[:40], lexicon=words)
    nlp.add_pipe("infctx_lemmatizer").fit(sentences[:40], lexicon=words)
    return nlp


@pytest.fixture
def saved(nlp, tmp_path):
    nlp.to_disk(tmp_path / "pipeline")
    return tmp_path / "pipeline"


def test_a_batch_is_spelled_once_for_all_components(nlp, saved, monkeypatch):
    calls, spell = [], forms.spell
    monkeypatch.setattr(forms, "spell", lambda words: calls.append(words) or spell(words))
    for each in spacy.load(saved), pickle.loads(pickle.dumps(nlp)):
        each("Another text.")
        calls.clear()
        each(TEXT)
        assert len(calls) == 1


def test_a_word_list_is_held_once_in_memory(nlp, saved):
    for each in nlp, spacy.load(saved), pickle.loads(pickle.dumps(nlp)):
        first, second = word_lists(each)
        assert len(first.entries) > 400 and first.entries is second.entries


def test_a_word_list_is_saved_once(nlp, saved):
    [file] = (saved / WORD_LISTS).iterdir()
    for name in FACTORIES[1:]:
        saving = len(nlp.get_pipe(name).to_bytes()) - (saved / name / "model").stat().st_size
        assert saving > 0.7 * file.stat().st_size
    assert columns(spacy.load(saved)(TEXT)) == columns(nlp(TEXT))
    save_pipeline(nlp, saved)
    assert list((saved / WORD_LISTS).iterdir()) == [file]


def test_each_component_of_a_saved_pipeline_works_alone(nlp, saved, sentences, tmp_path):
    expected = word_lists(nlp)[1].entries.tolist()
    alone = spacy.blank("xx").add_pipe("infctx_lemmatizer").from_disk(saved / "infctx_lemmatizer")
    without = spacy.load(saved, exclude=["infctx_parser"]).get_pipe("infctx_lemmatizer")
    adapted = spacy.blank("xx").add_pipe("infctx_lemmatizer")
    adapted.fit(sentences[40:45], base=saved)
    alone.to_disk(tmp_path / "own")
    shutil.rmtree(saved)
    moved = spacy.blank("xx").add_pipe("infctx_lemmatizer").from_disk(tmp_path / "own")
    for component in alone, without, adapted, moved:
        assert component.model.words.entries.tolist() == expected


@pytest.mark.parametrize("list_is", ["beside the link", "beside the folder"])
def test_a_components_folder_may_be_a_link(nlp, saved, tmp_path, list_is):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for name in FACTORIES[1:]:
        (saved / name).rename(elsewhere / name)
        (saved / name).symlink_to(elsewhere / name)
    if list_is == "beside the folder":
        (saved / WORD_LISTS).rename(elsewhere / WORD_LISTS)
    loaded = spacy.load(saved)
    assert columns(loaded(TEXT)) == columns(nlp(TEXT))
    loaded.to_disk(saved)
    assert columns(spacy.load(saved)(TEXT)) == columns(nlp(TEXT))


@pytest.mark.parametrize("damage", ["missing", "truncated"])
def test_a_damaged_word_list_is_refused_by_name(saved, damage):
    [file] = (saved / WORD_LISTS).iterdir()
    file.unlink() if damage == "missing" else file.write_bytes(file.read_bytes()[:-5])
    with pytest.raises(ModelError, match=file.name):
        spacy.load(saved)
