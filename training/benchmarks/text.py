"""From raw text: words, sentences and tags by the CoNLL 2018 measures, and trees."""

from collections.abc import Iterator
from dataclasses import replace
from textwrap import TextWrapper
from typing import Any

import spacy
from spacy.language import Language

from benchmarks.corpora import DA_UD, EN_EWT, EN_WSJ, HU_SZEGED, SV_LINES, SV_XPOS, Corpus, Folders
from benchmarks.measure import default_pipeline, print_table
from spacy_infctx.cli.conll18 import sentence_scores
from spacy_infctx.cli.references import running_text
from spacy_infctx.cli.scoring import score
from spacy_infctx.pipeline.sentences import doc_to_sentences

_PRIORS = "margin", "paragraph_odds", "unmarked_odds"


def run(folders: Folders) -> None:
    header = ["", "words, spaCy's tokenizer", "words", "sentences, by rule", "sentences"]
    header += ["UPOS, gold tokens", "UPOS"]
    corpora = (DA_UD, SV_XPOS, SV_LINES, HU_SZEGED, EN_EWT)
    print_table("Running text", header, (_running_text(folders, corpus) for corpus in corpora))
    header = ["", "sentences", "wrapped at 40 columns", *(f"no {name}" for name in _PRIORS)]
    print_table("Sentences", header, (_senter(folders, corpus) for corpus in corpora))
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


def _senter(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    """Sentence F1 as the text stands, with it wrapped, and without each hand-set prior."""
    nlp, dev = _pipeline(folders, corpus, "tag"), folders.read(corpus, "dev")

    def f1(text: str) -> float:
        found = doc_to_sentences(senter(nlp.tokenizer(text)))
        return 100 * sentence_scores(dev, found)["sents_f"]

    senter: Any = nlp.get_pipe("infctx_senter")
    model, text = senter.model, running_text(dev)
    wrapper = TextWrapper(40, break_long_words=False, break_on_hyphens=False)
    yield from (corpus.name, f1(text), f1("\n\n".join(map(wrapper.fill, text.split("\n\n")))))
    for name in _PRIORS:
        senter.model = model._replace(**{name: 0.0})
        yield f1(text)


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
