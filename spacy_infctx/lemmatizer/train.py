"""Training a lemmatizer. The ranker learns on each fold with the other folds' evidence."""

from collections.abc import Sequence
from itertools import count as counter

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lemmatizer.candidates import propose
from spacy_infctx.lemmatizer.edits import KEEP, TO_TITLE, TO_UPPER
from spacy_infctx.lemmatizer.evidence import Evidence
from spacy_infctx.lemmatizer.model import Lemmatizer, set_word
from spacy_infctx.lemmatizer.ranker import CASE_STEP, KEY, TERMS, Ranker, RankerScratch, score
from spacy_infctx.lemmatizer.rows import (
    FOLDS,
    adapted,
    count_rows,
    rows_from_fields,
    rows_to_fields,
)
from spacy_infctx.lemmatizer.tables import Tables
from spacy_infctx.lexicon.casing import AT_START, IN_HEADING
from spacy_infctx.lexicon.spelling import HAS_LOWER, LETTER, OWN_CASING, TITLE, UPPER, Spelling
from spacy_infctx.lexicon.wordlist.model import WordList
from spacy_infctx.linear.learner import (
    Learner,
    Schedule,
    add_loss,
    begin_example,
    fit_weights,
    half_precision,
    hashed_weights,
    step_weight,
)
from spacy_infctx.linear.templates import TemplateSet, templates
from spacy_infctx.settings import Progress
from spacy_infctx.treebank.sentence import Origin, Sentence

_TEMPLATES = {
    "end": """
        edit; edit class; edit label; edit class shape; edit end1; edit end2; edit end3
        edit class end2; edit class end3; edit class end4; edit label end2; edit label end3
        edit analysis; strip label; junction; junction class; source seen listed; source label
        evidence; evidence listed; known label; known_end class; list_tag class; list_tag label
        paradigm class; edit_paradigm class; lemma2 class; lemma3 class; lemma3 label
        forms source; fit source; fit class known; forms fit label
        share; share source; share known; share fit
        whole; whole known; whole share; whole known position; usual_end; usual_end known
        usual_end known position""",
    "front": """
        edit; edit class; edit label; source label; source end2; known; known class; paradigm
        key""",
    "case": """
        choice; choice shape; choice shape class; choice shape label; choice shape position
        choice shape class position; choice shape listed position; choice shape lemma_case
        choice class lemma_case; choice position lemma_case; choice shape list_case
        choice class list_case position; choice shape first_part; choice shape start
        choice shape end3""",
}
_WITH_TEXT = "attested; attested class; attested known; attested source"
_SCHEDULE = Schedule(epochs=6, rate=0.1, damping=0.3)
WEIGHTS_PER_ROW = 4
# The share of unseen words that are shown with a wrong label. A tagger errs on more, but then
# the ranker would learn to give lemmas that contradict their tags.
MISTAGGED = 0.03
HALF_TAGGED = 0.4  # the share of words that are shown once more, with less of their label
CAPITALISED = 0.2  # the share of all those that are shown again as in a heading
# A list is trusted this much if it has none of the treebank's words, and half as much if it has
# this share of them. The weights then know better what it is worth.
LIST_BONUS, LIST_OVERLAP = 20.0, 0.02
WORD_BONUS = 4.0  # a small treebank has too few such words for the weights to learn it
DOUBT = 3.0  # and any treebank too few words on which the list is wrong

# Columns of the examples. The last three say what is right in each step.
_ROW, _CLASS, _DETAIL, _SHAPE, _POSITION, _RIGHT = range(6)


def train_lemmatizer(
    sentences: Sequence[Sentence],
    words: WordList | None = None,
    *,
    base: Lemmatizer | None = None,
    progress: Progress | None = None,
    silver: Sequence[Sentence] = (),
) -> Lemmatizer:
    """Train on the sentences' lemmas and those of a `base`, whose word list is the default.

    The lemmas of `silver` sentences are not used, but their words show which lemmas really occur.
    """
    rows = count_rows([one for one in sentences if one.origin != Origin.USER])
    if corrections := [one for one in sentences if one.origin == Origin.USER]:
        rows = adapted(count_rows(corrections), rows)
    if base is not None:
        rows = adapted(rows, rows_from_fields(base.fields))
    if not rows:
        raise InfctxError("The training data has no lemmas.")
    if words is None:
        words = WordList.empty() if base is None else base.words
    tables, fields = (
        Tables(rows, words, silver, base.fields if base else None),
        rows_to_fields(rows),
    )
    overlap = float(tables.is_listed.mean())
    groups = {step: templates(text) for step, text in _TEMPLATES.items()}
    groups["end"] += templates(_WITH_TEXT) if len(tables.of_text["text_words"]["keys"]) else []
    features = TemplateSet(TERMS, groups)
    initial = hashed_weights(max(WEIGHTS_PER_ROW * len(rows), 2**14).bit_length(), None)
    ranker = Ranker(
        features.program,
        initial,
        LIST_BONUS * LIST_OVERLAP / (LIST_OVERLAP + overlap),
        WORD_BONUS,
        DOUBT,
    )
    weights = _fit(
        ranker, RankerScratch.allocate(features), tables, words, progress or (lambda *_: None)
    )
    fields |= {
        "templates": features.to_fields(),
        "weights": half_precision(weights),
        "list_bonus": ranker.list_bonus,
        "word_bonus": ranker.word_bonus,
        "doubt": ranker.doubt,
        "word_list": words.to_fields(),
    }
    return Lemmatizer(fields | tables.fields(tables.folds > 0, fields["rows"]["lemma"]))


def _fit(
    ranker: Ranker, scratch: RankerScratch, tables: Tables, words: WordList, progress: Progress
) -> np.ndarray:
    """Learn the ranker's weights, describing each fold's words by the other folds' evidence."""
    sampler, done = _Sampler(tables, np.random.default_rng(0)), counter(1)
    evidence = [
        Evidence.from_fields(tables.fields(tables.folds != 1 << fold), words)
        for fold in range(FOLDS)
    ]
    evidence = [each._replace(stacks_suffixes=True) for each in evidence]  # even with no rows
    weights = tables.counts.clip(max=1)  # an unseen word occurs once

    def learn(learner: Learner, folds: np.ndarray) -> None:
        own = ranker._replace(weights=learner.weights)
        for fold in folds.tolist():
            examples = sampler.examples(fold)
            _learn(learner, evidence[fold], words, own, scratch, tables.spelling, weights, examples)
            progress("Fitting the lemmatizer", next(done), FOLDS * _SCHEDULE.epochs)

    return fit_weights(ranker.weights, _SCHEDULE, np.arange(FOLDS), learn, 0)


class _Sampler:
    """Draws training examples with full, partial, wrong or no labels, as any tagger may give."""

    def __init__(self, tables: Tables, rng: np.random.Generator) -> None:
        self._tables, self._rng = tables, rng
        # A tagger that errs gives an unseen word the label of a rare one that looks like it.
        codes, first, _, shapes = tables.spelling
        last, before = (
            codes[np.maximum(first[1:] - n, first[:-1])].astype(np.int64) for n in (1, 2)
        )
        self._looks = looks = (last << 21 | before) << 1 | (shapes & OWN_CASING > 0)
        rare = np.flatnonzero(tables.counts <= 2)
        self._rare = rare[np.argsort(looks[rare], kind="stable")]

    def examples(self, fold: int) -> np.ndarray:
        """int64 [example, 8]: the words that only this fold has, and a sample of its others."""
        tables, rng = self._tables, self._rng
        is_unseen = tables.folds == 1 << fold
        unseen = np.flatnonzero(is_unseen & tables.is_regular)
        others = np.flatnonzero(tables.folds >> fold & tables.is_regular)
        rows = np.r_[unseen, others[rng.random(len(others)) < HALF_TAGGED]]
        wrong = (rng.random(len(rows)) < MISTAGGED) & is_unseen[rows]
        labelled = np.where(wrong, self._alike(rows, self._looks[rows]), rows)
        names, mistaken = self._mistagged_names(unseen)
        rows, labelled = np.r_[names, rows], np.r_[mistaken, labelled]

        nothing, only_class, only_tag, everything = range(4)
        given = rng.choice([nothing, nothing, only_class, only_tag], len(rows))
        given[: len(names) + len(unseen)] = everything
        details = np.c_[
            0 * rows, 0 * rows, tables.tag_details[labelled], tables.details[labelled]
        ].T
        examples = np.c_[
            rows,
            np.where(given == nothing, 0, tables.classes[labelled]),
            np.choose(given, details),
            tables.spelling.shape[rows],
            tables.positions[rows],
            tables.stem_keys[rows],
            tables.lemma_keys[rows],
            tables.right_cases[rows],
        ]
        examples[: len(names), _POSITION] = AT_START
        capitalised = self._in_headings(examples[len(names) :])
        return np.ascontiguousarray(rng.permutation(np.r_[examples, capitalised]), np.int64)

    def _alike(self, rows: np.ndarray, looks: np.ndarray) -> np.ndarray:
        """For each row, a rare one with these looks, or else itself."""
        known = self._looks[self._rare]
        first, stop = known.searchsorted(looks), known.searchsorted(looks, "right")
        alike, found = rows.copy(), first < stop
        alike[found] = self._rare[self._rng.integers(first[found], stop[found])]
        return alike

    def _mistagged_names(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unlisted names among the rows, and for each an inflected word that ends alike.

        A tagger takes one for the other at a sentence's start, and the stem left would be no word.
        """
        tables = self._tables
        is_own_lemma = tables.lemma_keys == tables.spelling.key
        is_name = is_own_lemma & ~tables.is_listed & (tables.spelling.shape & OWN_CASING == TITLE)
        rows = rows[(is_name & (tables.right_cases >> KEEP & 1 > 0))[rows]]
        alike = self._alike(rows, self._looks[rows] & ~1)
        return rows[~is_own_lemma[alike]], alike[~is_own_lemma[alike]]

    def _in_headings(self, examples: np.ndarray) -> np.ndarray:
        """A sample of the examples, recased as in headings, which treebanks have few of."""
        drawn = self._rng.random(len(examples)) < CAPITALISED
        examples = examples[drawn & (examples[:, _SHAPE] & LETTER > 0)]
        shapes, cases = examples[:, _SHAPE], examples[:, _RIGHT + CASE_STEP]
        is_upper = self._rng.random(len(examples)) < 0.5
        changes = is_upper | (shapes & OWN_CASING == 0)
        keeps = cases >> np.where(is_upper, TO_UPPER, TO_TITLE) & 1
        cases[changes] = (cases & ~(1 << KEEP) | keeps << KEEP)[changes]
        upper = shapes & ~(OWN_CASING | HAS_LOWER) | UPPER
        shapes[changes] = np.where(is_upper, upper, shapes | TITLE)[changes]
        examples[:, _POSITION] = IN_HEADING
        return examples


@kernel
def _learn(
    learner: Learner,
    evidence: Evidence,
    words: WordList,
    ranker: Ranker,  # with the learner's weights
    scratch: RankerScratch,
    spelling: Spelling,
    weights: np.ndarray,  # [row]
    examples: np.ndarray,  # int64 [example, 8]
) -> None:
    """Update the weights on each example, towards every step's right candidates."""
    scores = scratch.scores
    for example in examples:
        row, detail, taken = example[_ROW], example[_DETAIL], 0
        begin_example(learner, weights[row])
        set_word(scratch.word, example[_CLASS], detail, example[_SHAPE], example[_POSITION])
        codes = spelling.codes[spelling.first[row] : spelling.first[row + 1]]
        for step in range(CASE_STEP + 1):
            count = propose(evidence, words, codes, step, taken, scratch)
            best, size = score(ranker, step, count, evidence.parts[detail], scratch)
            right = example[_RIGHT + step] if step == CASE_STEP else 0  # as bits
            top, total, good = scores[best], 0.0, 0.0
            for at in range(count):
                if step != CASE_STEP and scratch.candidates[at, KEY] == example[_RIGHT + step]:
                    right, taken = right | 1 << at, at
                scores[at] = np.exp(scores[at] - top)
                total += scores[at]
                good += scores[at] * (right >> at & 1)
            if not good:
                break
            add_loss(learner, np.log(total / good))
            for at in range(count):
                error = scores[at] * ((right >> at & 1) / good - 1 / total)
                for feature in range(size if abs(error) > learner.negligible else 0):
                    step_weight(learner, scratch.features[at, feature], error)
