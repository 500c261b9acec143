"""`infctx train` saves all that its data supports, and what it saves fits into other pipelines."""

import shutil
from pathlib import Path

import pytest
import spacy
from spacy.training import Example
from toy_conllu import SENTENCE

from spacy_infctx.cli.train import lexicon
from spacy_infctx.lexicon.wordlist.lookups import has_lookups

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


@pytest.fixture
def toy(tmp_path):
    (path := tmp_path / "toy.conllu").write_text(SENTENCE * 12)
    return path


@pytest.fixture
def train(infctx, tmp_path):
    """The trained pipeline, and what the command said."""

    def train(corpus, *options, out="out", lang="da"):
        result = infctx("train", corpus, tmp_path / out, "--lang", lang, *options)
        return spacy.load(tmp_path / out), result.stderr

    return train


def has_list(nlp):
    in_tagger = lexicon.has_word_list(nlp.get_pipe("infctx_tagger").model)
    assert in_tagger == bool(len(nlp.get_pipe("infctx_lemmatizer").model.words.entries))
    return in_tagger


def test_every_column_is_learned(parser):
    nlp = spacy.load(parser)
    assert nlp.pipe_names == ["infctx_senter", "infctx_parser", "infctx_lemmatizer"]
    assert nlp.config["nlp"]["tokenizer"]["@tokenizers"] == "infctx.Tokenizer.v1"
    first, _ = nlp("Hun købte en hund. Den sover.").sents
    verb = first.root
    assert (verb.text, verb.lemma_, verb.morph.get("Tense")) == ("købte", "købe", ["Past"])
    assert first[0].dep_ == "nsubj"


@pytest.mark.parametrize("setting", ["dependencies=false", "recipe=paper", "candidates=gold"])
def test_settings_that_ask_for_phrases_alone(train, toy, setting):
    doc = train(toy, "--task", "parse", "--set", setting)[0]("hunden sover.")
    assert not doc.has_annotation("DEP")
    assert doc._.tree.tags() == ["NOUN", "VERB", "PUNCT"]


def test_a_setting_reaches_each_component_that_has_it(train, toy):
    nlp, _ = train(toy, "--set", "overwrite=true", "--set", "beam=9")
    assert nlp.get_pipe("infctx_tagger").overwrite
    assert nlp.get_pipe("infctx_lemmatizer").overwrite
    assert "beam" not in nlp.get_pipe_config("infctx_lemmatizer")


def test_a_word_list_from_a_file_passes_to_an_adapted_pipeline(train, toy, tmp_path):
    (file := tmp_path / "words.tsv").write_text("hunden\thund\nmusene\tmus\ngæs\tgås\n", "utf-8")
    nlp, said = train(toy, "--lexicon", file)
    assert f"Word list: {file}." in said
    assert (has_list(nlp), nlp.meta["sources"]) == (True, [{"name": "words.tsv"}])
    file.unlink()
    nlp, said = train(toy, "--base", tmp_path / "out", out="adapted")
    assert "Word list: that of" in said
    assert has_list(nlp)
    assert not has_list(train(toy, "--base", tmp_path / "out", "--lexicon", "none", out="bare")[0])


def test_lookups_is_the_default_where_it_has_the_language(train, toy, monkeypatch):
    pytest.importorskip("spacy_lookups_data")
    monkeypatch.setattr(lexicon, "has_lookups", has_lookups)
    for lang, options, message, expected in [
        ("hu", [], "Word list: lookups", True),  # one of its smallest lists
        ("hu", ["--lexicon", "none"], "Word list: none", False),
        ("xx", [], "has none for the language 'xx'", False),
    ]:
        nlp, said = train(toy, *options, lang=lang)
        assert message in said
        assert has_list(nlp) == expected


@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser"])
@pytest.mark.filterwarnings("ignore:The base parser has no dependencies")
def test_a_base_of_format_1_gains_the_other_components(train, toy, tmp_path, factory):
    base = spacy.blank("da")
    base.add_pipe(factory)
    base.to_disk(tmp_path / "base")
    shutil.copy(FORMAT_1 / factory / "model", tmp_path / "base" / factory)
    nlp, _ = train(toy, "--base", tmp_path / "base")
    assert nlp.pipe_names == ["infctx_senter", factory, "infctx_lemmatizer"]
    assert nlp.get_pipe(factory).model.knows("ikke")
    assert [token.lemma_ for token in nlp("hunden sover.")] == ["hund", "sove", "."]


def test_a_bases_lemmatizer_outlives_data_without_lemmas(train, tagger, tmp_path):
    (corpus := tmp_path / "new.tsv").write_text("Hun\tPRON\nsov\tVERB\n.\tPUNCT\n\n" * 5)
    assert train(corpus, "--base", tagger)[0]("Hun købte en hund.")[1].lemma_ == "købe"


@pytest.mark.parametrize("with_our_tokenizer", [False, True])
def test_components_join_a_pipeline_that_keeps_its_ner(parser, tmp_path, with_our_tokenizer):
    text = "Anna købte en hund. Den sover i Odense."
    spacy.util.fix_random_seed(0)
    nlp = spacy.blank("da")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("ner")
    example = Example.from_dict(nlp.make_doc(text), {"entities": [(0, 4, "PER"), (32, 38, "LOC")]})
    optimizer = nlp.initialize(lambda: [example])
    for _ in range(25):
        nlp.update([example], sgd=optimizer)
    nlp.to_disk(tmp_path / "theirs")

    # As in docs/deployment.md.
    ours = spacy.load(parser)
    fitted = {"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}}
    config = fitted if with_our_tokenizer else {}
    nlp = spacy.load(tmp_path / "theirs", exclude=["sentencizer"], config=config)
    if with_our_tokenizer:
        nlp.tokenizer.from_bytes(ours.tokenizer.to_bytes(exclude=["vocab"]))
    for name in ours.pipe_names:
        nlp.add_pipe(name, source=ours, before="ner")
    nlp.to_disk(tmp_path / "combined")

    nlp = spacy.load(tmp_path / "combined")
    assert (
        nlp.tokenizer.to_bytes(exclude=["vocab"]) == ours.tokenizer.to_bytes(exclude=["vocab"])
    ) == with_our_tokenizer
    doc = nlp(text)
    assert [(ent.text, ent.label_) for ent in doc.ents] == [("Anna", "PER"), ("Odense", "LOC")]
    for ours_alone, token in zip(ours(text), doc, strict=True):
        for name in "tag_", "lemma_", "dep_", "is_sent_start":
            assert getattr(token, name) == getattr(ours_alone, name)
