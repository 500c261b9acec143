"""Compiles parts of the package, by running them on a few sentences.

The arguments are a folder for locks, and then each part's name or `model=PATH`.
No part needs the tagger's kernels, which the command that starts this is compiling meanwhile.
"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import spacy

from spacy_infctx.cli.loading import find_component, load_pipeline
from spacy_infctx.kernels.claims import compiling_together
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels_train import fit_labels
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.lexicon.vocabulary import Vocabulary
from spacy_infctx.parser.dependencies.categories import describe_labels
from spacy_infctx.parser.dependencies.decoder import ArcDecoder
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.syntax import Syntax
from spacy_infctx.parser.dependencies.tokens import Tabulator
from spacy_infctx.parser.dependencies.train import fit_arcs
from spacy_infctx.results import Tagged
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.starter import starter_folder
from spacy_infctx.treebank import Sentence, read_treebank

_TEXT = "Hun sover. Han\nLæser"


def _component(factory: str) -> Callable[[Sequence[Sentence]], None]:
    def run(sentences: Sequence[Sentence]) -> None:
        nlp = spacy.blank("xx")
        component: Any = nlp.add_pipe(factory)
        component.fit(sentences)
        nlp(_TEXT)

    return run


def _encoded(sentences: Sequence[Sentence]) -> EncodedText:
    batch = Batch.of(sentence.words for sentence in sentences)
    return EncodedText.of(batch, batch.forms.spelling, Vocabulary.of(batch.forms.spelling))


def _dependencies(sentences: Sequence[Sentence]) -> None:
    label_set, labels = fit_labels(sentences, True, None)
    text, tagged = _encoded(sentences), Tagged(labels, np.ones(len(labels), np.float32))
    coarse, categories, words, syntax = fit_arcs(
        sentences, text, tagged, label_set.labels(), Training(), None, lambda *_: None
    )
    by_label = categories.columns(describe_labels(label_set.labels(), coarse))
    _parse(syntax, words.tabulator(by_label), text, tagged)


def _parse(syntax: Syntax, words: Tabulator, text: EncodedText, tagged: Tagged) -> None:
    if (decoder := ArcDecoder(syntax, words)).is_usable:
        decoder(text, tagged, "normal")
    search = syntax.search(words.tabulate(text, tagged), syntax.pruning, rescore=True)
    forest, beliefs = search.solve(Decoding())
    search.choose(forest, beliefs.votes)


def _pipeline(path: str, sentences: Sequence[Sentence]) -> None:
    """What follows the tagger in a saved pipeline."""
    nlp = load_pipeline(path, {})
    parser = find_component(nlp, "parse")
    if lemmatizer := find_component(nlp, "lemmatize"):
        lemmatizer(nlp.make_doc(_TEXT))
    if parser and isinstance(parser.model, DependencyParser):
        text = _encoded(sentences)
        tagged = Tagged(np.zeros(len(text.types), np.int32), np.ones(len(text.types), np.float32))
        _parse(parser.model.syntax, parser.model.tabulator, text, tagged)


def _lemmatizer_and_dictionary(sentences: Sequence[Sentence]) -> None:
    _component("infctx_lemmatizer")(sentences)
    _component("infctx_dictionary")(sentences)


_PARTS = {
    "hpyp": _component("infctx_lm"),
    "senter": _component("infctx_senter"),
    "lemmatizer": _lemmatizer_and_dictionary,
    "dependencies": _dependencies,
}

if __name__ == "__main__":
    few = read_treebank(starter_folder("da") / "dev.conllu")
    with compiling_together(Path(sys.argv[1])):
        for part in sys.argv[2:]:
            name, _, argument = part.partition("=")
            _pipeline(argument, few) if name == "model" else _PARTS[name](few)
