"""How many of Wikidata's compounds are split rightly, and how many derivations stay whole."""

import time
from collections.abc import Iterator
from typing import Any

import spacy
from spacy.tokens import Doc

from benchmarks.corpora import DA_UD, SV_XPOS, Corpus, Folders
from benchmarks.measure import print_table


def run(folders: Folders) -> None:
    header = ["corpus", "lexicon", "silver", "compounds", "whole words"]
    header += ["compounds, odd lines", "whole words, odd lines", "file, kB", "training, s"]
    rows = (
        _row(folders, corpus, *sources)
        for corpus in (DA_UD, SV_XPOS)
        for sources in (("none", False), ("lookups", False), ("lookups", True))
    )
    print_table("Compounds: exactly right", header, rows)


def _row(folders: Folders, corpus: Corpus, lexicon: str, has_silver: bool) -> Iterator[Any]:
    nlp, train = spacy.blank(corpus.lang), folders.read(corpus, "train")
    component: Any = nlp.add_pipe("infctx_compounds")
    silver = folders.silver(corpus) if has_silver else None
    start = time.process_time()
    component.fit(train, lexicon=lexicon, lang=corpus.lang, silver=silver)
    seconds = time.process_time() - start
    yield from (corpus.name, lexicon, "yes" if has_silver else "no")
    lines = (folders.data / f"compounds/{corpus.lang}_dev.tsv").read_text("utf-8").splitlines()
    # The model's constants were chosen with the even lines in view.
    for own in lines, lines[::2]:
        results: dict[bool, list[bool]] = {True: [], False: []}
        for word, *parts in (line.split("\t") for line in own):
            found = component(Doc(nlp.vocab, [word], lemmas=[word]))[0]._.parts
            results[len(parts) > 1].append(found == tuple(parts))
        yield from (100 * sum(each) / len(each) for each in results.values())
    yield from (len(component.to_bytes()) // 1000, seconds)
