import unicodedata
from dataclasses import replace

import numpy as np
import pytest

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.tagger.recipes import train_tagger
from spacy_infctx.treebank import Sentence

DECODERS = ["marginal", "astar", "mcmc", "pcfg"]


def tags(tagger, words, **settings):
    labels = tagger.tag(Batch.of([words]), Decoding(**settings)).labels
    return [tagger.labels[label][0] for label in labels]


def accuracy(tagger, sentences, **settings):
    found = [tag for sentence in sentences for tag in tags(tagger, sentence.words, **settings)]
    return np.mean(np.array(found) == [tag for sentence in sentences for tag in sentence.tags])


def slashed(*lines):
    rows = [[token.rsplit("/", 1) for token in line.split()] for line in lines]
    return [Sentence([word for word, _ in row], [tag for _, tag in row]) for row in rows]


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_result_does_not_depend_on_batch_order_or_threads(models, starters, decoder):
    sentences = [sentence.words for sentence in starters["sv", "train"]] * 5
    batch, decoding = Batch.of(sentences), Decoding(decoder=decoder, n_threads=2)
    together = models["tagger"].tag(batch, decoding)
    for at in range(0, len(sentences), 37):
        alone = models["tagger"].tag(Batch.of([sentences[at]]), decoding)
        span = slice(*batch.starts[at : at + 2])
        assert np.array_equal(alone.labels, together.labels[span])
        assert np.array_equal(alone.probs, together.probs[span])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rescore": False},
        {"max_context": 1},
        {"recipe": "paper", "seating": "minimal", "rescore": False},
        {"recipe": "paper"},
        {"candidates": "random"},
        {"candidates": "model"},
        {"candidates": "gold"},
    ],
    ids=str,
)
def test_every_way_to_train_learns(starters, settings):
    tagger = train_tagger(starters["da", "train"], Training(**settings))
    floor = 0.78 if settings.get("recipe") == "paper" else 0.86
    for decoder in DECODERS:
        assert accuracy(tagger, starters["da", "dev"], decoder=decoder) > floor


def test_twin_tags_give_the_same_marginals_to_sampling_and_summing(starters):
    tagger = train_tagger(starters["da", "train"], Training(recipe="paper", rescore=False))
    batch = Batch.of([starters["da", "dev"][0].words])
    sampled = tagger.tag(batch, Decoding(decoder="mcmc", proposal="pcfg", samples=50_000))
    assert sampled.probs == pytest.approx(tagger.tag(batch, Decoding()).probs, abs=0.04)


def test_rescore_off_gives_the_hpyp_alone(models, starters):
    hpyp_alone = train_tagger(starters["da", "train"], Training(rescore=False))
    batch = Batch.of(sentence.words for sentence in starters["da", "dev"])
    expected = hpyp_alone.tag(batch, Decoding()).probs
    assert np.array_equal(models["tagger"].tag(batch, Decoding(rescore=False)).probs, expected)
    assert not np.array_equal(models["tagger"].tag(batch, Decoding()).probs, expected)


def test_the_layer_learns_what_no_history_can_see():
    # The first word's tag depends on the next word, whose own tag never varies.
    lines = [f"a/{tag} {word}/E" for tag, word in [("X", "c"), ("Y", "d")] * 40]
    tagger = train_tagger(slashed(*lines), Training(max_context=1))
    assert [tags(tagger, ["a", word])[0] for word in "cd"] == ["X", "Y"]
    assert len({tags(tagger, ["a", word], rescore=False)[0] for word in "cd"}) == 1


def test_unknown_words_go_by_ending_case_and_last_part():
    stems = ["bal", "kor", "mus", "ten", "vip", "rag", "dol", "sif"]
    lines = [
        f"se/S {stem}{end}/{tag}" for stem in stems for end, tag in [("ede", "V"), ("lig", "A")]
    ]
    lines += [f"se/S {stem.title()}o/P" for stem in stems]
    tagger = train_tagger(slashed(*lines), Training())
    guesses = [tags(tagger, ["se", word])[1] for word in ["hopede", "hoplig", "Hopo", "xxballig"]]
    assert tags(tagger, ["Se", "hopede"])[1] == "V", "though it never saw such a word in cased text"
    assert guesses == ["V", "A", "P", "A"]


def test_case_and_decomposition_do_not_hide_a_word(models):
    words = ["Vi", "går", "på", "gaden", "."]
    expected = tags(models["tagger"], words)
    for change in (str.upper, str.lower, lambda word: unicodedata.normalize("NFD", word)):
        assert tags(models["tagger"], [change(word) for word in words]) == expected
    assert models["tagger"].knows("PÅ") and not models["tagger"].knows("påx")


@pytest.mark.parametrize("opening, closing", ['""', "“”", "«»", "»«", "””", ("``", "''")])
def test_quotes_and_brackets_find_the_treebanks_forms(opening, closing):
    treebank = slashed(*["``/`` go/V ''/'' -LRB-/-LRB- now/R -RRB-/-RRB- --/: ,/,"] * 4)
    tagger = train_tagger(treebank, Training())
    assert tags(tagger, [opening, "go", closing, "(", "now", ")", "—", ","]) == treebank[0].tags


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_fixed_tag_stays(models, decoder):
    tagger, batch = models["tagger"], Batch.of([["og", "og", "zzz"]])
    batch.fixed[[0, 2]] = tagger.tags.index("INTJ")
    labels, probs = tagger.tag(batch, Decoding(decoder=decoder))
    assert [tagger.labels[label][0] for label in labels] == ["INTJ", "CCONJ", "INTJ"]
    assert probs[0] > 0.95


def test_k_best_is_a_falling_list_of_distinct_analyses_that_sums_to_one(models):
    best = models["tagger"].k_best(Batch.of([["Det", "blorp"]]), 1000, Decoding())
    probabilities = [probability for probability, _ in best]
    assert probabilities == sorted(probabilities, reverse=True)
    assert sum(probabilities) == pytest.approx(1)
    assert len({tuple(tagged.labels) for _, tagged in best}) == len(best) > 2


def test_k_best_reaches_past_a_clear_winner(models):
    best = models["tagger"].k_best(
        Batch.of([["Hun", "købte", "tre", "røde", "æbler", "."]]), 5, Decoding()
    )
    assert len(best) == 5
    assert best[0][0] > 0.9 > 0.01 > best[-1][0] > 0


def test_untagged_tokens_are_passed_over():
    tagger = train_tagger(slashed("a/X b/ c/Z", "b/Y c/", "a/ b/", "c/Z a/X b/Y"), Training())
    assert tagger.tags == ["X", "Z", "Y"]
    assert tags(tagger, ["a", "b", "c"]) == ["X", "Y", "Z"]


@pytest.mark.parametrize("decoder", DECODERS)
def test_one_sentence_of_ten_thousand_tokens(starters, decoder):
    words = [word for sentence in starters["da", "train"] for word in sentence.words] * 5
    gold = [tag for sentence in starters["da", "train"] for tag in sentence.tags] * 5
    long = [Sentence(words, gold)]
    assert accuracy(train_tagger(long, Training()), long, decoder=decoder) > 0.95


def test_adaptation_keeps_the_old_domain_and_learns_new_tags(models, starters):
    renamed = [
        Sentence(s.words, [tag.replace("PUNCT", "MARK") for tag in s.tags], s.pos)
        for s in starters["sv", "train"][:40]
    ]
    adapted = train_tagger(renamed, Training(), base=models["tagger"])
    assert adapted.tags == [*models["tagger"].tags, "MARK"]
    assert tags(adapted, renamed[0].words) == renamed[0].tags
    alone = train_tagger(renamed, Training())
    assert accuracy(adapted, starters["da", "dev"]) > accuracy(alone, starters["da", "dev"]) + 0.1


def test_classes_tell_unknown_words_apart():
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("abcdefgh"), 6)) for _ in range(120)]
    classes = {word: str(at % 2) for at, word in enumerate(words)}
    treebank = [Sentence([word], ["XY"[at % 2]]) for at, word in enumerate(words)]
    tagger = train_tagger(treebank[:80], Training(), classes=classes)
    assert accuracy(tagger, treebank[80:]) > 0.95
    assert accuracy(train_tagger(treebank[:80], Training()), treebank[80:]) < 0.8


def test_no_tags_or_too_many_are_refused():
    with pytest.raises(InfctxError, match="no tags"):
        train_tagger(slashed("a/ b/"), Training())
    with pytest.raises(InfctxError, match="2,001 different tags"):
        train_tagger([Sentence(["a"], [str(at)]) for at in range(2001)], Training())


@pytest.mark.parametrize("setting", [{"beam": "7"}, {"beam": 0}, {"decoder": "x"}, {"rescore": 1}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InfctxError, match=f"'{next(iter(setting))}'.* must be"):
        Decoding(**setting)


def test_a_model_tags_the_same_whatever_the_order_of_its_arrays(models, starters):
    tagger, dev = models["tagger"], starters["da", "dev"]
    sequence = tagger.sequence._replace(bigram=np.asfortranarray(tagger.sequence.bigram))
    batch = Batch.of(one.words for one in dev)
    found = [each.tag(batch, Decoding()) for each in (tagger, replace(tagger, sequence=sequence))]
    assert np.array_equal(found[0].probs, found[1].probs)
