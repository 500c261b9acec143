"""What induced word classes give a tagger that has only 500 tagged sentences."""

from collections.abc import Iterator
from typing import Any

from benchmarks.corpora import DA_UD, EN_EWT, SV_UPOS, Corpus, Folders
from benchmarks.measure import headline, print_table
from benchmarks.models import train_tagger
from spacy_infctx.induce import induce_classes
from spacy_infctx.settings import Training

TAGGED_SENTENCES = 500


def run(folders: Folders) -> None:
    rows = (_row(folders, corpus) for corpus in (DA_UD, SV_UPOS, EN_EWT))
    print_table("Tag accuracy from 500 sentences", ["", "no classes", "classes", "gain"], rows)


def _row(folders: Folders, corpus: Corpus) -> Iterator[Any]:
    train, dev = folders.read(corpus, "train"), folders.read(corpus, "dev")
    induced = induce_classes(sentence.words for sentence in train)
    classes = {word: str(number) for word, number in induced.items()}
    without, with_classes = (
        headline(train_tagger(train[:TAGGED_SENTENCES], Training(), classes=given), dev)
        for given in (None, classes)
    )
    yield from (corpus.name, without, with_classes, f"{with_classes - without:+.2f}")
