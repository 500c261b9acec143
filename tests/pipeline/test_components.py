"""Settings, training, earlier tags and the k best analyses."""

import math
import subprocess
import sys
from dataclasses import fields, replace

import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_infctx import InfctxError, register_extensions
from spacy_infctx.factories import make_treebank_reader
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.prepare.resources import read_classes
from spacy_infctx.settings import Decoding, Training

FACTORIES = ["infctx_tagger", "infctx_parser", "infctx_lm"]
TEXT = "Vi spiste fem små pandekager."
TAGS = ["PRON", "VERB", "NUM", "ADJ", "NOUN", "PUNCT"]
QUICK = {"rescore": False}


def blank(factory, **config):
    nlp = spacy.blank("da")
    return nlp, nlp.add_pipe(factory, config=config)


def test_other_spacy_programs_are_left_alone():
    script = """
import sys, spacy
nlp = spacy.blank("en")
assert nlp.has_factory("infctx_tagger")
assert not spacy.tokens.Doc.has_extension("tree")
heavy = ("numba", "scipy", "nltk", "spacy_infctx.pipeline", "spacy_infctx.treebank")
assert not set(heavy) & set(sys.modules), set(heavy) & set(sys.modules)
nlp.add_pipe("infctx_tagger")
assert spacy.tokens.Doc.has_extension("tree")
assert not spacy.tokens.Span.has_extension("labels")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_extension_that_is_taken_is_left_alone():
    register_extensions()
    Span.set_extension("labels", getter=len, force=True)
    try:
        with pytest.warns(UserWarning, match=r"Span\._\.labels"):
            blank("infctx_parser")
        assert Span.get_extension("labels")[2] is len
    finally:
        Span.remove_extension("labels")
        register_extensions()


def test_every_model_setting_is_offered():
    nlp = spacy.blank("da")
    offered = {key for name in FACTORIES for key in nlp.get_factory_meta(name).default_config}
    known = {field.name for kind in (Training, Decoding) for field in fields(kind)}
    assert offered == known | {"overwrite", "scorer"}


@pytest.mark.parametrize(
    "setting", [{"decoder": "viterbi"}, {"beam": "7"}, {"max_context": -1}, {"overwrite": "no"}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        blank("infctx_tagger", **setting)


@pytest.mark.parametrize("factory", FACTORIES)
def test_without_training_or_data_the_error_says_what_to_do(factory):
    nlp, component = blank(factory)
    with pytest.raises(InfctxError, match=r"not trained.*nlp\.initialize"):
        nlp(TEXT)
    with pytest.raises(InfctxError, match="not trained"):
        list(nlp.pipe([TEXT]))
    with pytest.raises(InfctxError, match=r"no training data.*corpus"):
        nlp.initialize()
    with pytest.raises(InfctxError, match="no words"):
        component.fit([])


@pytest.mark.parametrize(
    ("factory", "annotation", "message"),
    [("infctx_tagger", {}, "no tags"), ("infctx_parser", {"tags": TAGS}, "neither a tree")],
)
def test_unannotated_examples_are_refused(factory, annotation, message):
    nlp, _ = blank(factory)
    with pytest.raises(InfctxError, match=message):
        nlp.initialize(lambda: [Example.from_dict(nlp.make_doc(TEXT), annotation)])


@pytest.mark.parametrize("column", ["tags", "pos"])
def test_initialize_from_either_column_sets_both(column):
    nlp, component = blank("infctx_tagger", **QUICK)
    nlp.initialize(lambda: [Example.from_dict(nlp.make_doc(TEXT), {column: TAGS})] * 5)
    assert [(token.tag_, token.pos_) for token in nlp(TEXT)] == [(tag, tag) for tag in TAGS]
    assert sorted(component.labels) == sorted(TAGS)


def test_every_route_trains_the_same_parser(starter):
    path = str(starter / "dev.conllu")
    models = set()
    for corpus in (None, path, {"@readers": "infctx.Treebank.v1", "path": path}):
        nlp, component = blank("infctx_parser", **QUICK)
        if corpus is None:
            nlp.initialize(lambda nlp=nlp: make_treebank_reader(path)(nlp))
        else:
            nlp.config["initialize"]["components"]["infctx_parser"] = {"corpus": corpus}
            nlp.initialize()
        models.add(component.to_bytes())
    assert len(models) == 1


def test_a_streamed_corpus_is_not_silently_cut_short():
    nlp, _ = blank("infctx_tagger")
    nlp.config["training"]["max_epochs"] = -1
    with pytest.raises(InfctxError, match="max_epochs"):
        nlp.initialize(lambda: [Example.from_dict(nlp.make_doc(TEXT), {"tags": TAGS})] * 100)


def test_a_bare_initialize_keeps_a_trained_model(trained):
    nlp = trained("infctx_tagger")
    nlp.initialize()
    assert [token.tag_ for token in nlp(TEXT)] == TAGS


def test_a_base_model_brings_its_words(tagger, sentences, tmp_path):
    tagger.to_disk(tmp_path)
    nlp, component = blank("infctx_tagger", **QUICK)
    component.fit(sentences[10:30], base=tmp_path)
    assert component.model.knows("pandekager")
    assert [token.tag_ for token in nlp(TEXT)] == TAGS
    with pytest.raises(InfctxError, match="has no infctx_parser"):
        blank("infctx_parser")[1].fit(sentences, base=tmp_path)
    with pytest.raises(InfctxError, match="not a saved spaCy pipeline"):
        component.fit(sentences, base=tmp_path / "vocab")
    with pytest.raises(InfctxError, match="takes no base"):
        blank("infctx_lm")[1].fit(sentences, base=tmp_path)


def test_word_classes_reach_the_model(sentences, tmp_path):
    path = tmp_path / "classes.tsv"
    pairs = {w: t for s in sentences for w, t in zip(s.words, s.tags, strict=True)}
    path.write_text("".join(f"{word}\t{tag}\n" for word, tag in pairs.items()), encoding="utf-8")
    (_, plain), (_, helped) = blank("infctx_tagger", **QUICK), blank("infctx_tagger", **QUICK)
    plain.fit(sentences[:30])
    helped.fit(sentences[:30], classes=path)
    assert helped.to_bytes() != plain.to_bytes()


def test_reading_word_classes(tmp_path):
    path = tmp_path / "classes.tsv"
    path.write_text("små\t1\r\n\r\n#\t2\t\r\n10 000\t3", encoding="utf-16")
    assert read_classes(path) == {"små": "1", "#": "2", "10 000": "3"}
    for text, message in [("a\t1\nb", "line 2"), ("a\t1\na\t2", "line 2.*one class"), ("", "no")]:
        path.write_text(text)
        with pytest.raises(InfctxError, match=message):
            read_classes(path)


def preset(nlp):
    doc = nlp.make_doc(TEXT)
    doc[1].tag_, doc[2].tag_, doc[3].pos_ = "NOUN", "MINE", "X"
    return doc


def test_earlier_tags_stay(nlp):
    doc = nlp(preset(nlp))
    assert doc._.tree.tags()[1:3] == ["NOUN", "MINE"]
    assert (doc[1].pos_, doc[3].pos_) == ("NOUN", "X")
    assert (doc[1]._.tag_prob, doc[2]._.tag_prob) == (1, 1)


@pytest.mark.parametrize("factory", FACTORIES[:2])
def test_overwrite_replaces_earlier_tags(trained, annotations, factory):
    nlp = trained(factory, overwrite=True)
    assert annotations(nlp(preset(nlp))) == annotations(trained(factory)(TEXT))


def test_tags_that_are_not_universal_leave_pos_alone(sentences):
    nlp, component = blank("infctx_tagger", overwrite=True, **QUICK)
    component.fit([replace(s, tags=[t.lower() for t in s.tags], pos=None) for s in sentences[:20]])
    doc = nlp(preset(nlp))
    assert [token.tag_ for token in doc] == [tag.lower() for tag in TAGS]
    assert [token.pos_ for token in doc] == ["", "", "", "X", "", ""]


def test_a_later_component_keeps_what_an_earlier_one_found(tagger, parser):
    text = "Den blorkende zebra gnaskede frimodigt."
    tagged, parsed = tagger(text), parser(text)
    both = parser(tagger(text))
    assert [(t.tag_, t._.tag_prob) for t in both] == [(t.tag_, t._.tag_prob) for t in tagged]
    assert min(token._.tag_prob for token in both) < 1
    assert len(both._.tree.brackets()) > 2
    assert tagger(parser(text))._.tree == parsed._.tree


def test_docs_with_other_vocabularies(everything, annotations):
    words = ["Katten", "\n", "sover", ".", "Ja"]
    docs = [Doc(vocab, words) for vocab in (Vocab(), everything.vocab, spacy.blank("sv").vocab)]
    first, *others = map(annotations, everything.pipe(docs))
    assert others == [first, first]


def test_an_error_handler_is_given_the_failed_batch():
    nlp, _ = blank("infctx_tagger")
    failed = []
    nlp.set_error_handler(lambda name, component, docs, error: failed.append(len(docs)))
    assert list(nlp.pipe(["a", "b", "c"], batch_size=2)) == []
    assert failed == [2, 1]


def test_k_best(nlp):
    component = nlp.pipeline[0][1]
    doc = nlp("Ja. Den blorkende\nzebra gnaskede frimodigt.")
    before = doc.to_bytes()
    sentence = list(doc.sents)[1]
    probs, trees = zip(*component.k_best(sentence, 4), strict=True)
    assert len(set(map(str, trees))) == 4
    assert list(probs) == sorted(probs, reverse=True)
    assert probs[-1] > 0
    assert sum(probs) <= 1 + 1e-6
    assert all(tree.leaves() == sentence._.tree.leaves() for tree in trees)
    assert doc.to_bytes() == before
    assert component.k_best(nlp.make_doc(sentence.text), 4) == component.k_best(sentence, 4)
    assert all(tree.tags()[1:3] == ["NOUN", "MINE"] for _, tree in component.k_best(preset(nlp), 3))
    assert component.k_best(nlp(" "), 2) == []
    for text, k, message in [(doc, 2, "one sentence"), (sentence, 0, "at least 1"), ("", 1, "Doc")]:
        with pytest.raises(InfctxError, match=message):
            component.k_best(text, k)


def test_surprisal_and_perplexity_are_the_models(lm):
    doc = lm("Katten sover. Vi spiste zebraer.")
    batch = Batch.of([[token.text for token in sent] for sent in doc.sents])
    bits, ends = lm.get_pipe("infctx_lm").model.surprisal(batch)
    assert [token._.surprisal for token in doc] == pytest.approx(bits)
    assert math.log2(doc._.perplexity) == pytest.approx((bits.sum() + ends.sum()) / 9)
    assert math.log2(doc[:3]._.perplexity) == pytest.approx((bits[:3].sum() + ends[0]) / 4)
    assert not doc.has_annotation("TAG")


def test_a_lemmatizer_alone_gives_a_doc_the_same_lemmas_in_any_batch(trained):
    nlp = trained("infctx_lemmatizer")

    def docs():
        heading = nlp.make_doc("Den Store Danske Bog Om Heste Og Hunde Og Katte Og Fugle Og Fisk")
        rest = nlp.make_doc("I går så Blorkene og Zonker på Husene ved Vandet")
        rest[0].is_sent_start = True
        for token in rest[1:]:
            token.is_sent_start = False
        return [heading, rest[2:].as_doc()]

    together, apart = list(nlp.pipe(docs())), list(map(nlp, docs()))
    assert [[t.lemma_ for t in doc] for doc in together] == [
        [t.lemma_ for t in doc] for doc in apart
    ]
    assert not together[0].has_annotation("SENT_START")


@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser", "infctx_lemmatizer"])
def test_lookups_with_no_language_ask_for_one(sentences, factory):
    with pytest.raises(InfctxError, match="needs a language"):
        spacy.blank("da").add_pipe(factory).fit(sentences, lexicon="lookups")


def test_morphology_can_be_turned_off_over_a_base_that_has_it(tagger, sentences, tmp_path):
    tagger.to_disk(tmp_path / "base")
    nlp = spacy.blank("da")
    component = nlp.add_pipe("infctx_tagger", config={"morphology": False})
    component.fit(sentences[:20], base=tmp_path / "base")
    nlp.to_disk(tmp_path / "adapted")
    assert tagger("Hun købte huset.").has_annotation("MORPH")
    for each in nlp, spacy.load(tmp_path / "adapted"):
        doc = each("Hun købte huset.")
        assert doc[1].pos_ == "VERB" and not doc.has_annotation("MORPH")
