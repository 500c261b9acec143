"""How well `tag_prob` and `head_prob` rank errors, and the fit of the usual weights for heads."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.corpora import DA_UD, EN_EWT, HU_SZEGED, SV_UPOS, Folders
from benchmarks.dependencies import parser_for
from benchmarks.measure import DECODERS, TagScore, print_table
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.wordlist.build import load_word_list
from spacy_infctx.linear.calibration import Calibration
from spacy_infctx.parser.dependencies.confidence import MEASURES
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.train import train_dependencies
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank import Sentence

CORPORA = [DA_UD, SV_UPOS, HU_SZEGED, EN_EWT]
HEADER = ["tag errors in the least sure quarter", "ECE", "head errors in it", "ECE"]
_VARIANTS = DECODERS | {"fast": {"effort": "fast"}, "no rescoring": {"rescore": False}}
_MOST_SENTENCES = 5000
_FITTED = {
    "USUAL": [Decoding()],
    "FAST": [Decoding(effort="fast")],
    "NO_LAYER": [Decoding(rescore=False), Decoding(decoder="pcfg")],
}


def run(folders: Folders) -> None:
    rows = ([c.name, *scores(parser_for(folders, c), folders.read(c, "dev"))] for c in CORPORA)
    print_table("Confidence", ["corpus", *HEADER], rows)
    parser, dev = parser_for(folders, DA_UD), folders.read(DA_UD, "dev")
    rows = ([name, *scores(parser, dev, **settings)] for name, settings in _VARIANTS.items())
    print_table("Confidence by decoder, da_ud", ["decoder", *HEADER], rows)


def scores(parser: DependencyParser, sentences: Sequence[Sentence], **settings: Any) -> Iterator:
    batch = Batch.of(sentence.words for sentence in sentences)
    parsed = parser.parse(batch, Decoding(**settings))
    tags = np.array([label.tag for label in parser.labels])[parsed.labels]
    for is_right, probs in (
        (tags == [tag for each in sentences for tag in each.tags], parsed.probs),
        (parsed.heads == _heads(sentences), parsed.head_probs),
    ):
        # Ties are broken at random.
        order = np.lexsort((np.random.default_rng(0).random(len(probs)), probs))
        yield 100 * (~is_right[order[: len(order) // 4]]).sum() / (~is_right).sum()
        yield f"{TagScore(is_right, probs, batch.starts).calibration_error:.4f}"


def head_weights(folders: Folders) -> None:
    """Train on four fifths of each train part, and fit each calibration to all the last fifths."""
    found: dict[str, list] = {name: [] for name in _FITTED}
    for corpus in CORPORA:
        sentences = folders.read(corpus, "train")[:_MOST_SENTENCES]
        seen, held_out = sentences[: (cut := len(sentences) * 4 // 5)], sentences[cut:]
        words = load_word_list("lookups", corpus.lang)
        parser = train_dependencies(seen, Training(dependencies=True), word_list=words)
        batch = Batch.of(sentence.words for sentence in held_out)
        for name, decodings in _FITTED.items():
            for decoding in decodings:
                heads, measures = parser.measure(
                    *parser.tagger.tag_chunk(batch, decoding), decoding
                )
                found[name].append((measures, heads == _heads(held_out)))
    rows = ([name, *map("{:.3f}".format, _fit(each))] for name, each in found.items())
    print_table("The weights of head_prob", ["", *MEASURES], rows)


def _fit(found: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    measures, is_right = map(np.concatenate, zip(*found, strict=True))
    blank = Calibration(np.zeros(len(MEASURES)))
    return blank.fit(measures, is_right, np.ones(len(is_right)), 1.0).weights


def _heads(sentences: Sequence[Sentence]) -> list[int]:
    return [head for sentence in sentences for head in sentence.heads or ()]
