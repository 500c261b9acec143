import pytest

from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Folders
from benchmarks.measure import headline, trained
from spacy_infctx.parser.model import Parser
from spacy_infctx.tagger.model import Tagger


@pytest.mark.parametrize(
    ("kind", "corpus", "rescored", "hpyp_alone"),
    [(Tagger, DA_UD, 96.9, 96.0), (Tagger, SV_XPOS, 95.3, 94.7), (Parser, EN_WSJ, 87.0, 84.5)],
    ids=["da_ud", "sv_talbanken", "en_wsj"],
)
def test_accuracy_on_dev(corpora, tmp_path, kind, corpus, rescored, hpyp_alone):
    folders = Folders(corpora, tmp_path)
    model, dev = trained(folders, kind, corpus), folders.read(corpus, "dev")
    assert headline(model, dev) >= rescored
    assert headline(model, dev, rescore=False) >= hpyp_alone
