"""Lemma accuracy after our tagger, after gold tags and after no tagger."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc

from benchmarks.corpora import DA_UD, HU_SZEGED, SV_XPOS, Corpus, Folders
from benchmarks.measure import print_table, trained
from benchmarks.models import dump
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.tagger.model import Tagger

CORPORA = [DA_UD, SV_XPOS, HU_SZEGED]


def run(folders: Folders) -> None:
    header = ["corpus", "lexicon", "predicted tags", "unseen words", "gold tags", "no tagger"]
    rows = (_row(folders, corpus, lexicon) for corpus in CORPORA for lexicon in ("lookups", "none"))
    print_table("Lemma accuracy", header, rows)


def tagger_and_lemmatizer(folders: Folders, corpus: Corpus, lexicon: str) -> Language:
    path = folders.work / f"lemmas-{corpus.slug}-{lexicon}"
    if not path.exists():
        nlp = spacy.blank(corpus.lang)
        tagger: Any = nlp.add_pipe("infctx_tagger")
        tagger.from_bytes(dump(trained(folders, Tagger, corpus, lexicon)))
        lemmatizer: Any = nlp.add_pipe("infctx_lemmatizer")
        lemmatizer.fit(folders.read(corpus, "train"), lexicon=lexicon, lang=corpus.lang)
        nlp.to_disk(path)
    return spacy.load(path)


def _row(folders: Folders, corpus: Corpus, lexicon: str) -> Iterator[Any]:
    nlp, dev = tagger_and_lemmatizer(folders, corpus, lexicon), folders.read(corpus, "dev")
    lemmatize: Any = nlp.get_pipe("infctx_lemmatizer")
    gold = np.array([lemma for sentence in dev for lemma in sentence.lemmas])
    seen = {word for sentence in folders.read(corpus, "train") for word in sentence.words}
    is_unseen = np.array([word not in seen for sentence in dev for word in sentence.words])

    def bare() -> Iterator[Doc]:
        for sentence in dev:
            starts = [True] + [False] * (len(sentence.words) - 1)
            yield Doc(nlp.vocab, sentence.words, sent_starts=starts)

    def accuracy(docs: Iterable[Doc], counted: Any = True) -> float:
        is_right = np.array([token.lemma_ for doc in docs for token in doc]) == gold
        return 100 * is_right[counted & (gold != "")].mean()

    predicted = list(nlp.pipe(bare()))
    tagged = (sentence_to_doc(nlp.vocab, replace(sentence, lemmas=None)) for sentence in dev)
    yield from (corpus.name, lexicon, accuracy(predicted), accuracy(predicted, is_unseen))
    yield from (accuracy(lemmatize.pipe(tagged)), accuracy(lemmatize.pipe(bare())))
