"""Any treebank, however small or strange, gives a model that saves, loads and covers any text."""

import random

import numpy as np
import pytest
from model_bytes import dump, load

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.parser.recipes import train_parser
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank import Sentence, Tree

WORDS = ["a", "A", "bb", "Øen", "ØEN", "7", ".", '"', "«", "-LRB-", "İ", "😀", "x" * 300, "\ud800"]


def random_tree(rng, tags, depth=0):
    if depth and (depth > 3 or rng.random() < 0.5):
        return Tree(rng.choice(tags), [rng.choice(WORDS)])
    children = [random_tree(rng, tags, depth + 1) for _ in range(rng.choice([1, 1, 2, 3]))]
    return Tree(rng.choice(["S", "NP", "X", "ROOT"]) if depth else "ROOT", children)


def random_treebank(rng):
    tags = rng.sample(["X", "N|SG", "N|PL", "V", "|", "NCCSU==I"], rng.randint(1, 4))
    trees = [random_tree(rng, tags) for _ in range(rng.choice([1, 2, 3, 8, 40]))]
    return [Sentence(tree.leaves(), tree.tags(), tree=tree) for tree in trees]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_treebank(seed):
    rng = random.Random(seed)
    recipe, context = rng.choice(["infctx"] * 3 + ["paper"]), rng.choice(["rules", "labels"])
    parser = None
    for _ in range(1 if recipe == "paper" else 2):  # the second is adapted from the first
        training = Training(
            seating=rng.choice(["gibbs", "minimal"]),
            max_context=rng.choice([None, None, 1, 3]),
            context=context,
            recipe=recipe,
            rescore=rng.random() < 0.6,
            candidates=rng.choice(["forest", "forest", "random", "model", "gold"]),
        )
        classes = {"bb": "1", "zz": "2"} if recipe != "paper" and rng.random() < 0.3 else None
        parser = train_parser(random_treebank(rng), training, base=parser, classes=classes)
        parser = load(dump(parser), Parser, "model")
    lengths = [1, 2, 5, 20, 150]
    batch = Batch.of(rng.choices([*WORDS, "zz", "new"], k=length) for length in lengths)
    for decoder in ["marginal", "astar", "mcmc", "pcfg"]:
        decoding = Decoding(decoder, proposal=rng.choice(["context", "pcfg"]), samples=10, beam=16)
        parsed = parser.parse(batch, decoding)
        assert parsed.brackets[parsed.bracket_starts[:-1], 2].tolist() == lengths
        for probs in (parsed.probs, parser.tagger.tag(batch, decoding).probs):
            assert np.all((probs > 0) & (probs <= 1))
