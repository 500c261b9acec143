"""Training a dependency parser, on tags from taggers that have not seen the sentences."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from spacy_infctx.batch import Batch, Tagged
from spacy_infctx.parser.dependencies.categories import Categories, describe_labels
from spacy_infctx.parser.dependencies.gold import GoldArcs, has_relations
from spacy_infctx.parser.dependencies.model import DependencyParser
from spacy_infctx.parser.dependencies.tokens import COARSE, WordTable
from spacy_infctx.parser.dependencies.train_syntax import SyntaxTrainer
from spacy_infctx.settings import Decoding, Progress, Training
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import trainer_for
from spacy_infctx.tagger.train import TaggerTrainer
from spacy_infctx.treebank import Sentence


def is_learnable(sentence: Sentence) -> bool:
    """Of any other sentence, only the tags are of use."""
    return has_relations(sentence) and any(sentence.tags)


def train_dependencies(
    sentences: Sequence[Sentence],
    training: Training,
    base: DependencyParser | None = None,
    **resources: Any,
) -> DependencyParser:
    """Some sentence must be learnable. `resources` are those of a tagger's trainer."""
    parsed = [sentence for sentence in sentences if is_learnable(sentence)]
    others = [sentence for sentence in sentences if not is_learnable(sentence)]
    tagging = trainer_for(training)(
        parsed + others, training, base=base.tagger if base else None, **resources
    )
    tagger, tagged = tag_held_out(tagging, len(parsed))
    return train_on_tags(parsed, tagger, tagged, training, base, tagging.report)


def tag_held_out(tagging: TaggerTrainer, n_sentences: int) -> tuple[Tagger, Tagged]:
    """The finished tagger, and tags for its first sentences that are as faulty as new text's."""
    if n_sentences < 2:
        tagger = tagging.train()
        return tagger, tagger.tag(tagging.batch.sentences(0, n_sentences), Decoding())
    folds, parts = tagging.folds(n_sentences), []
    for fold in folds:
        rescore = tagging.training.rescore
        tagger = tagging.held_out_tagger(folds, fold) if rescore else fold.tagger
        parts.append(tagger.tag(tagging.batch.sentences(fold.first, fold.stop), Decoding()))
    tagger = tagging.finish(folds) if tagging.training.rescore else tagging.train()
    labels, probs = map(np.concatenate, zip(*parts, strict=True))
    return tagger, Tagged(labels, tagger.calibrated(probs, Decoding()))


def train_on_tags(
    sentences: Sequence[Sentence],
    tagger: Tagger,
    tagged: Tagged,
    training: Training,
    base: DependencyParser | None,
    report: Progress,
) -> DependencyParser:
    coarse = _coarse_tags(sentences, tagger, base.coarse if base else [])
    described = describe_labels(tagger.labels, coarse)
    text = tagger.encode(Batch.of(sentence.words for sentence in sentences))
    words = WordTable.of(text, base.words if base else None)
    text = text._replace(starts=words.cut(text))
    gold = GoldArcs.of(sentences, text.starts, base.syntax.relations if base else [])

    # Each arc tells of its dependent and of its head.
    heads, labels = gold.head_tokens(), tagged.labels
    role = 4 * gold.relations + 2 * (heads < np.arange(len(heads)))
    known = base.categories if base else None
    categories = Categories.fit(
        described, np.r_[labels, labels[heads]], np.r_[role, role + 1], known
    )
    by_label = categories.columns(described)
    lemmas = [lemma for each in sentences for lemma in each.lemmas or [""] * len(each.words)]
    words = words.with_lemmas(text, by_label[labels, COARSE], lemmas)
    tokens = words.tabulate(text, tagged, by_label)
    syntax = SyntaxTrainer(tokens, gold, training, base.syntax if base else None, report).train()
    return DependencyParser(tagger, coarse, categories, words, syntax)


def _coarse_tags(sentences: Sequence[Sentence], tagger: Tagger, known: list[str]) -> list[str]:
    """Per label: the coarse tag that its tag most often has, where that is not UD's."""
    counts = Counter(
        pair for each in sentences for pair in zip(each.tags, each.coarse or (), strict=False)
    )
    commonest = dict(pair for pair, _ in reversed(counts.most_common()))
    return known + [commonest.get(label.tag, "") for label in tagger.labels[len(known) :]]
