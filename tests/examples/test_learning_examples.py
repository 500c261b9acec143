import warnings

import pytest
import spacy

from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.pipeline.examples import Examples
from spacy_infctx.pipeline.sentences import sentence_to_doc

LINES = [
    "Hun så en{NUM dep=nummod} hund.",
    "Vi læser blik{ADV dep=advmod lemma=blikke} i dag.",
    "Den findes i xyz.{NOUN} 42 og Bo{PROPN} har den.",
]


def trained(sentences, task, examples=None, **settings):
    nlp = spacy.blank("da")
    choose_components(nlp, task, sentences, settings)
    fit_pipeline(nlp, sentences, examples=examples)
    return nlp


@pytest.fixture
def write(tmp_path):
    def write(*lines):
        (file := tmp_path / "mine.txt").write_text("\n".join(lines), "utf-8")
        return str(file)

    return write


def test_one_line_removes_an_error(starters, write):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nlp = trained(starters["da", "train"], "parse", write(*LINES))
    assert (nlp("Hun så en hund.")[2].pos_, nlp("Hun så en hund.")[2].dep_) == ("NUM", "nummod")
    word = nlp("Vi læser blik i dag.")[2]
    assert (word.pos_, word.dep_, word.lemma_) == ("ADV", "advmod", "blikke")
    assert nlp("Hun har en hund.")[0].dep_ == "nsubj"
    assert [token.text for token in nlp("Se xyz. 7")] == ["Se", "xyz.", "7"]
    # The shipped ones are used as well.
    assert (nlp("Hej med dig.")[0].pos_, nlp("Vi leger i den store have.")[5].pos_) == (
        "INTJ",
        "NOUN",
    )


def test_an_example_that_stays_wrong_is_listed(starters, write):
    lines = ["Vi ser blik{ADV} nu."] * 3 + ["Vi ser blik{NOUN} nu."]
    with pytest.warns(UserWarning, match="line 4: .*'blik' gets ADV, not NOUN") as caught:
        trained(starters["da", "train"], "tag", write(*lines), rescore=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "examples, settings, knows",
    [(None, {}, True), ("none", {}, False), (None, {"recipe": "paper"}, False)],
)
def test_when_the_shipped_ones_are_used(starters, examples, settings, knows):
    tagger = spacy.blank("da").add_pipe("infctx_tagger", config={"rescore": False, **settings})
    tagger.fit(starters["da", "train"], lang="da", examples=examples)
    assert tagger.model.knows("Hej") == knows


def test_a_tiny_treebank_gets_none_of_them(starters):
    examples = Examples("da")
    examples.complete(starters["da", "train"][:20], None, pytest.fail, pytest.fail)
    assert examples.completed == []


def test_each_component_takes_them_when_initialized(starters, write):
    nlp, file = spacy.blank("da"), write(*LINES[:2])
    nlp.add_pipe("infctx_tagger", config={"rescore": False})
    nlp.add_pipe("infctx_lemmatizer")
    nlp.config["initialize"]["components"] = {name: {"examples": file} for name in nlp.pipe_names}
    docs = [sentence_to_doc(nlp.vocab, one) for one in starters["da", "train"]]
    nlp.initialize(lambda: [spacy.training.Example(doc, doc) for doc in docs])
    word = nlp("Vi læser blik i dag.")[2]
    assert (word.pos_, word.lemma_) == ("ADV", "blikke")
