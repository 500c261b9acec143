"""Floors under the scores of the default pipelines on real dev parts: `make test-accuracy`.

Each lies as far under the figure in the docs as another processor or seed can move it.
"""

from textwrap import fill

import numpy as np
import pytest
import spacy
from manual import run_page
from spacy.tokens import Doc

from spacy_infctx.cli.scoring import score
from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.examples import shipped_file
from spacy_infctx.examples.read import read_examples
from spacy_infctx.settings import Decoding
from spacy_infctx.treebank import read_treebank

pytestmark = pytest.mark.accuracy
in_one_process = pytest.mark.xdist_group("parsers")  # so that each is trained once


def trained(path, lang, task, lexicon):
    nlp, sentences = spacy.blank(lang), read_treebank(path, trees=task == "parse")
    choose_components(nlp, task, sentences, {})
    fit_pipeline(nlp, sentences, lexicon=lexicon)
    return nlp


def under(floors, scores):
    """The scores that are under their floors, in percent."""
    found = {name: round(100 * (scores | scores.get("conll18", {}))[name], 2) for name in floors}
    print(found)
    return {name: value for name, value in found.items() if value < floors[name]}


def assert_everyday(nlp, everyday):
    """`everyday` has, for each text, a word's place with its UPOS, lemma and relation."""
    shipped = {one.text for one in read_examples(shipped_file(nlp.lang), nlp.tokenizer)}
    assert shipped.isdisjoint(everyday), "these were trained on"
    for text, (at, *wanted) in everyday.items():
        word = nlp(text)[at]
        assert [word.pos_, word.lemma_, word.dep_] == wanted, text


def calibration_error(nlp, sentences):
    """Of `tag_prob`, over 15 bins of equal width."""
    docs = list(
        nlp.pipe(
            Doc(nlp.vocab, one.words, sent_starts=[True] + [False] * (len(one.words) - 1))
            for one in sentences
        )
    )
    probs = np.concatenate([doc._.tag_probs for doc in docs])
    found = np.array([token.tag_ for doc in docs for token in doc])
    is_right = found == np.concatenate([one.tags for one in sentences])
    bins = np.minimum(probs * 15, 14).astype(int)
    return np.abs(np.bincount(bins, is_right - probs)).sum() / len(bins)


@pytest.fixture(scope="module")
def danish(corpora):
    return trained(corpora / "da_ud/train.conllu", "da", "parse", "lookups")


@pytest.fixture(scope="module")
def swedish(corpora):
    return trained(corpora / "sv_talbanken/train.conllu", "sv", "parse", "lookups")


@in_one_process
def test_danish_in_every_column(corpora, danish):
    nlp, dev = danish, read_treebank(corpora / "da_ud/dev.conllu")
    floors = {"pos_acc": 97.05, "morph_acc": 97.0, "lemma_acc": 98.55, "uas": 84.3, "las": 81.6}
    assert not under(floors, score(nlp, dev))
    assert not under({"words": 99.85, "sentences": 94.2}, score(nlp, dev, running_text=True))
    assert calibration_error(nlp, dev) <= 0.01
    everyday = {
        "Sving dejen rundt.": (0, "VERB", "svinge", "ROOT"),
        "Slet ikke.": (0, "ADV", "slet", "advmod"),
        "Hej Mette!": (0, "INTJ", "hej", "ROOT"),
        "I går mødte jeg Janet på stationen.": (4, "PROPN", "Janet", "obj"),
        "Hun bagte kagen i går.": (2, "NOUN", "kage", "obj"),
        "Købte telefonen i går.": (1, "NOUN", "telefon", "obj"),
        "Vi talte med ITF i går.": (3, "PROPN", "ITF", "obl"),
        "Pakken har vi aldrig modtaget.": (0, "NOUN", "pakke", "obj"),
        "Kvitteringen smed jeg ud.": (0, "NOUN", "kvittering", "obj"),
        "Chaufføren gav os en forklaring.": (0, "NOUN", "chauffør", "nsubj"),
        "Hele natten har jeg hostet.": (1, "NOUN", "nat", "obl"),
        "Udlejer I Volvo?": (1, "PRON", "I", "nsubj"),
        "I Berlin regner det.": (0, "ADP", "i", "case"),
        "Hun skal huse tre gæster.": (2, "VERB", "huse", "ROOT"),
        "Dronen styrtede ned.": (0, "NOUN", "drone", "nsubj"),
    }
    assert_everyday(nlp, everyday)
    assert [token.lemma_ for token in nlp("Jeg fik sms'en og to sms’er")][2::3] == ["sms"] * 2
    assert nlp("Voltaren lindrer smerten.")[0].lemma_ == "Voltaren"
    plain, wrapped = (
        np.array([len(list(doc.sents)) for doc in nlp.pipe(fill(one.text, width) for one in dev)])
        for width in (10_000, 40)
    )
    assert (wrapped > plain).mean() <= 0.01


@in_one_process
def test_swedish_in_every_column(corpora, swedish):
    nlp, dev = swedish, read_treebank(corpora / "sv_talbanken/dev.conllu")
    assert not under({"pos_acc": 96.8, "lemma_acc": 98.6, "las": 80.3}, score(nlp, dev))
    everyday = {
        "Lösenordet bytte jag i fredags.": (0, "NOUN", "lösenord", "obj"),
        "Läkaren har undersökt henne.": (0, "NOUN", "läkare", "nsubj"),
        "Vi bilar till Norge i sommar.": (1, "VERB", "bila", "ROOT"),
        "Servern svarar inte.": (0, "NOUN", "server", "nsubj"),
        "Han är en känd tekniker.": (4, "NOUN", "tekniker", "ROOT"),
    }
    assert_everyday(nlp, everyday)


@pytest.mark.parametrize(
    ("lang", "folder", "floor", "examples"),
    [
        (
            "da",
            "da_ud",
            91.3,
            {"arbejdsplads": "arbejde plads", "ledighed": "ledighed", "minister": "minister"},
        ),
        (
            "sv",
            "sv_talbanken",
            94.3,
            {"tågtidtabell": "tåg tid tabell", "massinvandring": "massa invandring"},
        ),
    ],
)
def test_compounds(corpora, lang, folder, floor, examples):
    nlp = spacy.blank(lang)
    component = nlp.add_pipe("infctx_compounds")
    component.fit(read_treebank(corpora / folder / "train.conllu"), lexicon="lookups", lang=lang)

    def parts(word):
        return list(component(Doc(nlp.vocab, [word], lemmas=[word]))[0]._.parts)

    lines = (corpora / f"compounds/{lang}_dev.tsv").read_text("utf-8").splitlines()
    rows = [line.split("\t") for line in lines]
    scores = {
        name: np.mean([parts(word) == own for word, *own in rows if len(own) == size])
        for name, size in (("compounds", 2), ("whole", 1))
    }
    assert not under({"compounds": floor, "whole": 97.5}, scores)
    assert {word: " ".join(parts(word)) for word in examples} == examples


@in_one_process
def test_the_manual_prints_what_it_shows(danish, swedish, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    danish.to_disk("danish")
    swedish.to_disk("swedish")
    for page in "README.md", "docs/dictionary.md", "docs/recipes.md":
        shown, printed = zip(*run_page(page)[1], strict=True)
        assert printed == shown
    # The README mends these two, so they must be wrong to begin with.
    assert danish("Nets har et nyt system.")[0].lemma_ != "Nets"
    assert swedish("Hon stängde av datorn.")[2].dep_ == "case"


@in_one_process
def test_a_dictionary_and_its_look_alikes(danish, swedish):
    cases = {
        danish: {
            "Headsettene og to headsets er væk.": {0: "headset NOUN", 3: "headset NOUN"},
            "Nets' kunder bruger Nets.": {0: "Nets PROPN", 3: "Nets PROPN"},
            "Han låser døren med to låse.": {1: "låse VERB", 5: "lås NOUN"},
            "Hans kom, men Hans' bil blev.": {0: "Hans PROPN", 4: "Hans PROPN"},
            "Hans bil er rød.": {0: "hans DET"},
        },
        swedish: {
            "Klarnas vd sa att det börjar klarna.": {0: "Klarna PROPN", 6: "klarna VERB"},
            "Routrarna startas om.": {0: "router NOUN"},
        },
    }
    entries = "headset NOUN,lås NOUN,router NOUN,Nets PROPN,Hans PROPN,Klarna PROPN"
    for nlp, texts in cases.items():
        dictionary = nlp.add_pipe("infctx_dictionary", first=True)
        for entry in entries.split(","):
            dictionary.add(*entry.split())
        docs = list(map(nlp, texts))
        nlp.remove_pipe("infctx_dictionary")
        for doc, wanted in zip(docs, texts.values(), strict=True):
            assert {at: f"{doc[at].lemma_} {doc[at].pos_}" for at in wanted} == wanted


def test_english_brackets(corpora):
    nlp = trained(corpora / "en_wsj/train", "en", "parse", "none")
    dev = read_treebank(corpora / "en_wsj/dev")
    assert not under({"tag_acc": 96.8, "tree_f": 87.7}, score(nlp, dev))
    assert calibration_error(nlp, dev) <= 0.01
    nlp.get_pipe("infctx_parser").decoding = Decoding(rescore=False)
    assert not under({"tree_f": 85.0}, score(nlp, dev))


def test_swedish_tags_with_no_word_list(corpora):
    nlp = trained(corpora / "sv_talbanken/train.conllu", "sv", "tag", "none")
    dev = read_treebank(corpora / "sv_talbanken/dev.conllu")
    assert not under({"tag_acc": 95.45, "lemma_acc": 97.85}, score(nlp, dev))
    assert calibration_error(nlp, dev) <= 0.01
    nlp.get_pipe("infctx_tagger").decoding = Decoding(rescore=False)
    assert not under({"tag_acc": 95.1}, score(nlp, dev))
