"""Training a lemmatizer. The ranker learns on each fold with the other folds' evidence."""

from collections.abc import Sequence

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lemmatizer.candidates import propose
from spacy_infctx.lemmatizer.edits import KEEP, TO_TITLE, TO_UPPER
from spacy_infctx.lemmatizer.evidence import Evidence
from spacy_infctx.lemmatizer.model import IN_HEADING, Lemmatizer, set_word
from spacy_infctx.lemmatizer.ranker import CASE_STEP, KEY, Ranker, Scratch, score
from spacy_infctx.lemmatizer.rows import (
    FOLDS,
    adapted,
    count_rows,
    rows_from_fields,
    rows_to_fields,
)
from spacy_infctx.lemmatizer.tables import Tables
from spacy_infctx.lexicon.spelling import HAS_LOWER, LETTER, OWN_CASING, TITLE, UPPER, Spelling
from spacy_infctx.lexicon.wordlist import WordList, are_listed
from spacy_infctx.settings import Progress
from spacy_infctx.treebank.sentence import Sentence

_TEMPLATES = {
    "end": """
        edit, edit class, edit label, edit class shape, edit end1, edit end2, edit end3,
        edit class end2, edit class end3, edit class end4, edit label end2, edit label end3,
        edit analysis, strip label, junction, junction class, source seen listed, source label,
        evidence, evidence listed, known label, known_end class, list_tag class, list_tag label,
        paradigm class, edit_paradigm class, lemma2 class, lemma3 class, lemma3 label""",
    "front": """
        edit, edit class, edit label, source label, source end2, known, known class, paradigm,
        key""",
    "case": """
        choice, choice shape, choice shape class, choice shape label, choice shape position,
        choice shape class position, choice shape listed position, choice shape lemma_case,
        choice class lemma_case, choice position lemma_case, choice shape list_case,
        choice class list_case position, choice shape first_part, choice shape start,
        choice shape end3""",
}
EPOCHS = 5
RATE = 0.08
FIRST_SQUARES = 0.3  # where AdaGrad's sums start, which keeps rare features' weights small
WEIGHTS_PER_ROW = 4
MISTAGGED = 0.15  # the share of unseen words that a tagger gets wrong
HALF_TAGGED = 0.4  # the share of words that are shown once more, with less of their label
CAPITALISED = 0.2  # the share of all those that are shown again as in a heading
# A list is trusted this much if it has none of the treebank's words, and half as much if it has
# this share of them. The weights then know better what it is worth.
LIST_BONUS, LIST_OVERLAP = 20.0, 0.02
_SMALLEST_GRADIENT = 0.01

# Columns of the examples. The last three say what is right in each step.
_ROW, _CLASS, _DETAIL, _SHAPE, _POSITION, _RIGHT = range(6)


def train_lemmatizer(
    sentences: Sequence[Sentence],
    words: WordList | None = None,
    *,
    base: Lemmatizer | None = None,
    progress: Progress | None = None,
) -> Lemmatizer:
    """With no word list given, that of `base` is kept."""
    rows = count_rows(sentences)
    if base is not None:
        rows = adapted(rows, rows_from_fields(base.fields))
    if not rows:
        raise InfctxError("The training data has no lemmas.")
    if words is None:
        words = WordList.empty() if base is None else base.words
    tables, fields = Tables(rows), rows_to_fields(rows)
    overlap = float(are_listed(words, tables.spelling.key).mean())
    fields |= {
        "templates": {
            step: [line.strip() for line in text.split(",")] for step, text in _TEMPLATES.items()
        },
        "weights": np.zeros(1 << max(WEIGHTS_PER_ROW * len(rows), 2**14).bit_length(), np.float32),
        "list_bonus": LIST_BONUS * LIST_OVERLAP / (LIST_OVERLAP + overlap),
        "word_list": words.to_fields(),
    }
    _fit(Ranker.from_fields(fields), tables, words, progress or (lambda stage, done, total: None))
    fields["weights"] = fields["weights"].astype(np.float16).astype(np.float32)  # halves the file
    return Lemmatizer(fields | tables.fields(tables.folds > 0, fields["rows"]["lemma"]))


def _fit(ranker: Ranker, tables: Tables, words: WordList, progress: Progress) -> None:
    evidence = [
        Evidence.from_fields(tables.fields(tables.folds != 1 << fold), words)
        for fold in range(FOLDS)
    ]
    rng = np.random.default_rng(0)
    sampler, scratch = _Sampler(tables, rng), Scratch.allocate(ranker)
    squares = np.full(len(ranker.weights), FIRST_SQUARES, np.float32)
    for epoch in range(EPOCHS):
        for fold in rng.permutation(FOLDS).tolist():
            examples = sampler.examples(fold)
            _learn(evidence[fold], words, ranker, scratch, tables.spelling, examples, squares, RATE)
        progress("Fitting the lemmatizer", epoch + 1, EPOCHS)


class _Sampler:
    """Shows words as taggers hand them over, since the lemmatizer may follow any tagger or none."""

    def __init__(self, tables: Tables, rng: np.random.Generator) -> None:
        self._tables, self._rng = tables, rng
        # A tagger that errs gives an unseen word the label of a rare one that looks like it.
        codes, first, _, shapes = tables.spelling
        last, before = (
            codes[np.maximum(first[1:] - n, first[:-1])].astype(np.int64) for n in (1, 2)
        )
        looks = (last << 21 | before) << 1 | (shapes & OWN_CASING > 0)
        rare = np.flatnonzero(tables.counts <= 2)
        self._rare = rare[np.argsort(looks[rare], kind="stable")]
        self._first = np.searchsorted(looks[self._rare], looks)
        self._n_alike = np.searchsorted(looks[self._rare], looks, "right") - self._first

    def examples(self, fold: int) -> np.ndarray:
        """The fold's words that no other fold has with that label, then some of all its words."""
        tables, rng = self._tables, self._rng
        is_unseen = tables.folds == 1 << fold
        unseen = np.flatnonzero(is_unseen & tables.is_regular)
        others = np.flatnonzero(tables.folds >> fold & tables.is_regular)
        rows = np.r_[unseen, others[rng.random(len(others)) < HALF_TAGGED]]
        labelled = rows.copy()
        wrong = (rng.random(len(rows)) < MISTAGGED) & is_unseen[rows] & (self._n_alike[rows] > 0)
        alike = self._first[rows[wrong]] + rng.integers(self._n_alike[rows[wrong]])
        labelled[wrong] = self._rare[alike]

        nothing, only_class, only_tag, everything = range(4)
        given = rng.choice([nothing, nothing, only_class, only_tag], len(rows))
        given[: len(unseen)] = everything
        details = [0, 0, tables.tag_details[labelled], tables.details[labelled]]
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
        capitalised = self._in_headings(examples)
        return np.ascontiguousarray(rng.permutation(np.r_[examples, capitalised]), np.int64)

    def _in_headings(self, examples: np.ndarray) -> np.ndarray:
        """Some of the examples in Title Case or in capitals, which few treebanks have much of."""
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
    evidence: Evidence,
    words: WordList,
    ranker: Ranker,
    scratch: Scratch,
    spelling: Spelling,
    examples: np.ndarray,  # int64 (examples, 8)
    squares: np.ndarray,  # float32 per weight: the sum of its squared gradients
    rate: float,
) -> None:
    """AdaGrad on the likelihood of each step's right candidates, given the right earlier ones."""
    scores = scratch.scores
    for example in examples:
        row, detail, taken = example[_ROW], example[_DETAIL], 0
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
            for at in range(count):
                gradient = scores[at] * ((right >> at & 1) / good - 1 / total)
                for feature in range(size if abs(gradient) > _SMALLEST_GRADIENT else 0):
                    place = scratch.features[feature, at]
                    squares[place] += gradient * gradient
                    ranker.weights[place] += rate * gradient / np.sqrt(squares[place])
