"""Tag accuracy from raw text through spaCy's tokenizer, and with the case changed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import spacy

from benchmarks.corpora import DA_UD, EN_EWT, SV_UPOS, Corpus, Folders
from benchmarks.measure import pipeline, print_table
from spacy_infctx.cli.scoring import score
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.treebank import Sentence


def run(folders: Folders) -> None:
    header = ["", "gold tokens", "raw text", "its token F", "ALL CAPS", "lower case"]
    print_table("Text as it comes", header, (_row(folders, c) for c in (DA_UD, SV_UPOS, EN_EWT)))


def _row(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    nlp, dev = spacy.load(pipeline(folders, Tagger, corpus)), folders.read(corpus, "dev")

    def accuracy(change: Callable[[str], str]) -> float:
        changed = [replace(sentence, words=list(map(change, sentence.words))) for sentence in dev]
        return 100 * score(nlp, changed)["tag_acc"]

    raw = score(nlp, [_spaced(sentence) for sentence in dev], raw=True)
    yield from (corpus.name, accuracy(str), 100 * raw["tag_acc"], 100 * raw["token_f"])
    yield from (accuracy(str.upper), accuracy(str.lower))


def _spaced(sentence: Sentence) -> Sentence:
    """Where the treebank records no spacing, put punctuation where a writer would."""
    if sentence.spaces is not None:
        return sentence
    spaces, in_quotes = [], False
    for word, following in zip(sentence.words, [*sentence.words[1:], ""], strict=True):
        in_quotes ^= word == '"'
        opens = word == "(" or (word == '"' and in_quotes)
        closes = following in ("", *".,:;!?)") or (following == '"' and in_quotes)
        spaces.append(not (opens or closes))
    return replace(sentence, spaces=spaces)
