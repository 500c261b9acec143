import pytest

from benchmarks.corpora import DA_UD, EN_WSJ, SV_XPOS, Folders
from benchmarks.dependencies import attachment_scores, parser_for
from benchmarks.measure import headline, score_tags, trained
from spacy_infctx.parser.model import Parser
from spacy_infctx.tagger.model import Tagger


@pytest.mark.parametrize(
    ("kind", "corpus", "rescored", "hpyp_alone"),
    [(Tagger, DA_UD, 96.7, 96.0), (Tagger, SV_XPOS, 95.6, 94.7), (Parser, EN_WSJ, 88.0, 84.5)],
    ids=["da_ud", "sv_talbanken", "en_wsj"],
)
def test_accuracy_on_dev(corpora, tmp_path, kind, corpus, rescored, hpyp_alone):
    folders = Folders(corpora, tmp_path)
    model, dev = trained(folders, kind, corpus), folders.read(corpus, "dev")
    assert headline(model, dev) >= rescored
    assert headline(model, dev, rescore=False) >= hpyp_alone
    assert score_tags(model, dev).calibration_error <= 0.01


def test_danish_dependencies(corpora, tmp_path):
    folders = Folders(corpora, tmp_path)
    uas, las = attachment_scores(parser_for(folders, DA_UD), folders.read(DA_UD, "dev"))
    assert uas >= 84.0 and las >= 81.0
