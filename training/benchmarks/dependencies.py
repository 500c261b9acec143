"""Dependency accuracy: by corpus, by decoder and by context depth, and the F1 of the phrases."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_EWT, HU_SZEGED, SV_XPOS, Corpus, Folders
from benchmarks.measure import DECODERS, print_table, score_trees, trained
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Decoding
from spacy_infctx.treebank import BracketScore, Sentence, project_tree

CORPORA = [DA_UD, SV_XPOS, HU_SZEGED, EN_EWT]
_VARIANTS = DECODERS | {"marginal, no rescoring": {"rescore": False}}


def run(folders: Folders) -> None:
    accuracy(folders)
    decoders(folders)
    depth(folders)
    phrases(folders)


def accuracy(folders: Folders) -> None:
    def row(corpus: Corpus) -> list[Any]:
        parser, dev = parser_for(folders, corpus), folders.read(corpus, "dev")
        return [corpus.name, *attachment_scores(parser, dev)]

    print_table("Dependencies", ["corpus", "UAS", "LAS"], map(row, CORPORA))


def decoders(folders: Folders) -> None:
    rows = (
        [name, *(_las(folders, corpus, {}, settings) for corpus in CORPORA[:2])]
        for name, settings in _VARIANTS.items()
    )
    print_table("LAS by decoder", ["decoder", *(corpus.name for corpus in CORPORA[:2])], rows)


def depth(folders: Folders) -> None:
    def rows() -> Iterator[list[Any]]:
        for limit in (1, 2, 3, None):
            training = {"max_context": limit} if limit else {}
            scores = (_las(folders, SV_XPOS, training, {"rescore": on}) for on in (True, False))
            yield [limit or "unbounded", *scores]

    print_table("LAS by context depth, sv XPOS", ["max_context", "LAS", "no rescoring"], rows())


def phrases(folders: Folders) -> None:
    def row(corpus: Corpus) -> list[Any]:
        dev = folders.read(corpus, "dev", trees=True)
        without = score_trees(parser_for(folders, corpus, dependencies=False), dev)[0]
        return [corpus.name, 100 * without.f1, _projected_f1(parser_for(folders, corpus), dev)]

    header = ["corpus", "dependencies = false", "true"]
    print_table("F1 against projected gold trees", header, map(row, CORPORA[:2]))


def parser_for(folders: Folders, corpus: Corpus, **settings: Any) -> Any:
    """With the word list of spacy-lookups-data, as `infctx train` has it."""
    return trained(folders, Parser, corpus, "lookups", **{"dependencies": True} | settings)


def attachment_scores(
    parser: DependencyParser, sentences: Sequence[Sentence], **settings: Any
) -> tuple[float, float]:
    """UAS and LAS, counting punctuation and ignoring subtypes."""
    parsed = parser.parse(Batch.of(each.words for each in sentences), Decoding(**settings))
    is_attached = parsed.heads == [head for each in sentences for head in each.heads or ()]
    gold = _universal([name for each in sentences for name in each.deps or ()])
    is_labelled = _universal(parser.relations)[parsed.relations] == gold
    return 100 * is_attached.mean(), 100 * (is_attached & is_labelled).mean()


def _universal(relations: Sequence[str]) -> np.ndarray:
    return np.array([name.lower().partition(":")[0] for name in relations])


def _las(folders: Folders, corpus: Corpus, training: dict, decoding: dict) -> float:
    parser = parser_for(folders, corpus, **training)
    return attachment_scores(parser, folders.read(corpus, "dev"), **decoding)[1]


def _projected_f1(parser: DependencyParser, sentences: Sequence[Sentence]) -> float:
    batch, score, labels = Batch.of(each.words for each in sentences), BracketScore(), parser.labels
    parsed = parser.parse(batch, Decoding())
    for gold, begin, end in zip(sentences, batch.starts, batch.starts[1:], strict=False):
        tags, pos, _ = map(list, zip(*(labels[at] for at in parsed.labels[begin:end]), strict=True))
        guess = Sentence(gold.words, tags, pos, heads=parsed.heads[begin:end].tolist())
        score.add(project_tree(gold), project_tree(guess))
    return 100 * score.f1
