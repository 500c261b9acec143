"""Text drawn from a tagger's own counts, to stand in for ordinary text where none is at hand."""

import numpy as np

from spacy_infctx.kernels.hashing import pairs
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.spelling import LETTER, LOWER, TITLE
from spacy_infctx.tagger.sequence import STOP, SequenceModel

_SENTENCES, _LONGEST = 1500, 40
_RARE = 1.0  # a word seen no more often stands for an unknown one


def sample_text(model: SequenceModel) -> Batch:
    """Sentences by a random walk over the pairs of tagged words that training saw."""
    rng, counts = np.random.default_rng(0), model.lexicon.counts
    spelling = model.lexicon.vocabulary.spelling
    lower, title = (
        np.bincount(counts.words(), counts.by_casing[:, casing], len(counts.total))
        for casing in (LOWER, TITLE)
    )
    sentences = []
    for words in _walks(model, rng):
        forms: list[str] = []
        for word in words:
            form = spelling.text(word)
            if counts.total[word] <= _RARE and spelling.shape[word] & LETTER:
                form = form[1::-1] + form
            forms.append(form.capitalize() if title[word] > lower[word] or not forms else form)
        sentences.append(forms)
    return Batch.of(filter(None, sentences))


def _walks(model: SequenceModel, rng: np.random.Generator) -> list[list[int]]:
    """The word ids of each sentence. After a word with no pair of its own, only its tag counts."""
    keys = pairs(model.neighbours[:, 0], model.neighbours[:, 1])
    order = np.argsort(keys, kind="stable")
    keys, rows = keys[order], model.neighbours[order]
    before = np.r_[0, np.cumsum(model.neighbour_counts[order], dtype=float)]
    sentences: list[list[int]] = [[] for _ in range(_SENTENCES)]
    going_on, state = np.arange(_SENTENCES), np.zeros(_SENTENCES, np.int64)
    for _ in range(_LONGEST):
        first, stop = keys.searchsorted([state, state + 1])
        of_tag = keys.searchsorted([state >> 32 << 32, (state >> 32) + 1 << 32])
        first, stop = np.where(first < stop, [first, stop], of_tag)
        drawn = before.searchsorted(rng.uniform(before[first], before[stop]), "right") - 1
        _, _, rule, word = rows[drawn.clip(max=len(rows) - 1)].T
        goes_on = (rule != STOP) & (first < stop)
        going_on, state = going_on[goes_on], pairs(rule, word)[goes_on]
        for sentence, own in zip(going_on.tolist(), word[goes_on].tolist(), strict=True):
            if 0 < own <= len(model.lexicon.vocabulary.word_class):
                sentences[sentence].append(own - 1)
    return sentences
