"""Training a dependency parser, on tags from taggers that have not seen the sentences."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from spacy_infctx.kernels.collector import release_memory
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.lexicon.text import EncodedText
from spacy_infctx.parser.dependencies.categories import Categories, describe_labels
from spacy_infctx.parser.dependencies.confidence import USUAL
from spacy_infctx.parser.dependencies.fronting import Copy, fronted_copies
from spacy_infctx.parser.dependencies.gold import GoldArcs, has_relations
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.syntax import Syntax
from spacy_infctx.parser.dependencies.tokens import COARSE, LEMMA, WORD, TokenTable, WordTable
from spacy_infctx.parser.dependencies.train_syntax import SyntaxTrainer
from spacy_infctx.results import Tagged
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.train import FOLDS, TaggerTrainer
from spacy_infctx.tagger.train_generative import LARGE_CORPUS
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import Origin

_CALIBRATION_WORDS = 5000  # of gold, which a parser of a large corpus can do without
_TRUST_IN_USUAL = 3.0  # the precision of the prior around the usual weights of `head_prob`


def is_learnable(sentence: Sentence) -> bool:
    """Whether a sentence can teach dependencies. Of any other, only the tags are of use."""
    return has_relations(sentence) and any(sentence.tags)


def train_dependencies(
    sentences: Sequence[Sentence],
    training: Training,
    base: DependencyParser | None = None,
    **resources: Any,
) -> DependencyParser:
    """Train on sentences of which some are learnable. `resources` are a tagger's trainer's."""
    parsed = [sentence for sentence in sentences if is_learnable(sentence)]
    others = [sentence for sentence in sentences if not is_learnable(sentence)]
    tagging = TaggerTrainer(
        parsed + others, training, base.tagger if base else None, n_parsed=len(parsed), **resources
    )
    tagger, held_out = tagging.train_with_folds()
    tagged, report = held_out.tagged, tagging.report
    del tagging, held_out  # the folds' taggers are large
    is_spare, lengths = _spare_sentences(parsed), [len(sentence.words) for sentence in parsed]
    spare, spare_tags = list(compress(parsed, is_spare)), _at(tagged, is_spare.repeat(lengths))
    parsed, tagged = list(compress(parsed, ~is_spare)), _at(tagged, ~is_spare.repeat(lengths))
    copies = {} if base else fronted_copies(parsed, training.seed)
    parsed, tokens, places = _with_copies(parsed, copies)
    text = tagger.encode(Batch.of(sentence.words for sentence in parsed))
    tagged = _at(tagged, tokens)
    if len(text.types) > LARGE_CORPUS:
        release_memory()

    parser = DependencyParser(
        tagger, *fit_arcs(parsed, text, tagged, tagger.labels, training, base, report, places)
    )
    calibration = base.syntax.calibration if base else None
    if spare:
        text = tagger.encode(Batch.of(sentence.words for sentence in spare))
        heads, measures = parser.measure(text, spare_tags, Decoding())
        is_right = heads == [head for sentence in spare for head in sentence.heads or ()]
        calibration = USUAL.fit(measures, is_right, np.ones(len(heads)), _TRUST_IN_USUAL)
    return parser.with_syntax(parser.syntax._replace(calibration=calibration))


def _spare_sentences(sentences: Sequence[Sentence]) -> np.ndarray:
    """A mask of the gold sentences whose trees are held out, to calibrate `head_prob` on.

    They are the last few of a large corpus, and at most a tenth of its gold.
    """
    lengths = np.array([len(sentence.words) for sentence in sentences])
    gold = lengths * [sentence.origin == Origin.GOLD for sentence in sentences]
    most = min(_CALIBRATION_WORDS, gold.sum() // 10, lengths.sum() - LARGE_CORPUS - 1)
    return (gold > 0) & (gold[::-1].cumsum()[::-1] <= most)


def _at(tagged: Tagged, tokens: np.ndarray) -> Tagged:
    """The tags of some tokens, given as indices or as a mask of the first so many."""
    tokens = np.flatnonzero(tokens) if tokens.dtype == bool else tokens
    return Tagged(*(column[tokens] for column in tagged))


def _with_copies(
    sentences: Sequence[Sentence], copies: dict[int, Copy]
) -> tuple[list[Sentence], np.ndarray, list[int]]:
    """Each sentence followed by any copy, the original of each token, and the copies' places."""
    joined, tokens, places, start = list[Sentence](), [], [], 0
    for at, sentence in enumerate(sentences):
        joined.append(sentence)
        tokens.append(start + np.arange(len(sentence.words)))
        if at in copies:
            places.append(len(joined))
            joined.append(copies[at].sentence)
            tokens.append(start + np.array(copies[at].source))
        start += len(sentence.words)
    return joined, np.concatenate(tokens), places


def fit_arcs(
    sentences: Sequence[Sentence],
    text: EncodedText,
    tagged: Tagged,
    labels: Sequence[Label],
    training: Training,
    base: DependencyParser | None,
    report: Progress,
    copies: Sequence[int] = (),
) -> tuple[list[str], Categories, WordTable, Syntax]:
    """All of a parser but its tagger, from the sentences as tagged with these `labels`."""
    weights = np.array([sentence.weight for sentence in sentences], np.float32)
    words = WordTable.of(text, weights, base.words if base else None)
    text = text._replace(starts=words.cut(text))
    gold = GoldArcs.of(sentences, text.starts, base.syntax.relations if base else [], copies)

    # Each arc tells of its dependent and of its head.
    heads = gold.head_tokens()
    role = 4 * gold.relations + 2 * (heads < np.arange(len(heads)))
    coarse = _coarse_tags(sentences, labels, base.coarse if base else [])
    described = describe_labels(labels, coarse)
    categories = Categories.fit(
        described,
        np.r_[tagged.labels, tagged.labels[heads]],
        np.r_[role, role + 1],
        base.categories if base else None,
    )
    tokens = words.tabulator(categories.columns(described)).tabulate(text, tagged)
    words = _learn_lemmas(words, tokens, sentences, gold.token_weights(), gold.folds(FOLDS))
    syntax = SyntaxTrainer(tokens, gold, training, base.syntax if base else None, report).train()
    return coarse, categories, words, syntax


def _learn_lemmas(
    words: WordTable,
    tokens: TokenTable,
    sentences: Sequence[Sentence],
    weights: np.ndarray,  # [token]
    folds: np.ndarray,  # [piece]
) -> WordTable:
    """`words` with the sentences' lemmas. Each fold of `tokens` gets those of the other folds.

    So training meets as many words with no known lemma as new text has.
    """
    rows, fold_of = tokens.rows(), folds.repeat(np.diff(tokens.starts))
    word, word_class = tokens.table[rows, WORD], tokens.table[rows, COARSE]
    written = Batch.of(each.lemmas or [""] * len(each.words) for each in sentences)
    is_given = np.array(list(map(bool, written.forms.written)))[written.tokens]
    lemma = written.forms.spelling.key[written.tokens]

    def learned_from(taught: np.ndarray) -> WordTable:
        return words.with_lemmas(word[taught], word_class[taught], lemma[taught], weights[taught])

    for fold in range(folds.max() + 1):
        own = fold_of == fold
        found = learned_from(is_given & ~own).find_lemmas(word[own], word_class[own])
        tokens.table[rows[own], LEMMA] = found
    return learned_from(is_given)


def _coarse_tags(
    sentences: Sequence[Sentence], labels: Sequence[Label], known: list[str]
) -> list[str]:
    """Per label: the coarse tag that its tag most often has, where that is not UD's."""
    counts = Counter(
        pair for each in sentences for pair in zip(each.tags, each.coarse or (), strict=False)
    )
    commonest = dict(pair for pair, _ in reversed(counts.most_common()))
    return known + [commonest.get(label.tag, "") for label in labels[len(known) :]]
