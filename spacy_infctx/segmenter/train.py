"""Training the senter on a treebank's sentences as running text."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.kinds import BREAK, DOTTED, KIND, QUESTION, SPACE, STOP, kind_of
from spacy_infctx.linear.folds import split_folds
from spacy_infctx.linear.learner import half_precision
from spacy_infctx.linear.logistic import fit_corrections
from spacy_infctx.linear.templates import TemplateSet
from spacy_infctx.segmenter.lines import describe_lines
from spacy_infctx.segmenter.model import RunningText, Senter
from spacy_infctx.segmenter.rules import LIKELY, apply_rules
from spacy_infctx.segmenter.templates import TEMPLATES, TERMS
from spacy_infctx.segmenter.train_word_stats import Occurrences, count_word_stats, number_tags
from spacy_infctx.segmenter.written import Written, as_written
from spacy_infctx.treebank import Sentence

NO_FEATURE = -1
_FOLDS = 10
_MARGIN, _MOST_MARGIN = 400, 2.5  # the first is divided by the number of sentences
_PARAGRAPH_ODDS, _UNMARKED_ODDS = 1.0, 3.0
_FEW_STOPS, _FEW_PARAGRAPHS, _MANY_PARAGRAPHS = 0.3, 0.05, 0.7  # as shares of the sentences
_SHUFFLES, _TITLE_CASE_EVERY = 4, 20
_PENALTY, _SMALLEST_WEIGHT = 9.0, 0.01
_MOST_SENTENCES = 15_000  # to fit weights on, which bounds the memory


class BoundaryExamples(NamedTuple):
    features: np.ndarray  # int64 [place, template], filled up with NO_FEATURE
    odds: np.ndarray  # by the rules and the base model
    answers: np.ndarray
    weights: np.ndarray


def train_senter(
    sentences: Sequence[Sentence],
    retype: Callable[[Sequence[Written], int], Sequence[Written]],
    base: Senter | None = None,
    silver: Sequence[Sentence] = (),
    corrections: Sequence[Written] = (),
    leading: Sequence[str] = (),
) -> Senter:
    """Learn the boundaries of the sentences and of the `corrections`.

    `retype` takes sentences and a seed, and gives text that teaches only line breaks and the stops
    of words. `silver` adds to the statistics of words, as do those that are always `leading`.
    """
    written = as_written(sentences)
    if not written:
        raise InfctxError("The training data for the senter has no words that can be seen.")
    everything = [*written, *as_written(silver)]
    batch, numbers, weights = _tokens(everything)
    spelling, kinds = batch.forms.spelling, batch.forms.kinds[batch.tokens]
    tags = number_tags([tag for one in everything for tag in one.tags])
    seen = Occurrences(batch.tokens, kinds, tags, numbers, weights)
    inherited = {"boundary": base.templates.groups["boundary"]} if base else {}
    templates = TemplateSet(TERMS, TEMPLATES | inherited)

    def untrained(seen: Occurrences) -> Senter:
        stats = count_word_stats(spelling, seen, base and base.stats, leading)
        return Senter(templates, stats, base.weights if base else HashTable.empty(0, np.float32))

    examples, folds = [], split_folds(np.zeros(len(written)), _FOLDS)
    for number in range(folds.max() + 1):
        # New text has words that training never saw, so each fold is seen through the others.
        members = np.flatnonzero(folds == number)
        fold = untrained(seen.select(~np.isin(seen.sentences, members)))
        own = [written[at] for at in members[: _MOST_SENTENCES // _FOLDS]]
        examples.append(boundary_examples(fold, list(_readings(own, members[0]))))
        examples.append(boundary_examples(fold, retype(own, number), is_retyped=True))
    model = untrained(seen)
    examples += [boundary_examples(model, corrections)] if corrections else []
    model = model._replace(weights=_fit_weights(examples, model.weights))
    return _with_safeguards(model, written, base)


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
        knows_stops |= base.unmarked_odds > 0
    unmarked_odds = (_UNMARKED_ODDS - margin) * knows_stops
    return Senter(*model[:3], margin, paragraph_odds, unmarked_odds)


def _readings(written: Sequence[Written], seed: int) -> Iterator[Written]:
    """A fold's sentences in several orders, as running text."""
    order, rng = np.arange(len(written)), np.random.default_rng(seed)
    ends_paragraph = np.array([*(one.new_paragraph for one in written[1:]), False])
    if ends_paragraph.mean() > _MANY_PARAGRAPHS:
        ends_paragraph[:] = False  # or few boundaries would be left to learn from
    # Other orders outweigh that of a sorted treebank, and show each heading before more words.
    for each in [order, *(rng.permutation(order) for _ in range(_SHUFFLES))]:
        for at, is_new in zip(each, [True, *ends_paragraph[each]], strict=False):
            yield written[at]._replace(new_paragraph=is_new)
    # Capitals mean nothing where every word has one.
    for at, one in enumerate(written[-seed % _TITLE_CASE_EVERY :: _TITLE_CASE_EVERY]):
        yield one._replace(forms=[x[0].upper() + x[1:] for x in one.forms], new_paragraph=not at)


def _tokens(sentences: Sequence[Written]) -> tuple[Batch, np.ndarray, np.ndarray]:
    """The sentences as a batch, with each token's sentence number and weight."""
    batch = Batch.of(one.forms for one in sentences)
    numbers = np.arange(len(sentences), dtype=np.int32).repeat(np.diff(batch.starts))
    return batch, numbers, np.array([one.weight for one in sentences])[numbers]


def boundary_examples(
    model: Senter, sentences: Sequence[Written], *, is_retyped: bool = False
) -> BoundaryExamples:
    """An example for each open place in running text. `is_retyped` leaves out the usual places."""
    batch, numbers, weights = _tokens(sentences)
    kinds, firsts = batch.forms.kinds[batch.tokens], batch.starts[:-1].tolist()
    gaps = np.array([gap for one in sentences for gap in (SPACE, *one.spaces[:-1])], np.uint8)
    lengths = np.fromiter(map(len, batch.forms.written), np.int64)[batch.tokens]
    ends, lines = np.cumsum(lengths + gaps), []
    for first, one in zip(firsts, sentences, strict=True):
        gaps[first] = BREAK if one.new_paragraph or not first else SPACE
        lines += sorted({first + at for at in one.lines + (0,) * int(gaps[first] == BREAK)})
    layout = describe_lines(lines, np.array([ends - lengths, ends]), kinds, gaps)
    text = RunningText(batch.tokens, kinds, gaps, np.empty_like(gaps), layout)
    apply_rules(kinds, gaps, layout, np.ones_like(gaps), text.verdicts)
    is_usual = (text.verdicts == LIKELY) | ((np.roll(kinds, 1) & DOTTED | layout[:, 0]) == 0)
    width = max(map(model.templates.count, TERMS.groups))
    features = np.full((np.count_nonzero(text.verdicts), width), NO_FEATURE)
    odds = model.run(batch.forms.spelling, text, numbers, features)
    places, words = np.flatnonzero(np.isfinite(odds)), np.flatnonzero(kinds & KIND < STOP)
    following, kept = words.searchsorted(places), ~(is_usual[places] & is_retyped)
    answers = numbers[words[following - 1]] != numbers[words[following]]
    columns = features[: len(places)], odds[places], answers, weights[places]
    return BoundaryExamples(*(column[kept] for column in columns))


def _fit_weights(examples: list[BoundaryExamples], base: HashTable) -> HashTable:
    if not any(len(some.odds) for some in examples):
        return base
    features, odds, answers, importance = map(np.concatenate, zip(*examples, strict=True))
    is_real = features != NO_FEATURE
    keys, columns = np.unique(features[is_real], return_inverse=True)
    matrix = csr_matrix((np.ones(len(columns)), columns, np.r_[0, is_real.sum(1).cumsum()]))
    corrections = fit_corrections(matrix, odds, answers, importance, _PENALTY)
    base_keys, base_weights = base.items()
    keys, places = np.unique(np.r_[keys, base_keys], return_inverse=True)
    weights = np.bincount(places, np.r_[corrections, base_weights])
    kept = np.abs(weights) >= _SMALLEST_WEIGHT
    return HashTable.of(keys[kept], half_precision(weights[kept]))
