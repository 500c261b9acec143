"""`tag_prob` and `head_prob`: that they rank errors, and what becomes of them in a Doc."""

from dataclasses import replace

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.dependencies import train
from spacy_infctx.parser.dependencies.confidence import USUAL
from spacy_infctx.parser.recipes import PARSER_FILE
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank.sentence import Origin

TEXT = "Den gamle mand læser en bog i haven. Hun drikker kaffe."


def head_probs(tokens):
    return [token._.head_prob for token in tokens]


@pytest.mark.parametrize(
    "settings",
    [{}, {"effort": "fast"}, {"rescore": False}]
    + [{"decoder": name} for name in ("astar", "mcmc", "pcfg")],
)
def test_most_errors_are_among_the_less_sure_half(model, danish, settings):
    dev = danish["dev"]
    parsed = model.parse(Batch.of(one.words for one in dev), Decoding(**settings))
    tags = np.array([label.tag for label in model.labels])[parsed.labels]
    for is_wrong, probs in (
        (tags != [tag for one in dev for tag in one.tags], parsed.probs),
        (parsed.heads != [head for one in dev for head in one.heads], parsed.head_probs),
    ):
        assert ((probs > 0) & (probs <= 1)).all()
        assert is_wrong[probs <= np.median(probs)].sum() > 0.7 * is_wrong.sum() > 0
        assert probs.mean() == pytest.approx(1 - is_wrong.mean(), abs=0.12)


def test_words_with_no_rival_tag_are_told_apart(model, danish):
    batch = Batch.of(one.words for one in danish["dev"])
    posteriors = model.tagger.candidates(*model.tagger.read(batch), Decoding()).chosen.probs
    probs = model.tagger.tag(batch, Decoding()).probs[posteriors == 1]
    assert np.unique(probs, return_counts=True)[1].max() < len(probs) / 2


def test_spaces_markup_and_a_lone_word_are_certain(nlp):
    doc = nlp.make_doc("Hun  sover.")
    assert set(head_probs(doc)) == {None}
    first, space, *rest = head_probs(nlp(doc))
    assert space == 1
    assert [first, *rest] == head_probs(nlp("Hun sover."))
    marked = Doc(nlp.vocab, ["Hun", "\u200b", "sover", "."])
    assert head_probs(nlp(marked)) == [first, 1, *rest]
    assert head_probs(nlp("Hej")) == head_probs(nlp(" ")) == [1]


def test_a_given_tree_is_certain_and_our_own_keeps_its_doubt(nlp, make_nlp):
    given = Doc(nlp.vocab, ["Hun", "sover"], heads=[0, 0], deps=["ROOT", "obj"])
    assert head_probs(nlp(given)) == [1, 1]
    assert max(head_probs(make_nlp(overwrite=True)(given))) < 1
    assert head_probs(nlp(nlp(TEXT))) == head_probs(nlp(TEXT))


def test_a_tag_is_certain_where_a_preset_or_an_entry_leaves_no_other(make_nlp):
    nlp = make_nlp()
    doc = nlp.make_doc("Hun ser Glorp og Blurp Vang.")
    doc[2].pos_ = "ADV"
    nlp.add_pipe("infctx_dictionary", first=True).add("Blurp Vang", "PROPN")
    assert (nlp(doc)._.tag_probs == 1).tolist() == [0, 0, 1, 0, 1, 1, 0]


def test_the_head_of_a_cut_piece_is_a_guess(nlp):
    words = ["Hun", "sover", "i", "haven", ","] * 30
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1)))
    guesses = [token for token in doc if token._.head_prob == 0]
    assert guesses
    assert all(token.head.dep_ == "ROOT" for token in guesses)


def test_it_follows_the_word_until_its_head_changes(nlp):
    doc, before = nlp(TEXT), head_probs(nlp(TEXT))
    first, second = (sentence.as_doc(copy_user_data=True) for sentence in doc.sents)
    assert head_probs(Doc.from_docs([second, first])) == before[9:] + before[:9]
    assert head_probs(Doc(nlp.vocab).from_bytes(doc.to_bytes())) == before
    assert head_probs(doc[:3].as_doc(copy_user_data=True)) == [*before[:2], None]
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[1:3])  # the head of the first word
    assert head_probs(doc) == [before[0], None, *before[3:]]
    doc[0].head = doc[2]
    assert head_probs(doc) == [None, None, *before[3:]]


@pytest.mark.parametrize("effort", ["normal", "fast"])
def test_the_k_best_agree_and_doubt_their_other_heads(make_nlp, effort):
    nlp = make_nlp(effort=effort)
    doc = nlp("Den gamle mand læser en bog i haven.")
    found = [each for _, each in nlp.pipeline[0][1].k_best_docs(doc, 30)]
    same = [each for each in found if [t.head.i for t in each] == [t.head.i for t in doc]]
    assert head_probs(same[0]) == pytest.approx(head_probs(doc), abs=1e-5)
    assert same[0]._.tag_probs == pytest.approx(doc._.tag_probs)
    moved = [(t, doc[t.i]) for each in found for t in each if t.head.i != doc[t.i].head.i]
    assert moved
    assert all(other._.head_prob < best._.head_prob for other, best in moved)


@pytest.mark.parametrize("kind", ["tagger", "parser"])
def test_a_pipeline_without_dependencies_has_tag_probs_alone(models, kind):
    nlp = spacy.blank("da")
    component = nlp.add_pipe(f"infctx_{kind}")
    component.use(models[kind])
    assert set(head_probs(nlp("Hun  sover."))) == {None}
    doc = nlp("Hun drikker glorp.")
    best = component.k_best_docs(doc, 1)[0][1]
    # A phrase parser's list has a wider chart, and so slightly other posteriors.
    assert best._.tag_probs == pytest.approx(doc._.tag_probs, abs=0.05 * (kind == "parser") + 1e-6)


def test_a_large_corpus_spares_some_gold_to_calibrate_on(danish, model, monkeypatch):
    assert model.syntax.calibration is None
    gold, rest = danish["train"][:50], danish["train"][50:70]
    sentences = gold + [replace(one, origin=Origin.SILVER) for one in rest]
    monkeypatch.setattr(train, "LARGE_CORPUS", 300)
    taught, fit = [], train.fit_arcs
    monkeypatch.setattr(train, "fit_arcs", lambda *data: taught.extend(data[0]) or fit(*data))
    parser = train.train_dependencies(sentences, Training(dependencies=True))
    spared = [one for one in sentences if not any(one is other for other in taught)]
    assert spared == gold[-len(spared) :]
    assert 0 < sum(len(one.words) for one in spared) <= sum(len(one.words) for one in gold) / 10
    loaded = PARSER_FILE.load(PARSER_FILE.dump(parser), "it")
    assert np.array_equal(loaded.syntax.calibration.weights, parser.syntax.calibration.weights)
    assert not np.allclose(loaded.syntax.calibration.weights, USUAL.weights)
