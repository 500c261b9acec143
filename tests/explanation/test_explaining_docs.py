"""`explain(doc)`: that it is of the Doc's own analysis, and how it is shown."""

import dataclasses
import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx.errors import InfctxError

FIXTURES = Path(__file__).parents[1] / "fixtures"
TEXT = "Den glorpe mand  har \u200b solgt huset. Hun sover.\n\nHej"
HOSTILE = [
    '<img src="x">',
    "</svg><script>a()</script>",
    "{{7*7}}",
    "\x1b[2J",
    "\u202e",
    "&lt;",
    '"',
]


def words_of(explanation):
    return [word for sentence in explanation.sentences for word in sentence.words]


def assert_is_of(explanation, doc):
    found = [(w.i, w.tag, w.morph, w.tag_prob, w.dep, w.head_prob) for w in words_of(explanation)]
    tokens = [token for token in doc if not token.is_space]
    assert found == [
        (t.i, t.tag_, str(t.morph), t._.tag_prob, t.dep_, t._.head_prob) for t in tokens
    ]
    assert [w.head for w in words_of(explanation)] == [t.head.i if t.dep else None for t in tokens]


def notes(component, doc):
    return [" ".join(word.notes) for word in words_of(component.explain(doc))]


@pytest.mark.parametrize(
    "settings", [{}, {"rescore": False}] + [{"decoder": each} for each in ("astar", "mcmc", "pcfg")]
)
@pytest.mark.parametrize("kind", ["tagger", "dependencies", "phrases", "paper phrases"])
def test_it_is_of_the_pipelines_analysis_before_or_after_and_changes_no_doc(make, kind, settings):
    nlp, component = make(kind, **settings)
    docs = nlp(TEXT), nlp.make_doc(TEXT)
    before = [doc.to_bytes() for doc in docs]
    after, ahead = map(component.explain, docs)
    assert [doc.to_bytes() for doc in docs] == before
    assert after == ahead
    assert_is_of(after, docs[0])
    assert "earlier" not in " ".join(notes(component, docs[0]))
    assert [word.text for word in words_of(after) if not word.label] == ["\u200b"]
    assert all(w.label.choice.startswith(w.tag) for w in words_of(after) if w.label)
    if "phrases" in kind:
        trees = [sentence._.tree.brackets() for sentence in docs[0].sents]
        assert [sentence.phrases for sentence in after.sentences] == trees


def test_no_words_a_span_and_what_is_no_doc(make):
    nlp, component = make("dependencies")
    for text in "", " \n":
        explanation = component.explain(nlp(text))
        assert explanation.sentences == []
        assert "no words" in str(explanation) and "no words" in explanation.to_html()
    assert "invisible" in str(component.explain(nlp("\u200b")))
    doc = nlp(TEXT)
    assert component.explain(doc[10:11]).sentences == component.explain(doc).sentences[1:2]
    assert json.dumps(dataclasses.asdict(component.explain(doc)))
    with pytest.raises(InfctxError, match="takes a Doc"):
        component.explain(TEXT)
    with pytest.raises(InfctxError, match="not trained"):
        nlp.create_pipe("infctx_tagger").explain(doc)


@pytest.mark.parametrize("kind", ["dependencies", "phrases"])
def test_a_sentence_that_was_cut(make, kind):
    nlp, component = make(kind, effort="fast")
    words = ["Hun", "sover", "i", "haven", ","] * 25
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1)))
    explanation = component.explain(doc)
    assert_is_of(explanation, doc)
    assert ("in pieces" in str(explanation)) == (kind == "dependencies")
    assert '"sover" (122)' in words_of(explanation)[120].attachment.choice or kind == "phrases"


@pytest.mark.parametrize("is_annotated", [False, True])
def test_what_presets_a_dictionary_and_entities_said(make, is_annotated):
    nlp, component = make("dependencies")
    dictionary = nlp.add_pipe("infctx_dictionary", first=True)
    dictionary.add("glorp", "ADV", lemma="glorpe")
    dictionary.add("blurp", "ADV")

    def prepared():
        doc = nlp.make_doc("Bilen har Vang glorp solgt blurp.")
        doc[0].dep_, doc[5].pos_, doc.ents = "obj", "NOUN", [doc.char_span(10, 14, "PER")]
        return dictionary(doc)

    doc = component(prepared()) if is_annotated else prepared()
    assert_is_of(component.explain(doc), component(prepared()))
    found = notes(component, doc)
    assert found[0].startswith("Set earlier: dep obj.")
    assert found[1].startswith("Training had the word")
    assert found[2].startswith("An entity says PROPN.")
    assert found[3].startswith('The dictionary\'s entry "glorp" says ADV with the lemma "glorpe".')
    assert re.match("Set earlier: pos NOUN.*says ADV.*What was set earlier outranks", found[5])


def test_a_given_tree_stays_and_another_models_does_not(make):
    nlp, component = make("dependencies")
    given = Doc(nlp.vocab, ["Hun", "sover"], heads=[0, 0], deps=["ROOT", "obj"])
    for doc in given, nlp(given.copy()):
        assert_is_of(component.explain(doc), nlp(given.copy()))
        assert 'Set earlier: obj of "Hun"' in notes(component, doc)[1]
    assert "earlier" not in " ".join(notes(make("dependencies", overwrite=True)[1], given))
    text = "Glorp blurper den snorke fnid af til vrøl i og."
    other = make("dependencies", decoder="pcfg")[0](text)
    assert_is_of(component.explain(other), nlp(text))
    found = " ".join(notes(component, other))
    assert "other settings" in found and "earlier" not in found


@pytest.mark.parametrize(
    "name", ["1/infctx_tagger", "1/infctx_parser", "2/dependencies", "3/dependencies"]
)
def test_an_old_model_explains_all_but_its_counts(name):
    nlp = spacy.blank("xx")
    factory = "infctx_tagger" if "tagger" in name else "infctx_parser"
    component = nlp.add_pipe(factory, config={"dependencies": True} if "dep" in name else {})
    component.from_disk(FIXTURES / f"format-{name}")
    explanation = component.explain(doc := nlp(TEXT))
    assert_is_of(explanation, doc)
    assert "Counts are missing" in str(explanation)
    assert all(0 < token._.head_prob <= 1 for token in doc if token.dep)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("kind", ["tagger", "dependencies", "phrases"])
def test_the_users_text_stays_text(make, kind):
    nlp, component = make(kind)
    doc = Doc(nlp.vocab, ["Se", *HOSTILE], sent_starts=[True] + [False] * len(HOSTILE))
    doc[0].tag_ = "<i>\x07"
    explanation = component.explain(doc)
    html, text = explanation.to_html(), str(explanation)
    page = Page(html)
    assert explanation._repr_html_() in html
    assert not {"img", "script", "i", "link", "a"} & set(page.tags)
    assert not {"src", "href", "xlink:href"} & page.attributes and "url(" not in html
    assert page.tags.count("input") == page.tags.count("section") == len(doc)
    assert ("svg" in page.tags) == (kind != "tagger")
    for shown in HOSTILE[0], HOSTILE[1], "{{7*7}}", r"\x1b[2J", r"\u202e", "&lt;":
        assert shown in page.texts and shown in text
    assert all(line.isprintable() for line in (html + text).split("\n"))


def test_a_program_that_does_not_ask_imports_none_of_it():
    script = (
        "import sys, spacy, spacy_infctx.cli; nlp = spacy.blank('xx');"
        "nlp.add_pipe('infctx_parser'); sys.exit(any('explanation' in n for n in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
