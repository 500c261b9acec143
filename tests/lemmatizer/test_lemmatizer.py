"""The component, on a made-up language that inflects much as Danish does."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.lemmatizer.model import LEMMATIZER_FILE
from spacy_infctx.storage.arrays import pack
from spacy_infctx.storage.envelope import seal
from spacy_infctx.storage.fields import flatten
from spacy_infctx.treebank import Sentence

SING, PLUR, GEN = (
    ("NN", "NOUN", "Number=Sing"),
    ("NNS", "NOUN", "Number=Plur"),
    ("NPG", "PROPN", "Case=Gen"),
)
PRES, PART, NAME = (
    ("VB", "VERB", "Tense=Pres"),
    ("VBN", "VERB", "VerbForm=Part"),
    ("NP", "PROPN", ""),
)
WORD, NONE = ("CC", "CCONJ", ""), ("", "", "")


def treebank(size=300):
    rng = random.Random(0)

    def stem():
        return "".join(rng.choice(letters) for letters in ["bdfhklmv", "aiouy", "lmnr", "dfkpt"])

    def word():
        root, name = stem(), stem().title()
        return rng.choice(
            [
                (root, root, *SING),
                (root + "er", root, *PLUR),
                (root + "er", root + "e", *PRES),
                (f"ge{root}t", root + "e", *PART),
                (name, name, *NAME),
                (name + "s", name, *GEN),
                (f"{root}bøger", f"{root}bog", *PLUR),
                *[("og", "og", *WORD), ("så", "se", *PRES), ("så", "så", *WORD)],
                *[("bøger", "bog", *PLUR), ("2", "to", *WORD)],
            ]
        )

    sentences = []
    for _ in range(size):
        words, lemmas, tags, pos, morphs = map(list, zip(*(word() for _ in range(6)), strict=True))
        words[0] = words[0].capitalize()
        sentences.append(Sentence(words, tags, pos, lemmas=lemmas, morphs=morphs))
    return sentences


def trained(sentences, **options):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_lemmatizer").fit(sentences, **options)
    return nlp


@pytest.fixture(scope="module")
def nlp():
    return trained(treebank())


def tagged(nlp, *words):
    forms, tags, pos, morphs = map(
        list, zip(*((form, *label) for form, label in words), strict=True)
    )
    return Doc(nlp.vocab, forms, tags=tags, pos=pos, morphs=morphs)


def lemmas(nlp, *words):
    return [token.lemma_ for token in nlp(tagged(nlp, *words))]


def lemma(nlp, form, label):
    return lemmas(nlp, ("og", WORD), (form, label))[1]


@pytest.mark.parametrize(
    "form, label, expected",
    [
        ("så", PRES, "se"),
        ("så", WORD, "så"),
        ("2", WORD, "to"),
        ("3", WORD, "3"),
        ("skrumper", PLUR, "skrump"),
        ("skrumper", PRES, "skrumpe"),
        ("geskrumpt", PART, "skrumpe"),
        ("skolebøger", PLUR, "skolebog"),
        ("Svends", GEN, "Svend"),
        ("1990-punkter", PLUR, "1990-punkt"),
        ("skole\xadbø\u200bger", PLUR, "skolebog"),
        ("\ufeffsa\u030a", PRES, "se"),
        ("o\xadg", WORD, "og"),
        ("👩\u200d🚒", NONE, "👩\u200d🚒"),
        ("\u200b", NONE, "\u200b"),
        pytest.param("x" * 5000 + "bøger", PLUR, "x" * 5000 + "bog", id="long"),
        # After taggers that say less, or say it otherwise.
        ("skrumper", ("VB", "", ""), "skrumpe"),
        ("skrumper", ("NNS", "", ""), "skrump"),
        ("skrumper", ("VERB", "", ""), "skrumpe"),
        ("skrumper", ("", "VERB", ""), "skrumpe"),
        ("skrumper", ("sb.flt", "NOUN", "Foo=Bar"), "skrump"),
        ("skolebøger", ("sb.flt", "", ""), "skolebog"),
        ("skolebøger", NONE, "skolebog"),
    ],
)
def test_lemmas(nlp, form, label, expected):
    assert lemma(nlp, form, label) == expected


def test_only_a_name_keeps_the_capital_that_opens_a_sentence(nlp):
    assert lemmas(nlp, ("Skrumper", PLUR)) == ["skrump"]
    assert lemmas(nlp, ("«", NONE), ("Skrumps", GEN)) == ["«", "Skrump"]


@pytest.mark.parametrize("change", [str.title, str.upper])
def test_the_capitals_of_a_heading_are_not_kept(nlp, change):
    words = ("skrumper", PLUR), ("og", WORD), ("Svends", GEN), ("bøger", PLUR)
    found = lemmas(nlp, *((change(form), label) for form, label in words))
    assert found == ["skrump", "og", "Svend", "bog"]


def test_whitespace_is_its_own_lemma_and_no_boundary_is_set(nlp):
    doc = nlp("\n Bøger  og\tbøger")
    assert [token.lemma_ for token in doc] == ["\n ", "bog", " ", "og", "\t", "bog"]
    assert not doc.has_annotation("SENT_START")
    assert [[t.lemma_ for t in doc] for doc in nlp.pipe(["", " "])] == [[], [" "]]


@pytest.mark.parametrize("overwrite, first", [(False, "given"), (True, "bog")])
def test_overwrite(nlp, overwrite, first):
    other = spacy.blank("da")
    other.add_pipe("infctx_lemmatizer", config={"overwrite": overwrite})
    doc = Doc(other.vocab, ["bøger", "bøger"], lemmas=["given", ""])
    assert [token.lemma_ for token in other.from_bytes(nlp.to_bytes())(doc)] == [first, "bog"]


def test_results_do_not_depend_on_batch_thread_or_saving(nlp, tmp_path):
    texts = [" ".join(sentence.words) + " Skrumper" for sentence in treebank(400)[300:]]

    def read(docs):
        return [[token.lemma_ for token in doc] for doc in docs]

    expected = read(map(nlp, texts))
    nlp.to_disk(tmp_path)
    for other in nlp, spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp)):
        assert read(other.pipe(texts[::-1]))[::-1] == expected
    with ThreadPoolExecutor(4) as pool:
        assert read(pool.map(nlp, texts)) == expected
    assert trained(treebank()).pipeline[0][1].to_bytes() == nlp.pipeline[0][1].to_bytes()


def test_lemmas_outlive_a_memory_zone_and_reach_another_vocabulary(nlp):
    for _ in range(2):
        with nlp.memory_zone():
            assert nlp("zonebøger")[0].lemma_ == "zonebog"
        assert "zonebog" not in nlp.vocab.strings
    assert nlp.pipeline[0][1](spacy.blank("sv")("bøger"))[0].lemma_ == "bog"


def test_missing_lemmas_are_not_learned():
    sentences = treebank()
    for number, sentence in enumerate(sentences):
        if number % 4:
            sentence.lemmas = [None, ["_"] * 6, [sentence.lemmas[0], *[""] * 4, "_"]][
                number % 4 - 1
            ]
    nlp = trained(sentences)
    assert lemmas(nlp, ("bøger", PLUR), ("skrumper", PRES)) == ["bog", "skrumpe"]
    assert all(t.lemma_.strip("_") for s in sentences for t in nlp(" ".join(s.words)))


def test_data_without_lemmas_sets_none(tmp_path):
    with pytest.warns(UserWarning, match="has no lemmas"):
        trained([replace(sentence, lemmas=None) for sentence in treebank(3)]).to_disk(tmp_path)
    assert not spacy.load(tmp_path)("bøger").has_annotation("LEMMA")


def test_one_untagged_word_is_enough_and_is_scored():
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_lemmatizer")
    nlp.initialize(lambda: [Example.from_dict(nlp.make_doc("bøger"), {"lemmas": ["bog"]})])
    gold = {"lemmas": ["bog", " ", "ø", "_"]}
    scores = nlp.evaluate([Example.from_dict(nlp.make_doc("bøger  øer tja"), gold)])
    assert scores["lemma_acc"] == 0.5


def test_a_lone_letter_is_a_lemma_only_by_an_entry(tmp_path):
    (path := tmp_path / "words.csv").write_text("form,lemma\nn,n\nø,ø\nøer,ø\n", encoding="utf-8")
    nlp = trained(treebank(), lexicon=path)
    assert lemma(nlp, "øer", PLUR) == "ø"
    assert lemma(nlp, "ner", PLUR) != "n"


def test_a_word_list_is_believed_and_saved_and_inherited(tmp_path):
    path = tmp_path / "words.csv"
    path.write_text("form,lemma\nkøer,ko\nindices,index\nlegszebbek,szebb\n", encoding="utf-8")
    trained(treebank(), lexicon=path).to_disk(tmp_path / "base")
    path.unlink()
    words = ("Køer", PLUR), ("indices", SING), ("legszebbek", NONE)
    assert lemmas(spacy.load(tmp_path / "base"), *words) == ["ko", "index", "szebb"]

    new = [Sentence(["Ja", "så"], ["CC", "VB"], ["CCONJ", "VERB"], lemmas=["jo", "såe"])]
    adapted = trained(new, base=tmp_path / "base")
    assert lemmas(adapted, *words, ("skrumper", PRES)) == ["ko", "index", "szebb", "skrumpe"]
    assert lemmas(adapted, ("Ja", WORD), ("så", PRES), ("så", WORD)) == ["jo", "såe", "så"]
    assert lemma(trained(new, base=tmp_path / "base", lexicon="none"), "køer", PLUR) != "ko"


def test_bad_settings(nlp):
    with pytest.raises(InfctxError, match="needs a language"):
        trained(treebank(3), lexicon="lookups")
    with pytest.raises(InfctxError, match="no word classes"):
        trained(treebank(3), classes="classes.tsv")


def test_a_resealed_file_cannot_point_outside_its_arrays(tmp_path):
    path = tmp_path / "words.tsv"
    path.write_text("køer\tko\tsb\nkoen\tko\tsb\n", encoding="utf-8")
    model = trained(treebank(30), lexicon=path).pipeline[0][1].model
    flat = flatten(LEMMATIZER_FILE.schema, model.to_fields())

    def load(name, value):
        LEMMATIZER_FILE.load(seal("Lemmatizer", pack(flat | {f"learned.{name}": value})), "it")

    names = "seen.values details.values word_edits.values end_edits.values front_edits.values "
    names += "edit_lists edits letters rows.lemma word_list.buckets word_list.analyses "
    names += "word_list.edits word_list.paradigm_starts word_list.paradigm_edits"
    for name in names.split():
        for value in -2, 10**7:
            with pytest.raises(ModelError, match="not a sound model"):
                load(name, np.full_like(flat[f"learned.{name}"], value))
    for name, value in ("word_list.analysis_bits", 20), ("weights", np.zeros(0, np.float32)):
        with pytest.raises(ModelError, match="not a sound model"):
            load(name, value)
    with pytest.raises(ModelError, match=r"template term 'moon'.* Upgrade"):
        load("templates.groups", {"end": [["new", "edit moon", "1"]]})


@pytest.mark.parametrize("lexicon, least", [("none", 0.988), ("lookups", 0.993)])
def test_danish_with_gold_tags(corpora, lexicon, least):
    from spacy_infctx.pipeline.sentences import sentence_to_doc
    from spacy_infctx.treebank import read_treebank

    if lexicon == "lookups":
        pytest.importorskip("spacy_lookups_data")
    nlp = trained(read_treebank(corpora / "da_ud/train.conllu"), lexicon=lexicon, lang="da")
    dev = read_treebank(corpora / "da_ud/dev.conllu")
    docs = nlp.pipe(sentence_to_doc(nlp.vocab, replace(s, lemmas=None)) for s in dev)
    found = np.array([token.lemma_ for doc in docs for token in doc])
    assert np.mean(found == [lemma for s in dev for lemma in s.lemmas]) > least
