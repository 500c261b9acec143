import pytest

from spacy_infctx.lexicon.batch import Batch


@pytest.mark.parametrize("history", [[], ["Jeg", "har"], ["blorp", "i"]])
def test_words_the_unknown_word_and_the_end_sum_to_one(models, history):
    model = models["lm"]
    batch = Batch.of([*history, word] for word in [*model.words, "blorp"])
    total = (2 ** -model.surprisal(batch)[0][batch.starts[1:] - 1]).sum()
    if history:
        total += 2 ** -model.surprisal(Batch.of([history]))[1][0]
    # An empty sentence cannot be asked about, and has almost no probability.
    assert total == pytest.approx(1, abs=1e-5 if history else 0.02)


def test_word_order_matters(models, starters):
    sentences = [sentence.words for sentence in starters["da", "dev"]]
    forward = models["lm"].surprisal(Batch.of(sentences))[0].mean()
    backward = models["lm"].surprisal(Batch.of(words[::-1] for words in sentences))[0].mean()
    assert forward + 1 < backward
