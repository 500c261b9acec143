"""The corpora, as they are laid out in the data folder."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from spacy_infctx.treebank import Sentence, read_treebank


@dataclass(frozen=True)
class Corpus:
    name: str
    lang: str
    pattern: str  # where a part is
    tags: str | None = None

    @property
    def slug(self) -> str:
        return self.name.replace(" ", "_")


DA_UD = Corpus("da_ud", "da", "da_ud/{}.conllu")
DA_DDT = Corpus("da_ddt", "da", "da_ddt/{}.conll", "upos")
SV_UPOS = Corpus("sv UPOS", "sv", "sv_talbanken/{}.conllu", "upos")
SV_XPOS = Corpus("sv XPOS", "sv", "sv_talbanken/{}.conllu", "xpos")
EN_EWT = Corpus("en_ewt", "en", "en_ewt/{}.conllu", "xpos")
SV_LINES = Corpus("sv_lines", "sv", "sv_lines/{}.conllu", "upos")
SV_EUKALYPTUS = Corpus("sv_eukalyptus", "sv", "sv_eukalyptus/{}.tsv")
HU_SZEGED = Corpus("hu_szeged", "hu", "hu_szeged/{}.conllu")
EN_WSJ = Corpus("en_wsj", "en", "en_wsj/{}")
EN_GUM = Corpus("en_gum", "en", "en_gum/{}.ptb")

TAGGED = [DA_UD, DA_DDT, SV_UPOS, SV_XPOS, EN_EWT]
PARSED = [EN_WSJ, EN_GUM, DA_DDT, SV_LINES]


@dataclass(frozen=True)
class Folders:
    data: Path
    work: Path  # trained models, which later runs reuse

    def path(self, corpus: Corpus, part: str) -> Path:
        return self.data / corpus.pattern.format(part)

    def silver(self, corpus: Corpus) -> Path:
        """Raw text that a teacher of this Danish or Swedish corpus has labelled."""
        return self.data / "silver" / {"da": "da_full.conllu.gz", "sv": "sv.conllu.gz"}[corpus.lang]

    def read(self, corpus: Corpus, part: str, trees: bool = False) -> list[Sentence]:
        return _read(self.path(corpus, part), corpus.tags, trees)


@cache
def _read(path: Path, tags: str | None, trees: bool) -> list[Sentence]:
    return read_treebank(path, tags=tags, trees=trees)
