"""Tag accuracy on text as people type it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from spacy.tokens import Doc

from benchmarks.corpora import DA_UD, SV_XPOS, Corpus, Folders
from benchmarks.lemmas import tagger_and_lemmatizer
from benchmarks.measure import print_table

_DIGRAPHS = {"å": "aa", "æ": "ae", "ä": "ae", "ø": "oe", "ö": "oe"}
_AS_DIGRAPHS = str.maketrans(_DIGRAPHS | {a.upper(): b.title() for a, b in _DIGRAPHS.items()})
_BARE = str.maketrans("åæäøöÅÆÄØÖ", "aaaooAAAOO")
CHANGES: dict[str, Callable[[str], str]] = {
    "as it is": str,
    "invisible characters": lambda word: f"\u200b{word[:3]}\xad{word[3:]}",
    "aa, ae, oe": lambda word: word.translate(_AS_DIGRAPHS),
    "no accents": lambda word: word.translate(_BARE),
    "Title Case": lambda word: word[:1].upper() + word[1:],
}


def run(folders: Folders) -> None:
    corpora = DA_UD, SV_XPOS
    rows = (_row(folders, corpus, lexicon) for corpus in corpora for lexicon in ("lookups", "none"))
    print_table("UPOS accuracy by spelling", ["corpus", "lexicon", *CHANGES], rows)


def _row(folders: Folders, corpus: Corpus, lexicon: str) -> Iterator[Any]:
    nlp, dev = tagger_and_lemmatizer(folders, corpus, lexicon), folders.read(corpus, "dev")
    gold = [pos for sentence in dev for pos in sentence.pos]
    yield from (corpus.name, lexicon)
    for change in CHANGES.values():
        texts = (list(map(change, sentence.words)) for sentence in dev)
        docs = (Doc(nlp.vocab, t, sent_starts=[True] + [False] * (len(t) - 1)) for t in texts)
        yield 100 * np.mean(
            np.array([token.pos_ for doc in nlp.pipe(docs) for token in doc]) == gold
        )
