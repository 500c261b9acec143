from functools import cache

import numpy as np
import pytest

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.recipes import train_parser
from spacy_infctx.results import CUT, FRAGMENTS
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.treebank import BracketScore, Sentence, Tree, read_treebank

DECODERS = ["marginal", "astar", "mcmc", "pcfg"]


def trees(parser, sentences, parsed=None, **settings):
    batch = Batch.of(sentences)
    parsed = parsed or parser.parse(batch, Decoding(**settings))
    tags = [parser.labels[label][0] for label in parsed.labels]
    for at, words in enumerate(sentences):
        rows = parsed.brackets[slice(*parsed.bracket_starts[at : at + 2])].tolist()
        assert rows[0][1:] == [0, len(words)]
        brackets = [("ROOT", 0, len(words)), *((parser.phrases[p], a, b) for p, a, b in rows)]
        yield Tree.from_brackets(words, tags[slice(*batch.starts[at : at + 2])], brackets)


def f1(parser, sentences, **settings):
    score, found = BracketScore(), trees(parser, [s.words for s in sentences], **settings)
    for sentence, tree in zip(sentences, found, strict=True):
        score.add(sentence.tree, tree)
    return score.f1


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    @cache
    def train(brackets):
        (file := tmp_path_factory.mktemp("brackets") / "trees").write_text(brackets)
        return train_parser(read_treebank(file), Training())

    return train


@pytest.mark.parametrize(
    "settings",
    [
        {"rescore": False},
        {"context": "labels", "max_context": 3},
        {"recipe": "paper", "seating": "minimal", "rescore": False},
        {"candidates": "model"},
    ],
    ids=str,
)
def test_every_way_to_train_learns(starters, settings):
    parser = train_parser(starters["sv", "train"], Training(**settings))
    for decoder in DECODERS:
        assert f1(parser, starters["sv", "dev"], decoder=decoder) > 0.35


def test_context_beats_the_pcfg(models, starters):
    dev = starters["da", "dev"]
    assert f1(models["parser"], dev) > f1(models["parser"], dev, decoder="pcfg")


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_result_does_not_depend_on_batch_order_or_threads(models, starters, decoder):
    sentences = [sentence.words for sentence in starters["sv", "train"]]
    together = list(trees(models["parser"], sentences, decoder=decoder, n_threads=2))
    for at in range(0, len(sentences), 11):
        assert list(trees(models["parser"], [sentences[at]], decoder=decoder)) == [together[at]]


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(
    "tree",
    [
        "(ROOT (S (VP (V go) (NP (NP (N home))) (NP (N now)) (. !))))",
        "(ROOT (A+B (@C (N x) (N y)) (ROOT (V z))))",
    ],
)
def test_chains_and_odd_labels_come_back(train, tree, decoder):
    parser = train(f"{tree}\n" * 6)
    words = [token.rstrip(")") for token in tree.split() if token.endswith(")")]
    assert str(next(trees(parser, [words], decoder=decoder))) == tree


@pytest.mark.parametrize("decoder", DECODERS)
def test_without_a_parse_the_best_fragments_are_joined(train, decoder):
    parser = train("(S (NP (D the) (N dog)) (VP (V ran)))\n" * 30)
    words = ["the", "dog", "ran", "the", "dog", "the"]
    parsed = parser.parse(Batch.of([words, words[:3]]), Decoding(decoder=decoder))
    assert parsed.repairs.tolist() == [FRAGMENTS, 0]
    assert str(next(trees(parser, [words, words[:3]], parsed))) == (
        "(ROOT (FRAG (S (NP (D the) (N dog)) (VP (V ran))) (NP (D the) (N dog)) (D the)))"
    )


def test_an_overlong_sentence_is_cut_after_punctuation(models, starters):
    words = [word for sentence in starters["da", "train"][:60] for word in sentence.words]
    parsed = models["parser"].parse(Batch.of([words]), Decoding())
    assert parsed.repairs[0] & CUT
    tree = next(trees(models["parser"], [words], parsed))
    assert tree.leaves() == words
    pieces = tree.children[0].children
    assert np.mean([not piece.leaves()[-1].isalpha() for piece in pieces]) > 0.8
    best = models["parser"].k_best(Batch.of([words]), 3, Decoding())
    assert [next(trees(models["parser"], [words], p)).leaves() for _, p in best] == [words] * 3


def test_k_best_trees_are_distinct_and_sum_to_one(models):
    words = ["Hun", "så", "huset"]
    best = models["parser"].k_best(Batch.of([words]), 5000, Decoding())
    found = {str(next(trees(models["parser"], [words], parsed))) for _, parsed in best}
    assert len(found) == len(best) > 1
    assert sum(probability for probability, _ in best) == pytest.approx(1)


def test_adaptation_beats_both_domains_alone(models, starters):
    few, dev = starters["sv", "train"][:15], starters["sv", "train"][100:]
    adapted = train_parser(few, Training(), base=models["parser"])
    assert f1(adapted, dev) > max(f1(models["parser"], dev), f1(train_parser(few, Training()), dev))


def test_sentences_without_trees_still_teach_tags(starters):
    mixed = [*starters["da", "train"][:20], Sentence(["blorp"], ["NEW"])]
    parser = train_parser(mixed, Training())
    assert next(trees(parser, [["blorp"]])).tags() == ["NEW"]
