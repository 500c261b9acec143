"""Domain adaptation, against the base model alone and the new data alone."""

from collections.abc import Iterator
from typing import Any

from benchmarks.corpora import EN_GUM, EN_WSJ, SV_LINES, SV_UPOS, Corpus, Folders
from benchmarks.dependencies import attachment_scores
from benchmarks.measure import headline, print_table, trained
from benchmarks.models import train
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.settings import Training
from spacy_infctx.tagger.model import Tagger

_TASKS: list[tuple[str, type, Corpus, Corpus, dict[str, Any]]] = [
    ("sv_talbanken to sv_lines, UPOS", Tagger, SV_UPOS, SV_LINES, {}),
    ("sv_talbanken to sv_lines, LAS", Parser, SV_UPOS, SV_LINES, {"dependencies": True}),
    ("en_gum to en_wsj, F1", Parser, EN_GUM, EN_WSJ, {}),
]


def run(folders: Folders) -> None:
    for title, *task in _TASKS:
        header = ["new sentences", "base only", "new only", "adapted"]
        print_table(title, header, _rows(folders, *task))


def _rows(
    folders: Folders, kind: Any, old: Corpus, new: Corpus, settings: dict[str, Any]
) -> Iterator[list[Any]]:
    def score(model: Any) -> float:
        dev = folders.read(new, "dev")
        if isinstance(model, DependencyParser):
            return attachment_scores(model, dev)[1]
        return headline(model, dev)

    base, training = trained(folders, kind, old, **settings), Training(**settings)
    base_only = score(base)
    for size in (50, 200, None):
        sentences = folders.read(new, "train")[:size]
        new_only = score(train(kind, sentences, training))
        adapted = score(train(kind, sentences, training, base=base))
        yield [len(sentences), base_only, new_only, adapted]
