"""Accuracy with the default settings, by decoder, by length of context, and beside the peers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import peers as others
from benchmarks.corpora import (
    DA_DDT,
    DA_UD,
    EN_EWT,
    EN_WSJ,
    HU_SZEGED,
    PARSED,
    SV_LINES,
    SV_UPOS,
    SV_XPOS,
    TAGGED,
    Corpus,
    Folders,
)
from benchmarks.measure import DECODERS, TagScore, headline, print_table, score_tags, trained
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import Tagger


def columns(folders: Folders) -> None:
    header = ["corpus", "lexicon", "UPOS", "XPOS", "FEATS", "ECE", "above 0.95", "their accuracy"]
    cases = [(c, lexicon) for c in (DA_UD, SV_XPOS, HU_SZEGED) for lexicon in ("lookups", "none")]
    cases += [(corpus, "none") for corpus in (DA_DDT, SV_LINES, EN_EWT)]
    print_table("Tags and features", header, (_columns(folders, *case) for case in cases))


def _columns(folders: Folders, corpus: Corpus, lexicon: str) -> Iterator[Any]:
    tagger, dev = trained(folders, Tagger, corpus, lexicon), folders.read(corpus, "dev")
    found = tagger.tag(Batch.of(sentence.words for sentence in dev), Decoding()).labels
    _, pos, morphs = np.array(tagger.labels)[found].T
    score = score_tags(tagger, dev)
    yield from (corpus.name, lexicon)
    has_upos = dev[0].pos is not None
    yield 100 * np.mean(pos == np.concatenate([s.pos for s in dev])) if has_upos else ""
    yield score.tokens if not has_upos or corpus.tags == "xpos" else ""
    has_feats = has_upos and any(morphs)
    yield 100 * np.mean(morphs == np.concatenate([s.morphs for s in dev])) if has_feats else ""
    yield from _calibration(score)


def tagging(folders: Folders) -> None:
    names = [corpus.name for corpus in TAGGED]
    print_table("Tag accuracy", ["decoder", *names], _by_decoder(folders, Tagger, TAGGED))
    rows = _by_context(folders, Tagger, TAGGED, [1, 2, 3])
    print_table("Tag accuracy by context", ["max_context", "rescore", *names, "mean"], rows)


def parsing(folders: Folders) -> None:
    print_table("F1", ["decoder", *(c.name for c in PARSED)], _by_decoder(folders, Parser, PARSED))
    rows = (row[:-1] for row in _by_context(folders, Parser, [EN_WSJ], [2, 3, 4]))
    print_table("F1 by context", ["max_context", "rescore", EN_WSJ.name], rows)
    score = score_tags(trained(folders, Parser, EN_WSJ), folders.read(EN_WSJ, "dev"))
    header = ["", "accuracy", "ECE", "above 0.95", "their accuracy"]
    print_table("The parser's tags", header, [[EN_WSJ.name, score.tokens, *_calibration(score)]])


def peers(folders: Folders) -> None:
    corpora = [DA_UD, SV_UPOS]  # UDPipe takes about ten minutes for each

    def rows() -> Iterator[list[Any]]:
        yield ["spacy-infctx", *next(_by_decoder(folders, Tagger, corpora))[1:]]
        for peer in others.PEERS:
            yield [peer, *(others.accuracy(folders, peer, corpus) for corpus in corpora)]

    print_table("Tag accuracy beside the peers", ["", *(c.name for c in corpora)], rows())


def _by_decoder(folders: Folders, kind: Any, corpora: list[Corpus]) -> Iterator[list[Any]]:
    cases = [(trained(folders, kind, c), folders.read(c, "dev", kind is Parser)) for c in corpora]
    for rescore in (True, False):
        for name, settings in DECODERS.items():
            if name != "pcfg" or not rescore:
                scores = [headline(*case, rescore=rescore, **settings) for case in cases]
                yield [name if rescore else f"{name}, no rescoring", *scores]


def _by_context(
    folders: Folders, kind: Any, corpora: list[Corpus], depths: list[int]
) -> Iterator[list[Any]]:
    for rescore in (True, False):
        for depth in [*depths, None]:
            settings = {"max_context": depth} if depth else {}
            scores = [
                headline(
                    trained(folders, kind, c, **settings), folders.read(c, "dev"), rescore=rescore
                )
                for c in corpora
            ]
            yield [depth or "unbounded", str(rescore).lower(), *scores, np.mean(scores)]


def _calibration(score: TagScore) -> tuple[str, str, float]:
    is_sure = score.probs > 0.95
    error, share = f"{score.calibration_error:.4f}", f"{is_sure.mean():.1%}"
    return error, share, 100 * score.is_right[is_sure].mean()
