"""Domain adaptation, against the base model alone, the new data alone, and both pooled."""

from collections.abc import Iterator
from typing import Any

from benchmarks.corpora import EN_GUM, EN_WSJ, SV_LINES, SV_UPOS, Corpus, Folders
from benchmarks.measure import headline, print_table, trained
from benchmarks.models import train
from spacy_infctx.parser.model import Parser
from spacy_infctx.settings import Training
from spacy_infctx.tagger.model import Tagger


def run(folders: Folders) -> None:
    header = ["new sentences", "base only", "new only", "pooled", "adapted"]
    print_table("sv_talbanken to sv_lines, UPOS", header, _rows(folders, Tagger, SV_UPOS, SV_LINES))
    print_table("en_gum to en_wsj, F1", header, _rows(folders, Parser, EN_GUM, EN_WSJ))


def _rows(folders: Folders, kind: Any, old: Corpus, new: Corpus) -> Iterator[list[Any]]:
    base, dev = trained(folders, kind, old), folders.read(new, "dev")
    for size in (50, 200, None):
        sentences = folders.read(new, "train")[:size]
        models = [
            base,
            train(kind, sentences, Training()),
            train(kind, folders.read(old, "train") + sentences, Training()),
            train(kind, sentences, Training(), base=base),
        ]
        yield [len(sentences), *(headline(model, dev) for model in models)]
