import warnings
from pathlib import Path

import pytest
import spacy

from spacy_infctx.cli.train.fitting import choose_components, fit_pipeline
from spacy_infctx.examples import complete
from spacy_infctx.lemmatizer import train as lemmatizer_train
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.prepare import training
from spacy_infctx.starter import starter_folder
from spacy_infctx.tagger.train import TaggerTrainer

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


def test_a_line_with_two_sentences_teaches_the_boundary(starters, write):
    line = "Hun sover{dep=root} nu {|} Bo læser{dep=root lemma=læse} blik{ADV}."
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nlp = trained(starters["da", "train"], "parse", write(line))
    first, second = nlp("Hun sover nu Bo læser blik.").sents
    assert (first.root.text, second.root.text, second[2].pos_) == ("sover", "læser", "ADV")


def test_a_boundary_that_stays_missing_is_listed(starters, write):
    senter = spacy.blank("da").add_pipe("infctx_senter")
    with pytest.warns(UserWarning, match="line 1: .*no sentence begins at 'han'"):
        senter.fit(starters["da", "train"][:20], examples=write("Hun sover {|} han læser."))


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
    tagger = spacy.blank("da").add_pipe("infctx_tagger", config={"rescore": False})
    tagger.fit(starters["da", "train"][:20], lang="da")
    assert not tagger.model.knows("Hej")


@pytest.fixture
def calls(monkeypatch):
    """The steps of training as they happen. A tagger with a layer is the expensive model."""
    made = []

    def watch(owner, name, describe):
        real = getattr(owner, name)

        def watched(*arguments, **keywords):
            made.append(describe(*arguments))
            return real(*arguments, **keywords)

        monkeypatch.setattr(owner, name, watched)

    watch(TaggerTrainer, "train", lambda self: "expensive" if self.training.rescore else "quick")
    watch(training, "reconcile", lambda *_: "silver")
    watch(training, "read_examples", lambda file, *_: Path(file).name)
    watch(training, "read_lines_of_examples", lambda file: Path(file).name)
    watch(lemmatizer_train, "train_lemmatizer", lambda sentences, *_: sentences[-1].weight)
    return made


def test_everything_is_prepared_once_by_either_route(starters, write, calls):
    sentences, silver = starters["da", "train"], starter_folder("da") / "dev.conllu"
    file = write(*LINES[1:])
    by_command = spacy.blank("da")
    choose_components(by_command, "tag", sentences, {})
    fit_pipeline(by_command, sentences, examples=file, silver=silver)
    expected = ["mine.txt", "silver", "da.txt", "quick", "quick", "expensive"]
    assert calls[:-1] == expected

    calls.clear()
    nlp = spacy.blank("da", config={"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}})
    choose_components(nlp, "tag", sentences, {})
    corpus = str(starter_folder("da") / "train.conllu")
    options = {"corpus": corpus, "examples": file, "silver": str(silver)}
    nlp.config["initialize"]["tokenizer"] = options
    nlp.config["initialize"]["components"] = dict.fromkeys(nlp.pipe_names, options)
    nlp.initialize()
    assert calls[:-1] == expected
    for name, component in nlp.pipeline:
        assert component.to_bytes() == by_command.get_pipe(name).to_bytes()


def test_contradictions_are_not_trained_on_again(starters, write, calls):
    with pytest.warns(UserWarning, match="still gets this example wrong"):
        trained(starters["da", "train"], "tag", write("Se blik{ADV} nu.", "Se blik{NOUN} nu."))
    assert calls.count("expensive") == 1


def test_what_training_leaves_wrong_is_corrected(starters, write, calls, monkeypatch):
    monkeypatch.setattr(complete, "_LEAST_WEIGHT", 1.0)
    monkeypatch.setattr(complete, "_WEIGHT_PER_OCCURRENCE", 0.0)
    nlp = trained(starters["da", "train"], "tag", write("Hun sover og{ADV} læser."))
    assert nlp("Hun sover og læser.")[2].pos_ == "ADV"
    assert calls.count("expensive") == 1
    assert nlp.meta["infctx_examples"] == ["Hun sover og{ADV} læser."]


def test_each_component_takes_them_when_initialized(starters, write):
    nlp, file = spacy.blank("da"), write(*LINES[:2])
    nlp.add_pipe("infctx_tagger", config={"rescore": False})
    nlp.add_pipe("infctx_lemmatizer")
    nlp.config["initialize"]["components"] = {name: {"examples": file} for name in nlp.pipe_names}
    docs = [sentence_to_doc(nlp.vocab, one) for one in starters["da", "train"]]
    nlp.initialize(lambda: [spacy.training.Example(doc, doc) for doc in docs])
    word = nlp("Vi læser blik i dag.")[2]
    assert (word.pos_, word.lemma_) == ("ADV", "blikke")
