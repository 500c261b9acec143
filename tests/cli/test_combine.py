"""`infctx combine`, with a small pipeline that is built as spaCy's own are."""

import numpy as np
import pytest
import spacy
from spacy.training import Example

from spacy_infctx.pipeline.corpus import sentence_to_doc
from spacy_infctx.tagger.model import Tagger

TEXTS = ["Hun købte <b>tre</b> æbler i Odense. Vi ses kl. 12.\n\nTak", "Sluk lyset!", " "]
LISTENER = {"@architectures": "spacy.Tok2VecListener.v1", "width": 96, "upstream": "tok2vec"}


@pytest.fixture(scope="module")
def theirs(starters, tmp_path_factory):
    nlp = spacy.blank("da")
    nlp.add_pipe("tok2vec")
    for name in "tagger", "morphologizer", "parser", "trainable_lemmatizer":
        nlp.add_pipe(name, config={"model": {"tok2vec": LISTENER}})
    for name in "senter", "attribute_ruler", "ner", "entity_ruler":
        nlp.add_pipe(name)
    nlp.get_pipe("ner").add_label("LOC")
    docs = [sentence_to_doc(nlp.vocab, one) for one in starters["da", "train"][:60]]
    nlp.initialize(lambda: [Example(nlp.make_doc(doc.text), doc) for doc in docs])
    nlp.get_pipe("attribute_ruler").add([[{"POS": "NOUN"}]], {"TAG": "theirs"})
    nlp.get_pipe("entity_ruler").add_patterns([{"label": "CITY", "pattern": "Odense"}])
    nlp.get_pipe("entity_ruler").overwrite = True
    nlp.disable_pipe("senter")
    nlp.vocab.set_vector("æbler", np.ones(4, "f"))
    nlp.meta.update(
        name="news",
        license="CC BY-SA 4.0",
        sources=[{"name": "their treebank", "license": "CC BY 4.0"}],
        performance={"tag_acc": 0.5, "ents_f": 0.5},
    )
    nlp.to_disk(folder := tmp_path_factory.mktemp("theirs") / "model")
    return folder


@pytest.fixture(scope="module")
def both(infctx, parser, theirs):
    infctx("combine", parser, theirs, out := theirs.with_name("both"))
    return out


def tags(doc):
    return [(t.text, t.is_sent_start, t.tag_, str(t.morph), t.lemma_, t._.tag_prob) for t in doc]


def analysis(doc):
    arcs = [(t.head.i, t.dep_) for t in doc]
    return tags(doc), arcs, str(doc._.tree), [chunk.text for chunk in doc.noun_chunks]


def test_our_analysis_with_their_entities_and_vectors(both, parser, infctx):
    nlp, ours = spacy.load(both), spacy.load(parser)
    assert nlp.component_names == [
        "senter",
        "parser",
        "tagger",
        "lemmatizer",
        "ner",
        "entity_ruler",
        "infctx_compounds",
    ]
    assert nlp.disabled == ["infctx_compounds"]
    expected = [analysis(ours(text)) for text in TEXTS]
    assert [analysis(nlp(text)) for text in TEXTS] == expected
    assert list(map(analysis, nlp.pipe(TEXTS, n_process=2))) == expected
    assert nlp("æbler")[0].vector.tolist() == [1] * 4
    assert [ent.text for ent in nlp("Odense", disable=["ner"]).ents] == ["Odense"]
    options = {"stdin": "Hun købte tre æbler.\n"}
    found, wanted = (infctx.records(each, "--k-best", 2, **options) for each in (both, parser))
    assert found == wanted


def test_tags_and_lemmas_stay_when_the_parser_is_disabled(both, parser):
    nlp, ours = spacy.load(both, disable=["parser"]), spacy.load(parser)
    assert [tags(nlp(text)) for text in TEXTS] == [tags(ours(text)) for text in TEXTS]
    assert not nlp(TEXTS[0]).has_annotation("DEP")


def test_the_tagger_works_only_on_what_the_parser_has_not_tagged(both, monkeypatch):
    nlp, calls, tag = spacy.load(both), [], Tagger.tag
    monkeypatch.setattr(Tagger, "tag", lambda *given: calls.append(1) or tag(*given))
    doc = nlp("Hun sover nu.")
    assert not calls
    doc[2].tag_ = "NOUN"
    assert nlp.get_pipe("tagger")(doc)[2]._.tag_prob == 1 and calls


def test_the_meta_has_both_sets_of_sources_and_no_stale_scores(infctx, tagger, theirs, tmp_path):
    ours = spacy.load(tagger)
    ours.meta.update(license="MIT", sources=[{"name": "mine"}], performance={"tag_acc": 0.9})
    ours.to_disk(tmp_path / "ours")
    infctx("combine", tmp_path / "ours", theirs, tmp_path / "out")
    meta = spacy.load(tmp_path / "out").meta
    assert {source["name"] for source in meta["sources"]} == {"mine", "da_news", "their treebank"}
    assert (meta["license"], meta["performance"]) == ("CC BY-SA 4.0 and MIT", {"tag_acc": 0.9})


def test_their_parser_stays_if_we_have_none(infctx, tagger, theirs, tmp_path):
    infctx("combine", tagger, theirs, tmp_path / "out")
    nlp = spacy.load(tmp_path / "out")
    assert nlp.pipe_names[:5] == ["senter", "tagger", "lemmatizer", "tok2vec", "parser"]
    assert nlp(TEXTS[1]).has_annotation("DEP")
    assert tags(nlp(TEXTS[1])) == tags(spacy.load(tagger)(TEXTS[1]))


def test_pipelines_that_do_not_fit(infctx, tagger, theirs, tmp_path):
    spacy.blank("sv").to_disk(tmp_path / "sv")
    assert "two languages" in infctx.error("combine", tagger, tmp_path / "sv", tmp_path / "out")
    assert "no spacy-infctx component" in infctx.error("combine", theirs, tagger, tmp_path / "out")
    assert "not a saved" in infctx.error("combine", tagger, "nothing_here", tmp_path / "out")
    assert not (tmp_path / "out").exists()
