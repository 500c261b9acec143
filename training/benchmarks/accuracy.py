"""Accuracy with the default settings, by decoder, by length of context, and beside the peers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import peers as others
from benchmarks.corpora import DA_UD, EN_WSJ, PARSED, SV_UPOS, TAGGED, Corpus, Folders
from benchmarks.measure import DECODERS, TagScore, headline, print_table, score_tags, trained
from spacy_infctx.parser.model import Parser
from spacy_infctx.tagger.model import Tagger


def tagging(folders: Folders) -> None:
    names = [corpus.name for corpus in TAGGED]
    print_table("Tag accuracy", ["decoder", *names], _by_decoder(folders, Tagger, TAGGED))
    rows = _by_context(folders, Tagger, TAGGED, [1, 2, 3])
    print_table("Tag accuracy by context", ["max_context", "rescore", *names, "mean"], rows)
    scores = {
        c.name: score_tags(trained(folders, Tagger, c), folders.read(c, "dev")) for c in TAGGED
    }
    _print_calibration(scores)


def parsing(folders: Folders) -> None:
    print_table("F1", ["decoder", *(c.name for c in PARSED)], _by_decoder(folders, Parser, PARSED))
    rows = (row[:-1] for row in _by_context(folders, Parser, [EN_WSJ], [2, 3, 4]))
    print_table("F1 by context", ["max_context", "rescore", EN_WSJ.name], rows)
    score = score_tags(trained(folders, Parser, EN_WSJ), folders.read(EN_WSJ, "dev"))
    _print_calibration({"en_wsj, parser": score})


def peers(folders: Folders) -> None:
    corpora = [DA_UD, SV_UPOS]  # UDPipe takes about ten minutes for each

    def rows() -> Iterator[list[Any]]:
        yield ["spacy-infctx", *next(_by_decoder(folders, Tagger, corpora))[1:]]
        for peer in others.PEERS:
            yield [peer, *(_peer_accuracy(folders, peer, corpus) for corpus in corpora)]

    print_table("Tag accuracy beside the peers", ["", *(c.name for c in corpora)], rows())


def _peer_accuracy(folders: Folders, peer: str, corpus: Corpus) -> float:
    dev = folders.read(corpus, "dev")
    found = np.concatenate(others.load(folders, peer, corpus)(dev))
    return 100 * np.mean(found == np.concatenate([sentence.tags for sentence in dev]))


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


def _print_calibration(scores: dict[str, TagScore]) -> None:
    def row(name: str, score: TagScore) -> Iterator[Any]:
        yield from (name, score.tokens, f"{score.calibration_error:.4f}")
        for floor in (0.9, 0.99):
            kept = score.probs > floor
            yield from (f"{kept.mean():.1%}", 100 * score.is_right[kept].mean())

    header = ["", "accuracy", "ECE", "above 0.9", "their accuracy", "above 0.99", "their accuracy"]
    print_table("Calibration", header, (row(*item) for item in scores.items()))
