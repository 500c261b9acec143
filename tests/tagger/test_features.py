"""Morphological features, the word list, and the one-call decoder against the general ones."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from model_bytes import dump, load

from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels_train import MOST_BUNDLES, fit_labels
from spacy_infctx.lexicon.wordlist.build import build_word_list
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.tagger.bigram import smoothed_bigram
from spacy_infctx.tagger.inspection import explain
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import train_tagger
from spacy_infctx.tagger.sequence import LatticePruning
from spacy_infctx.treebank import Sentence

QUICK = Training(rescore=False)


def analysed(*tokens):
    """Each token is word/UPOS/FEATS."""
    words, tags, morphs = map(list, zip(*(token.split("/") for token in tokens), strict=True))
    return Sentence(words, tags, tags, morphs=morphs)


def labels(tagger, words, **settings):
    return [tagger.labels[n] for n in tagger.tag(Batch.of([words]), Decoding(**settings)).labels]


def part_names(tag, pos="", morph=""):
    label_set, _ = fit_labels([Sentence(["a"], [tag], [pos], morphs=[morph])], True, None)
    return {name for name in label_set.part_names if not name.startswith("label ")}


@pytest.mark.parametrize("rescore", [True, False])
@pytest.mark.parametrize("pruning", [None, LatticePruning(0.0, 0.0, 0.0)], ids=["usual", "none"])
def test_the_one_call_decoder_agrees_with_the_general_one(models, starters, rescore, pruning):
    tagger = replace(models["tagger"], pruning=pruning or models["tagger"].pruning)
    # Swedish gives a Danish model many unknown words, and the long sentence needs more scratch.
    sentences = [s.words for s in starters["sv", "dev"][:8] + starters["da", "dev"]]
    batch = Batch.of([*sentences, ["hus"], [word for words in sentences * 2 for word in words]])
    batch.fixed[::17] = tagger.tags.index("NOUN")
    arguments = *tagger.read(batch), Decoding(rescore=rescore)
    fast, general = tagger.candidates(*arguments), tagger.forest_candidates(*arguments)
    size = general.first[-1]
    assert size > 1.2 * len(batch.tokens)
    assert fast.first.tolist() == general.first.tolist()
    assert fast.label[:size].tolist() == general.label.tolist()
    assert fast.posterior[:size] == pytest.approx(general.posterior, abs=1e-5)
    assert np.add.reduceat(fast.posterior[:size], fast.first[:-1]) == pytest.approx(1)


@pytest.mark.parametrize("decoder", ["marginal", "astar", "mcmc", "pcfg"])
def test_every_decoder_gives_features(models, decoder):
    pronoun, verb = labels(models["tagger"], ["Hun", "købte", "huset", "."], decoder=decoder)[:2]
    assert "Case=Nom" in pronoun.morph.split("|")
    assert "Tense=Past" in verb.morph.split("|")


def test_a_tags_probability_covers_all_its_features():
    treebank = [analysed("se/VERB/", f"får/NOUN/Number={n}") for n in ("Sing", "Plur")] * 20
    tagger = train_tagger(treebank, QUICK)
    batch = Batch.of([["se", "får"]])
    assert tagger.tag(batch, Decoding()).probs[1] > 0.99
    probability, _ = tagger.k_best(batch, 5, Decoding())[0]
    assert probability > 0.99, "and analyses with the same tags are one"


def test_each_feature_is_a_part_of_its_own():
    features = [
        f"{name}=Yes"
        for name in ["Abbr", "Case", "Definite", "Gender", "Mood", "Number", "Poss", "Voice"]
    ]
    expected = {f"morph {feature}" for feature in features}
    assert part_names("NOUN", "NOUN", "|".join(features)) == expected | {"pos NOUN"}
    assert part_names("NOUN|" + "|".join(features)) == expected | {"head NOUN"}
    two = Sentence(
        ["a", "b"], ["X"] * 2, ["X"] * 2, morphs=["|".join(features[n:]) for n in (0, 1)]
    )
    assert (fit_labels([two], True, None)[0].parts[1] >= 0).sum() == 2 + len(features[1:])
    assert part_names("NN|UTR|SIN", "NOUN") == {"pos NOUN", "head NN", "feature UTR", "feature SIN"}


def test_agreement_carries_over_to_bundles_that_never_met():
    def phrase(case, number):
        morph = f"Case={case}|Number={number}"
        return analysed(f"{case}{number}/DET/{morph}", f"x/NOUN/{morph}")

    bundles = list(product("ABCD", "EFG"))
    treebank = [phrase(*bundle) for bundle in bundles[1:]] * 10
    apart = phrase(*bundles[0])
    treebank += [
        analysed(f"{w}/{t}/{apart.morphs[0]}") for w, t in zip(apart.words, apart.tags, strict=True)
    ] * 10
    assert labels(train_tagger(treebank, Training()), apart.words)[1].morph == "Case=A|Number=E"


def transitions(*sequences, weights=None):
    """P(label | label before) for sequences of tokens, by the labels' names."""
    treebank = [analysed(*(f"w/{token}" for token in tokens)) for tokens in sequences]
    label_set, labels = fit_labels(treebank, True, None)
    before, after = (labels + 1).reshape(-1, 2).T
    table = smoothed_bigram(before, after, np.array(weights or [1.0] * len(before)), label_set)
    assert table.sum(axis=1) == pytest.approx(1)
    names = ["", *(f"{label.tag}/{label.morph}" for label in label_set.labels())]
    return {(a, b): table[i, j] for i, a in enumerate(names) for j, b in enumerate(names)}


def test_transitions_are_witten_and_bells_in_a_worked_example():
    found = transitions(["X/", "NOUN/"], ["X/", "VERB/"], ["NOUN/", "VERB/"], weights=[3, 1, 2])
    # X has 2 kinds of follower. NOUN follows 1 kind of label, VERB 2, and X and the end none.
    shares = {"NOUN/": 1.1 / 3.4, "VERB/": 2.1 / 3.4, "X/": 0.1 / 3.4}
    for after, count in [("NOUN/", 3), ("VERB/", 1), ("X/", 0)]:
        assert found["X/", after] == pytest.approx((count + 2.1 * shares[after]) / (4 + 2.1))


def test_transitions_that_were_never_seen_follow_their_features():
    bundles = [f"Case={case}|Number={number}" for case, number in product("ABCD", "EFG")]
    agreeing = [[f"DET/{each}", f"NOUN/{each}"] for each in bundles[1:]]
    apart = [[f"NOUN/{bundles[0]}", f"DET/{bundles[0]}"]]
    found = transitions(*agreeing, *apart, weights=[30] * len(agreeing) + [1])
    # The first noun is far rarer than the last, but only it agrees.
    assert (
        found[f"DET/{bundles[0]}", f"NOUN/{bundles[0]}"]
        > found[f"DET/{bundles[0]}", f"NOUN/{bundles[-1]}"]
    )
    assert found[f"DET/{bundles[5]}", f"NOUN/{bundles[5]}"] > 0.4


def test_too_many_bundles_give_way_to_the_nearest():
    rare = [f"w/NOUN/A={a}|B={b}|C={c}" for a, b, c in product(range(14), repeat=3)]
    treebank = [analysed(*rare), analysed(*rare[:MOST_BUNDLES])]
    label_set, tokens = fit_labels(treebank, True, None)
    assert len(label_set.pos) == MOST_BUNDLES
    given, kept = treebank[0].morphs[-1].split("|"), label_set.morphs[tokens[len(rare) - 1]]
    assert kept.split("|")[1:] == given[1:]


def test_a_feature_that_numbers_the_tokens_is_left_out():
    treebank = [analysed(f"w/NOUN/Case=Nom|id={n}") for n in range(200)]
    with pytest.warns(UserWarning, match="not learned: id"):
        assert fit_labels(treebank, True, None)[0].morphs == ["Case=Nom"]


def test_morphology_can_be_turned_off(starters):
    tagger = train_tagger(starters["da", "train"][:30], replace(QUICK, morphology=False))
    assert len(tagger.labels) == len(tagger.tags) and not any(tagger.label_set.morphs)


def test_sentences_without_features_do_not_teach_their_absence(models, starters):
    train = starters["da", "train"]
    bare = [replace(sentence, morphs=None) for sentence in train]
    for tagger in (
        train_tagger(train[:60] + bare, QUICK),
        train_tagger(bare, QUICK, base=models["tagger"]),
    ):
        assert "Tense=Past" in labels(tagger, ["Vi", "spiste", "fem", "pandekager"])[1].morph


@pytest.mark.parametrize("evidence", ["paradigm", "tag"])
def test_a_word_list_tells_unknown_words_apart_and_stays_in_the_model(evidence):
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("bcdfghjk"), 7)) for _ in range(160)]
    treebank = [Sentence(["se", word], ["S", "XY"[at % 2]]) for at, word in enumerate(words)]
    if evidence == "paradigm":
        rows = [(word + ("en", "ede")[at % 2], word, "") for at, word in enumerate(words)]
    else:
        rows = [(word, word, ("sb", "vb")[at % 2]) for at, word in enumerate(words)]
    word_list = build_word_list(*zip(*rows, strict=True))

    def accuracy(tagger):
        return np.mean([labels(tagger, s.words)[1].tag == s.tags[1] for s in treebank[100:]])

    listed = load(dump(train_tagger(treebank[:100], QUICK, word_list=word_list)), Tagger, "model")
    assert accuracy(listed) == 1
    assert accuracy(train_tagger(treebank[:20], QUICK, base=listed)) == 1
    assert accuracy(train_tagger(treebank[:100], QUICK)) < 0.8


def test_a_weight_can_be_traced_to_its_template():
    # The first word's tag depends on the second, which has one tag whatever it is.
    treebank = [Sentence(["a", word], [tag, "E"]) for tag, word in [("X", "c"), ("Y", "d")] * 40]
    tagger = train_tagger(treebank, Training())
    tagger = replace(tagger, pruning=LatticePruning(0.0, 0.0, 0.0))
    weights = {(row.tag, row.template): row.weight for row in explain(tagger, ["a", "c"], 0)}
    assert weights["X", "word[1]"] > 0 > weights["Y", "word[1]"]
