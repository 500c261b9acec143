import pickle

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_infctx.pipeline.sentences import sentence_to_doc

WORDS = ["Vi", "spiste", "\n", "pandekager", "."]


def test_every_token_gets_a_morph_as_spacy_spells_it(nlp):
    doc = nlp(Doc(nlp.vocab, WORDS))
    assert doc[1].morph.get("Tense") == ["Past"] and doc[3].morph.get("Number") == ["Plur"]
    assert [str(doc[at].morph) for at in (2, 4)] == ["", ""]
    assert doc.has_annotation("MORPH", require_complete=True)
    copy = Doc(spacy.blank("da").vocab).from_bytes(doc.to_bytes())
    assert [str(token.morph) for token in copy] == [str(token.morph) for token in doc]


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_earlier_morph_stays_unless_overwritten(trained, overwrite):
    nlp = trained("infctx_tagger", overwrite=overwrite)
    doc = Doc(nlp.vocab, WORDS)
    doc[1].set_morph("Foreign=Yes")
    doc = nlp(doc)
    assert ("Foreign=Yes" in doc[1].morph) != overwrite
    assert doc[3].morph.get("Number") == ["Plur"]


def test_a_model_without_features_leaves_morph_unset(sentences):
    nlp = spacy.blank("da")
    nlp.add_pipe("infctx_tagger", config={"morphology": False, "rescore": False}).fit(
        sentences[:20]
    )
    assert not nlp("Vi spiste.").has_annotation("MORPH")


def test_features_outlive_a_memory_zone_and_a_pickle(trained):
    nlp = trained("infctx_tagger")
    with nlp.memory_zone():
        inside = [(token.tag_, str(token.morph)) for token in nlp("Vi spiste pandekager.")]
    for each in nlp, pickle.loads(pickle.dumps(nlp)):
        assert [(token.tag_, str(token.morph)) for token in each("Vi spiste pandekager.")] == inside


def test_morph_acc_counts_whole_bundles(tagger, sentences):
    reference = sentence_to_doc(tagger.vocab, sentences[1])
    reference[0].set_morph("Case=Voc")
    example = Example(tagger.make_doc(reference.text), reference)
    assert tagger.evaluate([example])["morph_acc"] == pytest.approx(1 - 1 / len(reference))
