import pytest
from spacy.tokens import Doc, DocBin

from spacy_infctx.pipeline.noun_chunks import are_universal, noun_chunks

TEXT = "Hun købte en ny bil i går."


def analysis(doc):
    return [(t.tag_, str(t.morph), t.head.i, t.dep_) for t in doc]


def with_preset(nlp, word, **values):
    doc = nlp.make_doc(TEXT)
    for name, value in values.items():
        doc[word].set_morph(value) if name == "morph" else setattr(doc[word], name, value)
    return doc


def test_a_part_of_speech_steers_as_a_tag_does(nlp):
    by_pos, by_tag = (nlp(with_preset(nlp, 4, **{name: "VERB"})) for name in ("pos_", "tag_"))
    assert analysis(by_pos) == analysis(by_tag) != analysis(nlp(TEXT))
    assert "VerbForm" in str(by_pos[4].morph)


def test_features_steer_the_tag(nlp):
    word = nlp(with_preset(nlp, 4, morph="VerbForm=Inf"))[4]
    assert word.pos_ in ("VERB", "AUX") and str(word.morph) == "VerbForm=Inf"


@pytest.mark.parametrize("decoder", ["marginal", "astar", "mcmc", "pcfg"])
def test_a_relation_steers_the_tree(make_nlp, decoder):
    nlp = make_nlp(decoder=decoder)
    doc = nlp(with_preset(nlp, 4, dep_="ROOT"))
    assert [t.i for t in doc if t.dep_ == "ROOT"] == [4] == [t.i for t in doc if t.head == t]
    doc = nlp(with_preset(nlp, 1, dep_="acl:relcl"))
    assert doc[1].dep_ == "acl:relcl" and doc[1].head != doc[1]


def test_presets_do_not_reach_other_docs_in_a_batch(nlp):
    def docs():
        return [
            nlp.make_doc(TEXT),
            with_preset(nlp, 4, dep_="nsubj"),
            with_preset(nlp, 3, pos_="NOUN"),
        ]

    assert list(map(analysis, nlp.pipe(docs()))) == [analysis(nlp(doc)) for doc in docs()]


def test_overwriting_ignores_them(make_nlp):
    nlp = make_nlp(overwrite=True)
    assert analysis(nlp(with_preset(nlp, 4, dep_="ROOT", pos_="VERB"))) == analysis(nlp(TEXT))


@pytest.mark.parametrize(
    "rows, chunks",
    [
        ("Min DET 1 nmod:poss; bil NOUN 3 nsubj; är AUX 3 cop; trasig ADJ 3 ROOT", ["Min bil"]),
        (
            "i ADP 5 case; den DET 3 det; gamle ADJ 3 amod; mands NOUN 5 nmod:poss; "
            "røde ADJ 5 amod; hus NOUN 5 ROOT; ved ADP 7 case; Ole PROPN 5 nmod; Holm PROPN 7 flat",
            ["den gamle mands røde hus", "Ole Holm"],
        ),
        (
            "une DET 1 det; voiture NOUN 1 ROOT; rouge ADJ 1 amod; et CCONJ 4 cc; moi PRON 1 conj",
            ["une voiture rouge", "moi"],
        ),
        (
            "Det PRON 5 nsubj; er AUX 5 cop; ikke ADV 5 advmod; meget ADV 4 advmod; "
            "gode ADJ 5 amod; tider NOUN 5 ROOT",
            ["Det", "meget gode tider"],
        ),
    ],
)
def test_noun_chunks(nlp, rows, chunks):
    words, pos, heads, deps = zip(*map(str.split, rows.split("; ")), strict=True)
    doc = Doc(nlp.vocab, list(words), pos=list(pos), heads=list(map(int, heads)), deps=list(deps))
    assert [doc[start:end].text for start, end, _ in noun_chunks(doc)] == chunks


def test_a_parsed_doc_has_them_also_when_reloaded(nlp):
    doc = nlp("Hun købte en ny bil.")
    (again,) = DocBin(docs=[doc]).get_docs(nlp.vocab)
    for each in doc, again:
        assert [chunk.text for chunk in each.noun_chunks] == ["Hun", "en ny bil"]
    assert not are_universal(["ROOT", "subj", "dobj", "pobj", "mod", "det", "pnct"])
