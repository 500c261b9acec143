"""`infctx_compounds` in a pipeline: trained, saved, and by every route."""

import pickle
import shutil

import conllu
import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_infctx import InfctxError
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.treebank import read_treebank

NAME = "infctx_compounds"
NOUNS = ["hund", "skole", "bord", "vinter", "lampe", "cykel", "stue", "kaffe", "salat", "musik"]
TEXTS = ["Hun købte en skolelampe. Han så en EU-vintercykel.", "Hun  sover\n\n<b>godt</b>", "", " "]


@pytest.fixture(scope="module")
def word_list(tmp_path_factory):
    lemmas = [*NOUNS, *(a + b for at, a in enumerate(NOUNS) for b in NOUNS[at % 2 :: 2] if a != b)]
    path = tmp_path_factory.mktemp("list") / "words.tsv"
    path.write_text("".join(f"{lemma}s\t{lemma}\n" for lemma in lemmas), "utf-8")
    return path


@pytest.fixture(scope="module")
def path(infctx, train_file, word_list, tmp_path_factory):
    out = tmp_path_factory.mktemp("compounds") / "model"
    infctx("train", train_file, out, "--lang", "da", "--task", "tag", "--lexicon", word_list)
    return out


def enabled(path):
    nlp = spacy.load(path)
    assert nlp.disabled == [NAME]
    nlp.enable_pipe(NAME)
    return nlp


@pytest.fixture(scope="module")
def nlp(path):
    return enabled(path)


def parts(doc):
    return [token._.parts for token in doc]


def test_it_is_saved_disabled_and_stays_packed_until_it_is_used(path):
    nlp = spacy.load(path)
    assert parts(nlp("en skolelampe")) == [None, None]
    for each in nlp, pickle.loads(pickle.dumps(nlp)), spacy.load(path).from_bytes(nlp.to_bytes()):
        assert "splitter" not in vars(each.get_pipe(NAME).model)
        assert each.get_pipe(NAME)(each("en skolelampe"))[1]._.parts == ("skole", "lampe")


def test_it_reads_the_lemma_and_any_part_of_speech(nlp):
    def split(word, **columns):
        doc = Doc(nlp.vocab, [word, "."], **{name: [own, ""] for name, own in columns.items()})
        assert not nlp.get_pipe(NAME)(doc).has_annotation("SENT_START")
        return doc[0]._.parts

    assert split("x", lemmas="skolebord") == split("skolebords") == ("skole", "bord")
    assert split("x", lemmas="skolebord", pos="PROPN") == ("skolebord",)
    assert split("hunden", lemmas="hund") == ("hund",)
    assert split("Qxz") == ("Qxz",)


def test_every_route_gives_one_result(nlp):
    texts = [*TEXTS, "Hun så en skolelampe " * 40]
    docs = list(map(nlp, texts))
    expected = list(map(parts, docs))
    assert expected[0][3] == expected[-1][-1] == ("skole", "lampe")
    assert expected[0][8] == ("EU", "vinter", "cykel")
    assert expected[1] == [(token.lemma_,) for token in docs[1]]
    saved = DocBin().from_bytes(DocBin(store_user_data=True, docs=docs).to_bytes())
    for found in (
        nlp.pipe(texts, batch_size=2),
        nlp.pipe(texts, n_process=2),
        saved.get_docs(spacy.blank("da").vocab),
        (Doc(nlp.vocab).from_bytes(doc.to_bytes()) for doc in docs),
        (nlp(doc.copy()) for doc in docs),
    ):
        assert list(map(parts, found)) == expected


def test_parts_follow_their_words_when_a_doc_is_cut_joined_or_retokenized(nlp):
    doc = nlp(TEXTS[0])
    expected = parts(doc)
    pieces = [doc[5:].as_doc(copy_user_data=True), doc[:5].as_doc(copy_user_data=True)]
    assert parts(Doc.from_docs(pieces)) == expected[5:] + expected[:5]
    assert parts(doc[2:9].as_doc(copy_user_data=True)) == expected[2:9]
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:2])
    assert parts(doc) == [None, *expected[2:]]
    with doc.retokenize() as retokenizer:
        retokenizer.split(doc[2], ["skole", "lampe"], heads=[(doc[2], 1), doc[0]])
    assert parts(doc) == [None, expected[2], None, None, *expected[4:]]
    doc[-2].pos_ = "PROPN"
    assert parts(nlp.get_pipe(NAME)(doc))[-2] == (doc[-2].lemma_,)


@pytest.mark.parametrize("k_best", [[], ["--k-best", "1"]])
def test_annotate_writes_it_in_every_format(infctx, nlp, path, k_best):
    expected = [[token._.parts for token in sentence] for sentence in nlp(TEXTS[0]).sents]
    joined = [list(map("+".join, sentence)) for sentence in expected]
    options = path, "--enable", NAME, *k_best
    for sentence, own in zip(
        infctx.records(*options, stdin=TEXTS[0])[0]["sentences"], expected, strict=True
    ):
        for each in sentence, *sentence.get("k_best", ()):
            assert list(map(tuple, each["parts"])) == own
    blocks = conllu.parse(infctx("annotate", *options, stdin=TEXTS[0]).stdout)
    assert [[(w["misc"] or {}).get("Parts", w["lemma"]) for w in b] for b in blocks] == joined
    assert blocks[0][3]["misc"] == {"Parts": "skole+lampe", "SpaceAfter": "No"}
    for name in "brackets", "penn":
        lines = infctx("annotate", *options, "--format", name, stdin=TEXTS[0]).stdout.splitlines()
        assert [line.split("\t")[-1].split() for line in lines if line] == joined


def test_annotate_notes_a_single_part_that_is_not_the_lemma(infctx, path):
    output = infctx("annotate", path, "--enable", NAME, "--tokenized", stdin="en skole- _").stdout
    assert [word["misc"] for word in conllu.parse(output)[0]] == [None, {"Parts": "skole"}, None]


def test_annotate_with_workers(infctx, path):
    options, stdin = (path, "--enable", NAME, "--shard-size", "20"), "\n".join(TEXTS)
    alone = infctx("annotate", *options, stdin=stdin).stdout
    assert "Parts=" in alone
    assert infctx("annotate", *options, "--jobs", "2", stdin=stdin).stdout == alone
    assert "Parts=" not in infctx("annotate", path, stdin=stdin).stdout


def test_annotate_says_what_can_be_enabled(infctx, path, tmp_path):
    assert f"Choose: {NAME}" in infctx.error("annotate", path, "--enable", "parts", stdin="")
    nlp = spacy.load(path)
    nlp.remove_pipe(NAME)
    nlp.to_disk(tmp_path)
    assert "Train it again" in infctx.error("annotate", tmp_path, "--enable", NAME, stdin="")


def test_it_outlives_correcting_combining_and_adapting(infctx, path, toy_file, tmp_path):
    (examples := tmp_path / "examples.txt").write_text("Hun sover{VERB} godt.\n")
    infctx("correct", path, examples, tmp_path / "corrected")
    infctx("combine", path, path, tmp_path / "combined")
    infctx("train", toy_file, tmp_path / "adapted", "--base", path)
    for name in "corrected", "combined", "adapted":
        nlp = enabled(tmp_path / name)
        doc = nlp.get_pipe(NAME)(Doc(nlp.vocab, ["vinterlampe"]))
        assert parts(doc) == [("vinter", "lampe")]


def test_initialize_trains_it(path, train_file, word_list):
    nlp = spacy.blank("da")
    component = nlp.add_pipe(NAME)
    with pytest.raises(InfctxError, match="not trained"):
        nlp("hund")
    docs = [sentence_to_doc(nlp.vocab, one) for one in read_treebank(train_file)]
    nlp.config["initialize"]["components"][NAME] = {"lexicon": str(word_list)}
    nlp.initialize(lambda: [Example(doc, doc) for doc in docs])
    assert component.to_bytes() == spacy.load(path).get_pipe(NAME).to_bytes()


def test_damage_is_found_on_loading(path, tmp_path):
    file = shutil.copytree(path, tmp_path / "model") / NAME / "model"
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(InfctxError, match="truncated"):
        spacy.load(tmp_path / "model")
