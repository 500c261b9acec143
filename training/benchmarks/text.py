"""From raw text: words, sentences and tags by the CoNLL 2018 measures, and trees."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import spacy
from spacy.language import Language

from benchmarks.corpora import DA_UD, EN_EWT, EN_WSJ, HU_SZEGED, SV_LINES, SV_XPOS, Corpus, Folders
from benchmarks.measure import default_pipeline, print_table
from spacy_infctx.cli.scoring import score


def run(folders: Folders) -> None:
    header = ["", "words, spaCy's tokenizer", "words", "sentences, by rule", "sentences"]
    header += ["UPOS, gold tokens", "UPOS"]
    corpora = (DA_UD, SV_XPOS, SV_LINES, HU_SZEGED, EN_EWT)
    print_table("Running text", header, (_running_text(folders, corpus) for corpus in corpora))
    header = ["", "ALL CAPS", "all lower case"]
    print_table("UPOS on gold tokens", header, (_cases(folders, corpus) for corpus in corpora))
    header = ["", "gold tokens", "--raw", "--raw, spaCy's tokenizer"]
    print_table("Trees from each sentence's text", header, [_trees(folders, EN_WSJ)])


def _running_text(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    nlp, dev = _pipeline(folders, corpus, "tag"), folders.read(corpus, "dev")
    ours = score(nlp, dev, running_text=True)["conll18"]
    plain = score(spacy.blank(corpus.lang), dev, running_text=True)["conll18"]
    yield corpus.name
    yield from (100 * each[key] for key in ("words", "sentences") for each in (plain, ours))
    yield from (100 * score(nlp, dev)["pos_acc"], 100 * ours["upos"])


def _cases(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    nlp, dev = _pipeline(folders, corpus, "tag"), folders.read(corpus, "dev")
    yield corpus.name
    for change in (str.upper, str.lower):
        changed = [replace(sentence, words=list(map(change, sentence.words))) for sentence in dev]
        yield 100 * score(nlp, changed)["pos_acc"]


def _trees(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    nlp, dev = _pipeline(folders, corpus, "parse"), folders.read(corpus, "dev", trees=True)
    yield from (corpus.name, *(100 * score(nlp, dev, raw=raw)["tree_f"] for raw in (False, True)))
    nlp.tokenizer = spacy.blank(corpus.lang, vocab=nlp.vocab).tokenizer
    yield 100 * score(nlp, dev, raw=True)["tree_f"]


def _pipeline(folders: Folders, corpus: Corpus, task: str) -> Language:
    return spacy.load(default_pipeline(folders, corpus, task))
