import json
import pickle
from pathlib import Path

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_infctx.prepare.hints import stored_hints
from spacy_infctx.storage.envelope import FORMAT

FIXTURES = Path(__file__).parents[1] / "fixtures"


def annotate_whole(folder, text):
    """With the parts that format 2 brought: every column of each token."""
    nlp = spacy.blank("xx", config={"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}})
    nlp.tokenizer.from_disk(folder / "tokenizer")
    nlp.add_pipe("infctx_senter").from_disk(folder / "infctx_senter")
    nlp.add_pipe("infctx_parser", config={"dependencies": True}).from_disk(folder / "dependencies")
    nlp.add_pipe("infctx_lemmatizer").from_disk(folder / "infctx_lemmatizer")
    return [
        " ".join(map(str, (t, t.is_sent_start, t.lemma_, t.tag_, t.morph, t.head.i, t.dep_)))
        for t in nlp(text)
    ]


def analyse(folder, factory, text):
    nlp = spacy.blank("da")
    nlp.add_pipe(factory).from_disk(folder / factory)
    doc = nlp(text)
    if factory == "infctx_lm":
        return {"numbers": [token._.surprisal for token in doc]}
    return {
        "tree": str(doc._.tree),
        "pos": [token.pos_ for token in doc],
        "numbers": [token._.tag_prob for token in doc],
    }


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser", "infctx_lm"])
def test_a_saved_model_gives_what_it_gave_when_it_was_saved(version, factory):
    folder = FIXTURES / f"format-{version}"
    saved = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    found, expected = analyse(folder, factory, saved["text"]), saved[factory]
    assert found.pop("numbers") == pytest.approx(expected.pop("numbers"), abs=1e-3)
    assert found == expected


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_saved_pipeline_gives_every_column_as_it_did(version):
    folder = FIXTURES / f"format-{version}"
    saved = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert annotate_whole(folder, saved["text"]) == saved["whole"]


def with_words(folder, text):
    """A Doc from the parts that format 4 brought: a dictionary and a compound splitter."""
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_dictionary").from_disk(folder / "infctx_dictionary")
    nlp.add_pipe("infctx_parser", config={"dependencies": True}).from_disk(folder / "dependencies")
    for factory in "infctx_lemmatizer", "infctx_compounds":
        nlp.add_pipe(factory).from_disk(folder / factory)
    return nlp(text)


def words_and_chunks(doc):
    words = [f"{t} {t.pos_} {t.lemma_} {'+'.join(t._.parts)} {t._.head_prob:.1f}" for t in doc]
    return [*words, *(span.text for span in doc.noun_chunks)]


def test_a_saved_dictionary_and_splitter_and_their_doc():
    folder = FIXTURES / "format-4"
    saved = json.loads((folder / "words.json").read_text(encoding="utf-8"))
    doc = with_words(folder, saved["text"])
    [stored] = DocBin().from_disk(folder / "words.spacy").get_docs(doc.vocab)
    assert words_and_chunks(doc) == words_and_chunks(stored) == saved["words"]
    assert stored_hints(stored) == stored_hints(doc) != {}


def test_a_component_that_the_first_release_pickled():
    folder = FIXTURES / "format-1"
    saved = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    tagger = pickle.loads((folder / "infctx_tagger.pickle").read_bytes())
    doc = tagger(spacy.blank("da")(saved["text"]))
    assert str(doc._.tree) == saved["infctx_tagger"]["tree"]
    assert pickle.loads(pickle.dumps(tagger)).to_bytes() == tagger.to_bytes()


def test_a_component_that_release_0_3_pickled():
    senter = pickle.loads((FIXTURES / "format-3" / "infctx_senter.pickle").read_bytes())
    doc = senter(spacy.blank("da")("Hun sover. Han løber."))
    assert [sentence.text for sentence in doc.sents] == ["Hun sover.", "Han løber."]
