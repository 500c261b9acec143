"""The default Swedish pipeline on Eukalyptus, which has blogs, news, fiction and Wikipedia.

Its tags are its own, so only the classes on which it mostly agrees with UD are scored.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import spacy
from spacy.language import Language

from benchmarks.corpora import SV_EUKALYPTUS, SV_XPOS, Folders
from benchmarks.measure import default_pipeline, print_table
from spacy_infctx.cli.scoring import bare_doc
from spacy_infctx.treebank import Sentence

HEADER = ["open classes", "names", "interjections", "imperatives", "false boundaries"]
_OPEN = {"NN": ["NOUN"], "VB": ["VERB", "AUX"], "EN": ["PROPN"], "IJ": ["INTJ"]}
_FOREIGN = "UO"


def run(folders: Folders) -> None:
    nlp = spacy.load(default_pipeline(folders, SV_XPOS, "parse"))
    print_table("Eukalyptus", HEADER, [scores(nlp, folders.read(SV_EUKALYPTUS, "dev"))])


def scores(nlp: Language, gold: Sequence[Sentence]) -> list[float]:
    """One accuracy, three F1 scores, and the boundaries between two words in 1,000 sentences."""
    tags = np.concatenate([sentence.tags for sentence in gold])
    tokens = [token for doc in nlp.pipe(bare_doc(nlp, one) for one in gold) for token in doc]
    is_scored = ~np.char.startswith(tags, _FOREIGN)
    tags, pos = tags[is_scored], np.array([token.pos_ for token in tokens])[is_scored]
    is_command = np.array(["Mood=Imp" in token.morph for token in tokens])[is_scored]
    hits = [np.isin(pos[np.char.startswith(tags, tag)], own) for tag, own in _OPEN.items()]
    found = {"EN": pos == "PROPN", "IJ": pos == "INTJ", "VB.IMP": is_command}
    cuts = sum(_cuts_between_words(nlp(sentence.text)) for sentence in gold)
    return [
        100 * np.concatenate(hits).mean(),
        *(_f1(np.char.startswith(tags, tag), ours) for tag, ours in found.items()),
        1000 * cuts / len(gold),
    ]


def _f1(wanted: np.ndarray, found: np.ndarray) -> float:
    return 200 * (wanted & found).sum() / (wanted.sum() + found.sum())


def _cuts_between_words(doc: Any) -> int:
    starts = [sentence.start for sentence in doc.sents][1:]
    return sum(doc[at - 1].text[-1].isalnum() and doc[at].text[0].isalnum() for at in starts)
