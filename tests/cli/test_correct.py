"""`infctx correct`, and `spacy_infctx.correct`."""

import shutil
from pathlib import Path

import pytest
import spacy
from spacy.tokens import DocBin

import spacy_infctx
from spacy_infctx import InfctxError

FIXTURES = Path(__file__).parents[1] / "fixtures"
EVERY_KIND = [
    "Vi bruger zorp{ADV} i dag.",
    "Hun vasker min{DET}bil i dag.",
    "Hun køber Wow{PROPN}! Det er en avis.",
    "Han har to glimser{NOUN Number=Plur lemma=glams}.",
    "Hunden{dep=obj} ser katten{dep=nsubj}.",
]


@pytest.fixture
def write(tmp_path):
    def write(*lines):
        (file := tmp_path / "mine.txt").write_text("\n".join(lines), "utf-8")
        return file

    return write


def columns(doc):
    return [
        (t.text, t.is_sent_start, t.pos_, str(t.morph), t.lemma_, t.head.i, t.dep_) for t in doc
    ]


def test_every_kind_of_mark_by_every_route(infctx, parser, write, tmp_path):
    shutil.copytree(parser, model := tmp_path / "model")
    (model / "NOTES").write_text("mine")
    assert "Every example is right" in infctx("correct", model, write(*EVERY_KIND), model).stderr
    assert (model / "NOTES").read_text() == "mine"
    before, nlp = spacy.load(parser), spacy.load(model)
    checks = {
        "Vi bruger zorp i dag.": lambda doc: doc[2].pos_ == "ADV",
        "De køber zorp i morgen.": lambda doc: doc[2].pos_ == "ADV",
        "Han så minbil.": lambda doc: doc[3].text == "bil",
        "Hun køber Wow! Det er en avis.": lambda doc: len(list(doc.sents)) == 1,
        "Vi ser tre glimser.": lambda doc: doc[3].lemma_ == "glams",
        "Hunden ser katten.": lambda doc: (doc[0].dep_, doc[2].dep_) == ("obj", "nsubj"),
    }
    assert [text for text, check in checks.items() if not check(nlp(text))] == []
    assert [text for text, check in checks.items() if check(before(text))] == []

    docs = list(map(nlp, checks))
    expected = list(map(columns, docs))
    assert list(map(columns, nlp.pipe(checks, n_process=2))) == expected
    assert list(map(columns, DocBin(docs=docs).get_docs(nlp.vocab))) == expected
    assert spacy_infctx.correct(before, write(*EVERY_KIND)) == []
    assert list(map(columns, before.pipe(checks))) == expected
    (record,) = infctx.records(model, stdin="Hunden ser katten.\n")
    assert record["sentences"][0]["deps"][0] == "obj"
    assert nlp.get_pipe("infctx_parser").k_best_docs(docs[-1], 2)[0][1][0].dep_ == "obj"


@pytest.mark.parametrize("exclude", [[], ["infctx_parser", "infctx_lemmatizer"]])
def test_a_boundary_is_added_and_remembered(parser, write, exclude):
    nlp, text = spacy.load(parser, exclude=exclude), "Vi ses hos Ib Bo kommer også."
    assert len(list(nlp(text).sents)) == 1
    assert spacy_infctx.correct(nlp, write("Vi ses hos Ib {|} Bo kommer også.")) == []
    assert [one.text for one in nlp(text).sents] == ["Vi ses hos Ib", "Bo kommer også."]
    assert spacy_infctx.correct(nlp, write("Vi ses hos Ib Bo {|} Kommer du?")) == []
    assert [one.text for one in nlp(text).sents] == ["Vi ses hos Ib", "Bo kommer også."]


def test_other_text_hardly_changes(parser, write, starters):
    nlp, texts = spacy.load(parser), [one.text for one in starters["da", "train"]]
    before = [row for doc in nlp.pipe(texts) for row in columns(doc)]
    assert spacy_infctx.correct(nlp, write(EVERY_KIND[0], *EVERY_KIND[3:])) == []
    after = [row for doc in nlp.pipe(texts) for row in columns(doc)]
    assert sum(one != other for one, other in zip(before, after, strict=True)) < len(before) / 100


def test_later_corrections_keep_earlier_ones_unless_they_contradict_them(tagger, write):
    nlp = spacy.load(tagger)
    lines = ["Vi ser blik{ADV} nu.", "Vi ser blik{NOUN} her.", "De ser blik{ADJ} nu."]
    for line in lines:
        nlp = spacy.load(tagger).from_bytes(nlp.to_bytes())
        assert spacy_infctx.correct(nlp, write(line)) == []
    texts = ["Vi ser blik nu.", "Vi ser blik her.", "De ser blik nu."]
    assert [doc[2].pos_ for doc in nlp.pipe(texts)] == ["ADV", "NOUN", "ADJ"]
    assert spacy_infctx.correct(nlp, write("Vi ser blik{VERB} nu.")) == []
    assert spacy_infctx.correct(nlp, write("Hun sover{VERB}.")) == []
    assert [doc[2].pos_ for doc in nlp.pipe(texts)] == ["VERB", "NOUN", "ADJ"]


def test_what_cannot_be_mended_is_listed(infctx, tagger, write, tmp_path):
    file = write("Se blik{ADV} nu.", "Se blik{ADJ} nu.", "Vi ser katten{dep=obj}.")
    message = infctx("correct", tagger, file, tmp_path / "out").stderr
    assert "mine.txt, line 1: the model still gets this example wrong: 'blik' gets ADJ" in message
    assert "line 3: the model still gets this example wrong: 'katten' gets no relation" in message
    assert "2 of the examples could not be mended" in message
    assert spacy.load(tmp_path / "out").meta["infctx_examples"] == ["Se blik{ADJ} nu."]


@pytest.mark.parametrize(
    "line, cause",
    [("Se blik{ADV nu.", "has no partner"), ("Se blik{dep=objj} nu.", "Did you mean obj")],
)
def test_a_faulty_file_changes_nothing(infctx, parser, write, tmp_path, line, cause):
    file, nlp = write(EVERY_KIND[1], line), spacy.load(parser)
    assert "mine.txt, line 2" in infctx.error("correct", parser, file, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    before = nlp.to_bytes(exclude=["vocab"])
    with pytest.raises(InfctxError, match=cause):
        spacy_infctx.correct(nlp, file)
    assert nlp.to_bytes(exclude=["vocab"]) == before


def test_a_pipeline_with_nothing_to_correct(infctx, lm, write, tmp_path):
    assert "no tagger" in infctx.error("correct", lm, write(EVERY_KIND[0]), tmp_path / "out")


def test_a_parser_of_phrases(phrase_parser, write):
    nlp = spacy.load(phrase_parser)
    assert spacy_infctx.correct(nlp, write(EVERY_KIND[0])) == []
    assert "(ADV zorp)" in str(nlp("Vi bruger zorp i dag.")._.tree)


@pytest.mark.parametrize("version", [2, 3])
def test_an_old_model(version, write):
    nlp, folder = spacy.blank("da"), FIXTURES / f"format-{version}"
    nlp.add_pipe("infctx_parser", config={"dependencies": True}).from_disk(folder / "dependencies")
    nlp.add_pipe("infctx_lemmatizer").from_disk(folder / "infctx_lemmatizer")
    assert spacy_infctx.correct(nlp, write(EVERY_KIND[0], *EVERY_KIND[3:])) == []
    assert nlp.from_bytes(nlp.to_bytes())("Hunden ser katten.")[0].dep_ == "obj"


def test_a_corrected_model_is_a_base(infctx, parser, write, tmp_path, dev_file):
    infctx("correct", parser, write(EVERY_KIND[0]), tmp_path / "out")
    infctx("train", dev_file, tmp_path / "adapted", "--base", tmp_path / "out")
    assert spacy.load(tmp_path / "adapted")("Vi bruger zorp i dag.")[2].pos_ == "ADV"
