"""Training the senter on a treebank's sentences as running text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.kinds import BREAK, KIND, QUESTION, SPACE, STOP, kind_of
from spacy_infctx.lexicon.spelling import Spelling
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.linear.learner import half_precision
from spacy_infctx.linear.logistic import fit_corrections
from spacy_infctx.linear.templates import TemplateSet, templates
from spacy_infctx.segmenter.model import RunningText, Senter
from spacy_infctx.segmenter.rules import apply_rules
from spacy_infctx.segmenter.templates import TEMPLATES, TERMS
from spacy_infctx.segmenter.train_word_stats import Occurrences, count_word_stats, number_tags
from spacy_infctx.segmenter.written import Written, as_written
from spacy_infctx.treebank import Sentence

_FOLDS = 10
_MARGIN, _MOST_MARGIN = 400, 2.5  # the first is divided by the number of sentences
_PARAGRAPH_ODDS, _UNMARKED_ODDS = 1.0, 3.0
_FEW_STOPS, _FEW_PARAGRAPHS, _MANY_PARAGRAPHS = 0.3, 0.05, 0.7  # as shares of the sentences
_SHUFFLES = 4
_PENALTY = 9.0
_SMALLEST_WEIGHT = 0.01
_TITLE_CASE_EVERY = 20
_MOST_SENTENCES = 15_000  # to fit weights on, which bounds the memory


class BoundaryExamples(NamedTuple):
    features: np.ndarray  # int64 [place, template]
    odds: np.ndarray  # by the rules and the base model
    answers: np.ndarray
    weights: np.ndarray


def train_senter(
    sentences: Sequence[Sentence],
    base: Senter | None = None,
    silver: Sequence[Sentence] = (),
    corrections: Sequence[Sentence] = (),
) -> Senter:
    """Learn the sentences' boundaries, and that there are none inside the `corrections`.

    `silver` sentences add only to the statistics of words.
    """
    written = as_written(sentences)
    if not written:
        raise InfctxError("The training data for the senter has no words that can be seen.")
    titled = [_in_title_case(one) for one in written[::_TITLE_CASE_EVERY]]
    everything = [*written, *titled, *as_written(silver)]
    batch = Batch.of(one.forms for one in everything)
    spelling, kinds = batch.forms.spelling, batch.forms.kinds[batch.tokens]
    numbers = np.repeat(np.arange(len(batch.starts) - 1, dtype=np.int32), np.diff(batch.starts))
    tags = number_tags([tag for one in everything for tag in one.tags])
    weights = np.array([one.weight for one in everything])[numbers]
    seen = Occurrences(batch.tokens, kinds, tags, numbers, weights)
    seen = seen.select((numbers < len(written)) | (numbers >= len(written) + len(titled)))
    gaps = np.array([gap for one in [*written, *titled] for gap in [True, *one.spaces[:-1]]])

    base_stats = base and base.stats
    model = base or Senter(
        TemplateSet(TERMS, {"boundary": templates(TEMPLATES)}),
        count_word_stats(spelling, seen, None),
        HashTable.empty(0, np.float32),
    )
    examples, folds = [], split_folds(np.zeros(len(written)), _FOLDS)
    for number in range(folds.max() + 1):
        # New text has words that training never saw, so each fold is seen through the others.
        others = seen.select(~np.isin(seen.sentences, np.flatnonzero(folds == number)))
        fold = model._replace(
            stats=count_word_stats(spelling, others, base_stats), margin=0.0, unmarked_odds=0.0
        )
        for order, paragraphs in _readings(written, *folds.searchsorted([number, number + 1])):
            lengths = np.diff(batch.starts)[order]
            firsts = lengths.cumsum() - lengths
            which = np.arange(lengths.sum()) + np.repeat(batch.starts[order] - firsts, lengths)
            own_gaps = gaps[which].astype(np.uint8) * np.uint8(SPACE)
            own_gaps[firsts[[0, *paragraphs]]] = BREAK
            text = RunningText(batch.tokens[which], kinds[which], own_gaps, np.empty_like(own_gaps))
            examples.append(_examples(fold, spelling, text, numbers[which], weights[which]))
    stats = count_word_stats(spelling, seen, base_stats)
    for one in corrections:
        plain = model._replace(stats=stats, margin=0.0, unmarked_odds=0.0)
        examples.append(boundary_examples(plain, [one]))
    return _with_safeguards(
        Senter(model.templates, stats, _fit_weights(examples, model.weights)), written, base
    )


def _with_safeguards(model: Senter, written: Sequence[Written], base: Senter | None) -> Senter:
    """Set the model's margin and prior odds, which guard against a small or untypical treebank."""
    # A small sample is seldom typical: one with many headings would split at every name.
    margin = min(_MOST_MARGIN, _MARGIN / len({tuple(one.forms) for one in written}))
    stopped = [any(kind_of(x) in (STOP, QUESTION) for x in one.forms[-3:]) for one in written]
    paragraphs = np.mean([one.new_paragraph for one in written])
    paragraph_odds = 0.0 if _FEW_PARAGRAPHS < paragraphs <= _MANY_PARAGRAPHS else _PARAGRAPH_ODDS
    knows_stops = sum(stopped) >= _FEW_STOPS * len(written)
    if base is not None:
        margin = min(margin, base.margin)
        paragraph_odds = min(paragraph_odds, base.paragraph_odds)
        knows_stops |= base.knows_stops
    return model._replace(
        margin=margin,
        paragraph_odds=paragraph_odds,
        knows_stops=knows_stops,
        unmarked_odds=(_UNMARKED_ODDS - margin) * knows_stops,
    )


def _in_title_case(sentence: Written) -> Written:
    return sentence._replace(forms=[form[0].upper() + form[1:] for form in sentence.forms])


def _readings(
    written: Sequence[Written], first: int, stop: int
) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Orders in which to read a fold's sentences, each with the places that begin paragraphs."""
    stop = min(stop, first + _MOST_SENTENCES // _FOLDS)
    order, rng = np.arange(first, stop), np.random.default_rng(first)
    ends_paragraph = np.array([*(one.new_paragraph for one in written[first + 1 : stop]), False])
    if ends_paragraph.mean() > _MANY_PARAGRAPHS:
        ends_paragraph[:] = False  # or few boundaries would be left to learn from
    # Other orders outweigh that of a sorted treebank, and show each heading before more words.
    for each in [order, *(rng.permutation(order) for _ in range(_SHUFFLES))]:
        yield each, (np.flatnonzero(ends_paragraph[each[:-1] - first]) + 1).tolist()
    # Capitals mean nothing where every word has one.
    if len(titled := order[order % _TITLE_CASE_EVERY == 0]):
        yield len(written) + titled // _TITLE_CASE_EVERY, []


def _examples(
    model: Senter, spelling: Spelling, text: RunningText, sentences: np.ndarray, weights: np.ndarray
) -> BoundaryExamples:
    """A training example for each open place. `sentences` and `weights` are per token."""
    apply_rules(text.kinds, text.gaps, np.ones_like(text.gaps), text.verdicts)
    features = np.empty((len(text.tokens), model.templates.count("boundary")), np.int64)
    odds = model.run(spelling, text, sentences, features.reshape(-1))
    places = np.flatnonzero(np.isfinite(odds))
    words = np.flatnonzero(text.kinds & KIND < STOP)
    following = words.searchsorted(places)
    answers = sentences[words[following - 1]] != sentences[words[following]]
    return BoundaryExamples(features[: len(places)].copy(), odds[places], answers, weights[places])


def boundary_examples(model: Senter, sentences: Sequence[Sentence]) -> BoundaryExamples:
    """The examples of a whole text that has these sentences."""
    batch = Batch.of(one.words for one in sentences)
    spaces = [space for one in sentences for space in one.spaces or [True] * len(one.words)]
    gaps = np.array([BREAK, *(SPACE * space for space in spaces)][:-1], np.uint8)
    text = RunningText(batch.tokens, batch.forms.kinds[batch.tokens], gaps, np.empty_like(gaps))
    numbers = np.arange(len(sentences), dtype=np.int32).repeat(np.diff(batch.starts))
    weights = np.array([one.weight for one in sentences])[numbers]
    return _examples(model, batch.forms.spelling, text, numbers, weights)


def _fit_weights(examples: list[BoundaryExamples], base: HashTable) -> HashTable:
    if not any(len(some.odds) for some in examples):
        return base
    features, odds, answers, importance = map(np.concatenate, zip(*examples, strict=True))
    keys, columns = np.unique(features.ravel(), return_inverse=True)
    rows = np.arange(0, features.size + 1, features.shape[1])
    matrix = csr_matrix((np.ones(features.size), columns, rows))
    corrections = fit_corrections(matrix, odds, answers, importance, _PENALTY)
    base_keys, base_weights = base.items()
    keys, places = np.unique(np.r_[keys, base_keys], return_inverse=True)
    weights = np.bincount(places, np.r_[corrections, base_weights])
    kept = np.abs(weights) >= _SMALLEST_WEIGHT
    return HashTable.of(keys[kept], half_precision(weights[kept]))
