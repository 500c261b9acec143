"""A dictionary, and entities that are set earlier, in a whole pipeline and by every route."""

import pickle

import pytest
import spacy
from spacy.tokens import Doc, DocBin, Span

from spacy_infctx import InfctxError

TABLE = """word;pos;lemma;morph
Nets;PROPN
Sover;PROPN
Yahoo! Danmark;PROPN
Bang & Olufsen;PROPN
afdchef.;NOUN;afdelingschef
swipe;VERB
hurtigt;NOUN;;Gender=Com|Foreign=Yes
headset;NOUN
hun;NOUN
kunstig zyxning;NOUN
"""
TEXTS = [
    "Nets sender headsettet til Yahoo! Danmark. Han swipede hos Bang & Olufsen.",
    "Hun er afdchef. hos <b>Nets</b>, og vi sover.",
    "Vi har en hurtigt.",
    "Intet her.",
]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("dictionary") / "words.csv"
    path.write_text(TABLE, "utf-8")
    return path


def with_dictionary(path, table):
    nlp = spacy.load(path)
    nlp.add_pipe("infctx_dictionary", first=True, config={"path": str(table)})
    return nlp


@pytest.fixture(scope="module")
def nlp(parser, table):
    return with_dictionary(parser, table)


@pytest.fixture(scope="module")
def plain(parser):
    return spacy.load(parser)


def analysis(doc):
    return [
        (t.text, t.is_sent_start, t.lemma_, t.pos_, str(t.morph), t.head.i, t.dep_, t._.tag_prob)
        for t in doc
    ], [span.text for span in doc.noun_chunks]


def word(doc, text):
    [token] = [token for token in doc if token.text == text]
    return token.pos_, token.lemma_


@pytest.mark.parametrize("kind", ["tagger", "parser", "phrase_parser"])
@pytest.mark.parametrize("decoder", ["marginal", "astar"])
def test_an_entry_decides_class_and_lemma(request, table, kind, decoder):
    name = "infctx_tagger" if kind == "tagger" else "infctx_parser"
    config = {f"components.{name}": {"decoder": decoder, "overwrite": decoder == "astar"}}
    nlp = spacy.load(request.getfixturevalue(kind), config=config)
    nlp.add_pipe("infctx_dictionary", first=True, config={"path": str(table)})
    doc = nlp("Nets og Sovers kunder swipede med et headset, og Olufsen sover.")
    assert word(doc, "Nets") == ("PROPN", "Nets")
    assert word(doc, "Sovers") == ("PROPN", "Sover")
    assert word(doc, "swipede") == ("VERB", "swipe")
    assert word(doc, "headset") == ("NOUN", "headset")
    assert word(doc, "sover") == ("VERB", "sove")


def test_context_decides_where_the_treebank_has_the_form(nlp):
    assert word(nlp("Hun købte en bil."), "Hun")[0] == "PRON"
    assert word(nlp("Katten er en stor hun."), "hun") == ("NOUN", "hun")


def test_an_entrys_features_are_added_to_the_models(nlp):
    morph = nlp("Vi har en hurtigt.")[3].morph.to_dict()
    assert morph.items() >= {"Foreign": "Yes", "Gender": "Com", "Number": "Sing"}.items()


@pytest.mark.parametrize("senter", [[], ["infctx_senter"]])
@pytest.mark.parametrize("gap", [" ", "\n", "  "])
def test_an_entry_is_never_cut(nlp, plain, senter, gap):
    text = f"Hun er afdchef. hos Yahoo!{gap}Danmark nu. Vi sover."
    with nlp.select_pipes(disable=senter):
        doc = nlp(text)
    assert doc.text == text
    assert [sentence.text for sentence in doc.sents] == [text[:-10], "Vi sover."]
    assert word(doc, "afdchef.") == ("NOUN", "afdelingschef")
    assert word(doc, "Yahoo!") == ("PROPN", "Yahoo!")
    assert any(f"Yahoo!{gap}Danmark" in span.text for span in doc.noun_chunks)
    assert len(list(plain(text).sents)) > 2


def test_a_phrase_spans_no_blank_line_and_takes_no_closing_quote(nlp):
    assert len(list(nlp("Han råbte Yahoo!\n\nDanmark vandt.").sents)) == 2
    assert word(nlp("Han sagde 'Nets' igen."), "Nets") == ("PROPN", "Nets")


def test_only_a_phrases_own_words_take_its_class(nlp):
    doc = nlp("Bang & Olufsen har en kunstig zyxning.")
    assert [token.pos_ == "PROPN" for token in doc[:3]] == [True, False, True]
    assert word(doc, "zyxning") == ("NOUN", "zyxning")


def test_a_sentence_with_no_form_is_analysed_as_before(nlp, plain, text_file):
    lines = text_file.read_text("utf-8").splitlines()[:80]
    lines = [line for line in lines if not any(x in line.lower() for x in ("hun", "hurtigt"))]
    assert len(lines) > 50
    assert [nlp(line).to_bytes() for line in lines] == [plain(line).to_bytes() for line in lines]
    beside = [
        analysis(list(each(f"{TEXTS[0]} {lines[0]}").sents)[-1].as_doc()) for each in (nlp, plain)
    ]
    assert beside[0] == beside[1]


def test_add_works_at_once_and_replaces(parser):
    nlp = spacy.load(parser)
    dictionary = nlp.add_pipe("infctx_dictionary", first=True)
    before = word(nlp("Vi så Zyxer."), "Zyxer")
    for lemma in "Zyx AB", "Zyx A/S":
        dictionary.add("Zyxer", "PROPN", lemma=lemma)
        assert word(nlp("Vi så Zyxer."), "Zyxer") == ("PROPN", lemma) != before
    for arguments in ("x", "NAME"), (" ", "NOUN"), (3, "NOUN"), ("x", "NOUN", None, "Neut"):
        with pytest.raises(InfctxError, match="Cannot add this entry"):
            dictionary.add(*arguments)


def test_a_value_set_earlier_outranks_an_entry(nlp):
    doc = nlp.make_doc("Vi har et headset og Nets.")
    doc[3].pos_, doc[5].lemma_ = "ADJ", "nets"
    assert (nlp(doc)[3].pos_, doc[5].lemma_) == ("ADJ", "nets")


def test_a_dictionary_in_the_wrong_place_warns(parser):
    nlp = spacy.load(parser)
    with pytest.warns(UserWarning, match="first=True"):
        nlp.add_pipe("infctx_dictionary").add("Nets", "PROPN")


def test_every_route_gives_one_result(nlp):
    docs = list(map(nlp, TEXTS))
    wanted = list(map(analysis, docs))
    assert list(map(analysis, nlp.pipe(TEXTS))) == wanted
    assert list(map(analysis, nlp.pipe(TEXTS, n_process=2))) == wanted
    saved = DocBin().from_bytes(DocBin(store_user_data=True, docs=docs).to_bytes())
    assert list(map(analysis, saved.get_docs(nlp.vocab))) == wanted
    docs = list(map(nlp.make_doc, TEXTS))
    for _, component in nlp.pipeline:
        component.set_annotations(docs, component.predict(docs))
    assert list(map(analysis, docs)) == wanted
    for sentence in Doc.from_docs(docs).sents:
        best = nlp.get_pipe("infctx_parser").k_best_docs(sentence, 2)[0][1]
        best = nlp.get_pipe("infctx_lemmatizer")(best)
        assert [x[2:5] for x in analysis(best)[0]] == [x[2:5] for x in analysis(sentence)[0]]


def test_entries_are_saved_with_the_pipeline(nlp, parser, table, tmp_path):
    (copy := tmp_path / "copy.csv").write_bytes(table.read_bytes())
    own, wanted = with_dictionary(parser, copy), [analysis(nlp(text)) for text in TEXTS]
    own.to_disk(tmp_path / "saved")
    copy.unlink()
    host = spacy.load(parser)
    host.add_pipe("infctx_dictionary", first=True, source=own)
    for loaded in spacy.load(tmp_path / "saved"), pickle.loads(pickle.dumps(own)), host:
        assert [analysis(loaded(text)) for text in TEXTS] == wanted

    (other := tmp_path / "other.csv").write_text("word,pos,lemma\nzyx,NOUN,xyz\n")
    config = {"components.infctx_dictionary.path": str(other)}
    doc = spacy.load(tmp_path / "saved", config=config)("Nets har en zyx.")
    assert (doc[0].lemma_, doc[3].lemma_) == ("Nets", "xyz")
    with pytest.raises(InfctxError, match=r"copy\.csv"):
        with_dictionary(parser, copy)


def test_a_dictionary_may_come_before_training(table, train_file):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_dictionary", config={"path": str(table)})
    nlp.add_pipe("infctx_lemmatizer")
    nlp.config["initialize"]["components"]["infctx_lemmatizer"] = {"corpus": str(train_file)}
    nlp.initialize()
    assert [token.lemma_ for token in nlp("swipede afdchef.")] == ["swipe", "afdelingschef"]


def test_the_commands_take_a_dictionary(infctx, nlp, parser, table, toy_file, tmp_path):
    stdin, wanted = "\n".join(TEXTS), [[t.lemma_ for t in doc] for doc in map(nlp, TEXTS)]
    for jobs in 1, 2:
        options = "--dictionary", table, "--jobs", jobs, "--shard-size", 50
        records = infctx.records(parser, *options, stdin=stdin)
        assert [[x for one in r["sentences"] for x in one["lemmas"]] for r in records] == wanted

    (gold := tmp_path / "gold.conllu").write_text("1\tzyxer\txyz\tINTJ\t_\t_\t0\troot\t_\t_\n\n")
    (own := tmp_path / "own.csv").write_text("word,pos,lemma\nzyxer,INTJ,xyz\n")
    assert infctx.scores(parser, gold)["lemma_acc"] == 0
    assert infctx.scores(parser, gold, "--dictionary", own)["lemma_acc"] == 1
    own.write_text("word,pos\nzyxer,WORD\n")
    assert "own.csv, line 2" in infctx.error("evaluate", parser, gold, "--dictionary", own)


def test_entries_outlast_correcting_and_adapting(infctx, tagger, table, dev_file, tmp_path):
    with_dictionary(tagger, table).to_disk(first := tmp_path / "first")
    (examples := tmp_path / "mine.txt").write_text("En afdchef. ser zyxer{NOUN lemma=xyz} nu.\n")
    infctx("correct", first, examples, corrected := tmp_path / "corrected")
    infctx("train", dev_file, adapted := tmp_path / "adapted", "--base", corrected)
    for path in corrected, adapted:
        assert word(spacy.load(path)("En afdchef. ser."), "afdchef.")[1] == "afdelingschef"
    assert word(spacy.load(corrected)("En afdchef. ser zyxer nu."), "zyxer")[1] == "xyz"


@pytest.fixture(scope="module")
def ruled(parser):
    nlp = spacy.load(parser)
    patterns = ["Bilerne", "Yahoo! Danmark", "I dag", "Huset på Bakken"]
    ruler = nlp.add_pipe("entity_ruler", first=True)
    ruler.add_patterns([{"label": "X", "pattern": pattern} for pattern in patterns])
    return nlp


def test_a_capitalised_word_in_an_entity_is_a_name_unless_the_treebank_knows_better(ruled, plain):
    text = "Bilerne sender en faktura. I dag kommer den."
    assert word(ruled(text), "Bilerne") == ("PROPN", "Bilerne") != word(plain(text), "Bilerne")
    assert word(ruled(text), "I")[0] == "ADP"


def test_an_entity_is_whole_in_one_sentence_and_one_chunk(ruled):
    text = "Hun arbejder hos Yahoo! Danmark og ser Huset på Bakken."
    for doc in ruled(text), *ruled.pipe([text, text]):
        assert len(list(doc.sents)) == 1
        chunks = [span.text for span in doc.noun_chunks]
        assert chunks == ["Hun", "Yahoo! Danmark", "Huset på Bakken"]


def test_only_an_entity_that_came_first_holds_in_the_k_best(ruled, plain):
    text, parser = "Bilerne sender en faktura.", plain.get_pipe("infctx_parser")
    early, late, bare = ruled(text), plain(text), plain.make_doc(text)
    for doc in late, bare:
        doc.ents = [Span(doc, 0, 1, "X")]
    tags = [parser.k_best(doc, 1)[0][1].tags()[0] for doc in (early, bare, late)]
    assert tags == ["PROPN", "PROPN", late[0].tag_]
    assert late[0].tag_ != "PROPN"
