"""Training the language model."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.history import estimator_for
from spacy_infctx.hpyp.histories import Histories, Steps
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lm.model import BOUNDARY, LanguageModel, encode, number_words
from spacy_infctx.settings import Progress, Training
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.formats.source import nfc

_SWEEPS_BETWEEN_SAMPLES = 3


def train_language_model(
    sentences: Sequence[Sentence], training: Training, *, progress: Progress | None = None
) -> LanguageModel:
    sentences = [sentence for sentence in sentences if sentence.words]
    if not sentences:
        raise InfctxError("The training data has no words.")
    batch = Batch.of(sentence.words for sentence in sentences)
    counts: Counter[str] = Counter()
    for form, count in zip(batch.forms.written, np.bincount(batch.tokens).tolist(), strict=True):
        counts[nfc(form)] += count
    words = number_words(word for word, count in counts.items() if count > 1)

    symbols = np.insert(encode(words, batch), batch.starts[:-1], BOUNDARY)
    histories = Histories.of_sequences(symbols, np.flatnonzero(symbols == BOUNDARY))
    steps = Steps.of_sequences(histories)
    contexts = Contexts(histories, steps, training.max_context)
    weights = np.repeat([sentence.weight for sentence in sentences], np.diff(batch.starts) + 1)
    events = Events(steps.cell, np.roll(symbols, -1), weights, lambda *_: 1 / (len(words) + 2))
    estimator = estimator_for(training)._replace(averaged=0)
    report = progress or (lambda *_: None)
    n_samples = 1 if estimator.minimal else training.gibbs_samples
    report("Seating the words", 0, n_samples)
    franchise, samples = contexts.franchise(events, top_depth=0).fit(estimator), []
    for done in range(n_samples):
        for _ in range(_SWEEPS_BETWEEN_SAMPLES if done else 0):
            franchise.resample()
        automaton, [sample] = contexts.compile([franchise])
        samples.append(sample)
        report("Seating the words", done + 1, n_samples)
    return LanguageModel(training, words, automaton, samples)
