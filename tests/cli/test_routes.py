"""Every route from text to an analysis gives the result of `nlp(text)`."""

import json
import random

import conllu
import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_infctx import noun_chunks
from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.scoring import score
from spacy_infctx.cli.texts import Text
from spacy_infctx.cli.train.teaching.selection import split_sentences
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.sentences import doc_to_sentences
from spacy_infctx.treebank.tree import bracketed

WRAPPERS = ["<b>{}</b>", "**{}**", "[{}](https://a.org/x)", "{}[3]", "<p>{}</p>", "{}\xad", "`{}`"]
INSERTS = ["\u200b", "&amp;", "<br>", "f.eks.", "2019.Han", "😀", "www.a.dk", "stl. 42", "\t", "<"]
INSERTS += ["EU’s", "‘Mads´", "k&oslash;b", "dr. Berg", "plan B. Den"]


@pytest.fixture(scope="module")
def texts(text_file):
    """Seeded mixtures of sentences, markup, abbreviations and odd spacing, each on one line."""
    rng, lines = random.Random(0), text_file.read_text("utf-8").splitlines()

    def disturbed(word):
        word = rng.choice(WRAPPERS).format(word) if rng.random() < 0.15 else word
        return f"{word} {rng.choice(INSERTS)}" if rng.random() < 0.08 else word

    picks = (" ".join(rng.sample(lines, rng.randint(1, 3))) for _ in range(40))
    made = [" ".join(map(disturbed, text.split())).strip() for text in picks]
    return [*made, "<b>Hej</b> du\xad", "<p></p>", "<p></p> \u200b <p>Hun sover.</p>"]


@pytest.fixture(scope="module", params=["tagger", "parser", "phrase_parser"])
def path(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def nlp(path):
    return spacy.load(path)


def tagging(nlp):
    return nlp.pipeline[1][1]


def everything(doc):
    tokens = [
        (t.text, t.is_sent_start, t.lemma_, t.tag_, str(t.morph), t.head.i, t.dep_) for t in doc
    ]
    tokens += [(t._.tag_prob, t._.head_prob) for t in doc]
    chunks = [span.text for span in doc.noun_chunks] if doc.has_annotation("DEP") else None
    return tokens, str(doc._.tree), chunks


def columns(sentence):
    return [sentence.words, sentence.tags, sentence.lemmas, sentence.heads]


def test_pipe_processes_and_saved_docs(nlp, texts):
    docs = list(map(nlp, texts))
    expected = list(map(everything, docs))
    assert [doc.text for doc in docs] == texts
    assert list(map(everything, nlp.pipe(texts, batch_size=7))) == expected
    assert list(map(everything, nlp.pipe(texts, n_process=2))) == expected
    saved = DocBin().from_bytes(DocBin(store_user_data=True, docs=docs).to_bytes())
    assert list(map(everything, saved.get_docs(nlp.vocab))) == expected


def test_predict_and_set_annotations(nlp, texts):
    docs = [nlp.make_doc(text) for text in [*texts, "", " "]]
    for _, component in nlp.pipeline:
        before = [doc.to_bytes() for doc in docs]
        predictions = component.predict(docs)
        assert [doc.to_bytes() for doc in docs] == before
        with pytest.raises(InfctxError, match="other tokens"):
            component.set_annotations(docs[1:], predictions)
        docs = [doc.copy() for doc in docs]
        component.set_annotations(docs, predictions)
    assert list(map(everything, docs)) == [everything(nlp(doc.text)) for doc in docs]


def test_annotate_in_every_format(infctx, nlp, path, texts):
    expected = [one for text in texts for one in doc_to_sentences(nlp(text))]
    stdin = "\n".join(texts)
    found = [one for record in infctx.records(path, stdin=stdin) for one in record["sentences"]]
    names = "words", "tags", "lemmas", "heads"
    assert [list(map(one.get, names)) for one in found] == list(map(columns, expected))
    if expected[0].heads:
        probs = [t._.head_prob for text in texts for t in nlp(text) if not t.is_space]
        assert [x for one in found for x in one["head_probs"]] == pytest.approx(probs, rel=1e-4)
    blocks = conllu.parse(infctx("annotate", path, stdin=stdin).stdout)
    assert [[(w["form"], w["upos"]) for w in block] for block in blocks] == [
        list(zip(one.words, one.pos, strict=True)) for one in expected
    ]
    for name in "brackets", "penn":
        lines = infctx("annotate", path, "--format", name, stdin=stdin).stdout.splitlines()
        assert len(lines) == len(expected)
        if name == "brackets" and expected[0].tree:
            assert lines == [str(one.tree) for one in expected]


def test_annotate_in_several_processes(infctx, parser, texts):
    stdin, options = "\n".join(texts), ["--shard-size", "500"]
    alone = infctx("annotate", parser, *options, stdin=stdin).stdout
    assert infctx("annotate", parser, *options, "--jobs", "2", stdin=stdin).stdout == alone


def test_evaluate_finds_no_fault_in_the_pipelines_own_analysis(nlp, texts):
    own = [found[0] for text in texts if len(found := doc_to_sentences(nlp(text))) == 1]
    own = [one for one in own if nlp(one.text).text == one.text]
    assert sum("</b>" in one.words for one in own)
    scores = score(nlp, own, raw=True)["conll18"]
    assert scores == dict.fromkeys(scores, 1.0)


def test_teaching_labels_the_words_as_the_pipeline_does(parser, texts):
    nlp = spacy.load(parser)
    expected = [
        [(t.text, t.tag_) for t in sentence if is_word(t)]
        for text in texts
        for sentence in nlp(text).sents
    ]
    sentences = list(split_sentences(nlp, (Text(1, 1, text) for text in texts)))
    lines = Annotator(nlp, Options("jsonl"))(sentences).decode().splitlines()
    found = [json.loads(line)["sentences"][0] for line in lines]
    pairs = [list(zip(one["words"], one["tags"], strict=True)) for one in found]
    assert pairs == list(filter(None, expected))


def is_word(token):
    return not (
        token.is_space or token.text == "\u200b" or token.norm_.endswith(("markup>", "block>"))
    )


def test_markup_changes_no_analysis_nor_any_of_the_k_best(nlp, texts):
    def words(doc):
        kept = [t for t in doc if is_word(t)]
        return [(t.text, t.tag_, str(t.morph), t.dep_, t.head.text) for t in kept]

    component, checked = tagging(nlp), 0
    for sentence in (one for text in texts[:15] for one in nlp(text).sents):
        if plain := [token.text for token in sentence if is_word(token)]:
            bare = Doc(nlp.vocab, plain, sent_starts=[n == 0 for n in range(len(plain))])
            assert words(sentence) == words(component(bare.copy()))
            found = component.k_best_docs(sentence, 3)
            assert [(p, words(doc)) for p, doc in found] == [
                (p, words(doc)) for p, doc in component.k_best_docs(bare, 3)
            ]
            for _, doc in found:
                assert {t.pos_ for t in doc if not is_word(t)} <= {"PUNCT"}
                assert doc._.tree.leaves() == [t.text for t in sentence if not t.is_space]
            checked += len(plain) < len(sentence)
    assert checked > 10


def test_k_best_trees_take_markup_for_punctuation(nlp):
    for _, tree in tagging(nlp).k_best(nlp("Hun købte <b>tre</b> æbler."), 5):
        assert (tree.tags()[2], tree.tags()[4]) == ("PUNCT", "PUNCT")


@pytest.mark.parametrize("is_annotated", [False, True])
@pytest.mark.parametrize(
    ("word", "name", "value"), [(3, "pos_", "ADJ"), (3, "tag_", "ADV"), (0, "dep_", "obj")]
)
def test_presets_hold_in_the_k_best(nlp, is_annotated, word, name, value):
    if name == "dep_" and not getattr(tagging(nlp), "relations", ()):
        pytest.skip("only a dependency parser takes relations")
    doc = nlp.make_doc("Hun købte tre æbler.")
    setattr(doc[word], name, value)
    best = nlp(doc.copy())
    if is_annotated:
        doc = Doc(nlp.vocab).from_bytes(nlp(doc).to_bytes())
    found = [each for _, each in tagging(nlp).k_best_docs(doc, 4)]
    assert len(found) > (name != "dep_")  # so odd a relation may leave one tree
    assert {getattr(each[word], name) for each in found} == {value}
    assert found[0][word].tag_ == best[word].tag_
    if name != "dep_":
        assert {tree.tags()[word] for _, tree in tagging(nlp).k_best(doc, 4)} == {value}


def test_a_links_address_is_in_no_chunk(parser):
    doc = spacy.load(parser)("Hun læser [bogen](https://a.org/bog) i <b>den store</b> have.")
    assert [span.text for span in doc.noun_chunks] == ["Hun", "bogen", "den store</b> have"]


@pytest.mark.parametrize("route", ["processes", "copy", "from_docs", "docbin"])
def test_a_sourced_parser_keeps_its_noun_chunks(parser, route):
    ours, host = spacy.load(parser), spacy.blank("sv")
    text = "Hun købte et hus med en stor have og gav ham nøglen til det."
    expected = [span.text for span in ours(text).noun_chunks]
    theirs = Doc(host.vocab).from_bytes(ours(text).to_bytes())
    assert [span.text for span in theirs.noun_chunks] != expected
    host.add_pipe("infctx_parser", source=ours)
    if route == "processes":
        [doc] = host.pipe([text], n_process=2)
    elif route == "docbin":
        vocab = spacy.blank("sv").vocab
        vocab.get_noun_chunks = noun_chunks
        [doc] = DocBin(docs=[host(text)]).get_docs(vocab)
    else:
        doc = host(text).copy() if route == "copy" else Doc.from_docs([host(text)])
    assert [span.text for span in doc.noun_chunks] == expected


@pytest.mark.parametrize("merged", [(2, 4), (3, 5), (1, 4)])
def test_a_line_break_merged_into_a_word_leaves_the_trees(nlp, merged):
    doc = nlp("Hun sover godt\n\nHan læser.")
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[slice(*merged)])
    first, second = doc._.tree.children
    words = [token.text for token in doc if not token.is_space]
    assert (first.leaves(), second.leaves()) == (words[:-3], words[-3:])
    assert bracketed(first.span._.tree) == bracketed(first)
    for token in doc if getattr(tagging(nlp), "relations", None) is not None else ():
        assert token.is_space or token._.parent.start <= token.i < token._.parent.end
